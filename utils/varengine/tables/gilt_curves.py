"""The Bank of England's workbooks of gilt curves, alone or in the archives that it publishes."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from varengine.base.text import listing
from varengine.tables.archives import member_names, members
from varengine.tables.table import Unreadable, require_bytes

TENORS = {"3M": 0.25, "6M": 0.5} | {f"{n}Y": n for n in (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40)}
"""The Bank gives 130 points of a smooth curve. These are kept, as each is a risk factor."""
_SPOT_SHEETS = (r"3\. (\w+ )?spot, short end", r"4\. +(\w+ )?spot curve")
"""Before 2005 their names have one more word, such as nominal."""
_HEAD_ROWS = 10
_SAME_TENOR = 1e-4
"""In years. The Bank writes two years as 1.99999992."""


def is_gilt_curve(data: bytes) -> bool:
    """Tell whether a file is one of the Bank's archives, or a workbook with its spot curve."""
    if names := member_names(data):
        return any(re.search(r"GLC \w+ daily data", name) for name in names)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("xl/workbook.xml") as part:
            return bool(re.search(f'name="{_SPOT_SHEETS[1]} *"', part.read(100_000).decode()))
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, UnicodeError):
        return False


def read_gilt_curves(
    data: bytes, families: Sequence[str] = ("nominal", "real"), start: date | None = None
) -> pd.DataFrame:
    """Return continuous spot rates in percent: dates down, and columns such as 'GLC real 10Y'.

    Workbooks whose names say that they end before `start` are not opened.
    """

    def wanted(name: str) -> bool:
        years = re.search(r"\d{4} to (\d{4})", name)
        ended = years and start and int(years[1]) < start.year
        return any(f"glc {one} daily data" in name.lower() for one in families) and not ended

    names = member_names(data)
    books = members(data, wanted) if names else {"": data}
    if not books:
        raise Unreadable(f"has no workbook of the {families[0]} curve, only {listing(names, 4)}.")
    rates = pd.concat([_workbook(name, book) for name, book in books.items()])
    return rates.sort_index(kind="stable").dropna(how="all")


def _open(data: bytes) -> Any:
    # openpyxl takes most of a minute over an archive.
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        require_bytes(sum(one.file_size for one in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        return CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile):
        raise Unreadable("is not a readable workbook or zip file. Fetch it again.") from None


def _sheet(workbook: Any, pattern: str) -> str | None:
    return next((n for n in workbook.sheet_names if re.fullmatch(pattern, n.strip())), None)


def _workbook(name: str, data: bytes) -> pd.DataFrame:
    workbook = _open(data)
    short, whole = (_sheet(workbook, pattern) for pattern in _SPOT_SHEETS)
    if whole is None:
        raise Unreadable(f"has no sheet of the spot curve, only {listing(workbook.sheet_names)}.")
    rates = _rates(workbook, whole, name)
    return rates.combine_first(_rates(workbook, short, name)) if short else rates


def _rates(workbook: Any, sheet: str, file: str) -> pd.DataFrame:
    from python_calamine import CalamineError

    try:
        rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except CalamineError:
        raise Unreadable(f"has a damaged sheet, {sheet}. Fetch it again.") from None
    labels = [str(row[0]).strip().lower() for row in rows[:_HEAD_ROWS]]
    if "years:" not in labels:
        raise Unreadable(f"has no row of maturities, headed 'years:', in sheet {sheet}.")
    header = labels.index("years:")
    title = " ".join(str(cell) for row in rows[:header] for cell in row).lower()
    families = set(re.findall(r"\b(?:nominal|real|inflation|ois)\b", f"{title} {file.lower()}"))
    if families not in ({"nominal"}, {"real"}):
        raise Unreadable(
            f"is not plainly the nominal or the real gilt curve, by the title of sheet {sheet}. "
            "To read a sheet as it is, name it with sheet."
        )
    (family,) = families
    years = np.array([cell if _is_number(cell) else np.nan for cell in rows[header]])
    columns = {
        f"GLC {family} {name}": int(found[0])
        for name, tenor in TENORS.items()
        if len(found := np.flatnonzero(abs(years - tenor) < _SAME_TENOR))
    }
    if not columns:
        raise Unreadable(f"has none of the usual maturities in sheet {sheet}.")
    days, values = [], []
    for number, row in enumerate(rows[header + 1 :], header + 2):
        cells, dated = [row[column] for column in columns.values()], isinstance(row[0], date)
        if not dated and not any(map(_is_number, cells)):
            continue
        if not dated or any(cell != "" and not _is_number(cell) for cell in cells):
            raise Unreadable(f"has no date, or text for a rate, in row {number} of sheet {sheet}.")
        days.append(row[0])
        values.append([np.nan if cell == "" else cell for cell in cells])
    index = pd.DatetimeIndex(days, name="Date")
    if index.has_duplicates:
        raise Unreadable(f"has {index[index.duplicated()][0].date()} twice in sheet {sheet}.")
    return pd.DataFrame(values, index, list(columns), dtype=float)


def _is_number(cell: object) -> bool:
    return type(cell) in (int, float)
