"""Dates as people write them. Day-or-month order is decided for a whole column."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varengine.base.arrays import DateArray
from varengine.base.errors import InputError
from varengine.base.text import half_width
from varengine.tables.table import EXCEL_EPOCH, Cells, Table
from varengine.tables.times import DAY, unix_seconds

_MONTHS = (
    "jan ene gen sty",
    "feb fev lut",
    "mar mrz maer mrt maa",
    "apr avr abr kwi",
    "may mai mag mei maj",
    "jun juin giu cze",
    "jul juil lug lip",
    "aug aou ago sie",
    "sep set wrz",
    "oct okt ott out paz",
    "nov lis",
    "dec dez dic gru",
)
_TIME = re.compile(
    r"(?:T|,?\s+|:(?=\d\d:\d\d:))\d\d?:\d\d.*$|(?<=\d{4}-\d\d-\d\d)(Z|[-+]\d\d:?\d\d)$"
)
_WEEKDAY = re.compile(r"^[^\W\d]{2,}\.?,\s*|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?\s+")
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/.年 ]\s?(\d\d?)\s?[-/.月 ]\s?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0|[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_DAY, _NAME, _GAP = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<m>[a-z]{3,12})", r"(?:[-/., ]| de )*"
_NAMED = [
    re.compile(_GAP.join(parts))
    for parts in (
        (_DAY, _NAME, r"'?(?P<y>\d{4}|\d\d)"),
        (_NAME, _DAY + r"\b", r"'?(?P<y>\d{4}|\d\d)"),
        (r"(?P<y>\d{4})", _NAME, _DAY),
    )
]
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d*)?")
_ORDERS = ("mdy", "dmy", "ymd")

Parts = tuple[str, str, str, str]
"""Three numbers and their order, which is blank where the text leaves it open."""


def _parts(text: str, serial: bool, epoch: date = EXCEL_EPOCH) -> Parts | None:
    if len(text) > 60:
        return None
    text = unicodedata.normalize("NFKD", _TIME.sub("", half_width(text).strip())).lower()
    text = _WEEKDAY.sub("", "".join(c for c in text if not unicodedata.combining(c)))
    if serial and (seconds := unix_seconds(text)) is not None:
        day = date(1970, 1, 1) + timedelta(seconds // DAY)
        return str(day.year), str(day.month), str(day.day), "ymd"
    if match := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text):
        if len(match[1]) == 4:
            return match[1], match[2], match[3], "ymd"
        return (match[1], match[2], match[3], "") if len(match[3]) in (2, 4) else None
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            for month, names in enumerate(_MONTHS, 1):
                if match["m"].startswith(tuple(names.split())):
                    return match["y"], str(month), match["d"], "ymd"
    if serial and (match := _SERIAL.fullmatch(text)):
        day = epoch + timedelta(int(match[1]))
        return str(day.year), str(day.month), str(day.day), "ymd"
    return None


def looks_like_date(text: str, serial: bool = False) -> bool:
    """Tell whether a text is a date. With `serial`, Excel's day numbers and Unix times count."""
    return _parts(text, serial) is not None


def spelled_date(text: str) -> date | None:
    """Read a date such as 2 Jan 2020, which its month's name and full year leave in no doubt."""
    parts = _parts(text, serial=False)
    spelled = parts and len(parts[0]) == 4 and re.search(r"[^\W\d]{3}", _TIME.sub("", text))
    return _date(parts, "ymd", 0) if spelled else None


def _date(parts: Parts | None, order: str, latest_year: int) -> date | None:
    if parts is None:
        return None
    year, month, day = (parts[(parts[3] or order).index(letter)] for letter in "ymd")
    number = int(year)
    if len(year) == 2:
        number += 2000 if 2000 + number <= latest_year else 1900
    try:
        return date(number, int(month), int(day)) if 1800 <= number <= 2200 else None
    except ValueError:
        return None


@dataclass(frozen=True)
class Dates:
    values: DateArray
    """NaT where a cell is not a date."""
    form: str = ""
    alternative: DateArray | None = None
    """The day-first reading, where that is as good as the month-first one in `values`."""
    doubt: str = ""

    def settled(self) -> DateArray:
        if self.alternative is not None:
            raise InputError(f'{self.doubt} Set date_order to "dmy" or "mdy" to settle it.')
        return self.values


def read_dates(table: Table, column: int, order: str | None, future: bool = False) -> Dates:
    """`order` settles an ambiguous column. With `future`, a two-digit year may lie ahead."""
    cells = table.columns[column]
    if cells.dates is not None:
        return Dates(cells.dates)
    if cells.numbers is None:
        with suppress(pa.ArrowInvalid):
            pc.cast(cells.strings[:1], pa.date32())  # Arrow is slow to fail on a whole column.
            return Dates(np.asarray(pc.cast(cells.strings, pa.date32()), dtype="datetime64[D]"))
    texts, which = cells.distinct()
    parts = [_parts(text, serial=True, epoch=table.epoch) for text in texts]
    latest_year = date.today().year + (50 if future else 1)
    is_open = [bool(part and not part[3]) for part in parts]
    readings = {
        name: np.array([_date(part, name, latest_year) for part in parts], dtype="datetime64[D]")
        for name in (_ORDERS if any(is_open) else _ORDERS[-1:])
    }
    best = _best_orders(readings, order)
    values = readings[best[0]][which]
    for index in np.flatnonzero(np.isnat(readings[best[0]])):
        if parts[index]:
            raise InputError(
                f"{table.source}: {texts[index]} in row {_row(table, cells, texts[index])} is not "
                f"a real date in the column's order, {best[0]}. Correct it."
            )
    if any(is_open) and any(part and part[3] for part in parts):
        _require_order(table, values)
    form = f"{best[0]} dates" if any(is_open) else ""
    differ = np.flatnonzero(readings[best[0]].view(np.int64) != readings[best[-1]].view(np.int64))
    if not len(differ):
        return Dates(values, form)
    text, first, second = texts[differ[0]], *(readings[name][differ[0]] for name in best[:2])
    doubt = (
        f"{table.source}: {text} in row {_row(table, cells, text)} could be {first} or {second}, "
        "and no other row tells which."
    )
    return Dates(values, form, readings[best[1]][which], doubt)


def _row(table: Table, cells: Cells, text: str) -> int:
    return int(table.row_numbers[cells.texts.index(text)])


def _best_orders(readings: dict[str, DateArray], order: str | None) -> list[str]:
    """The orders that make the most cells real dates: one, or two if the column is ambiguous."""
    failures = {name: int(np.isnat(values).sum()) for name, values in readings.items()}
    best = [name for name in readings if failures[name] == min(failures.values())]
    if order in best:
        return [order]
    if "ymd" in best and len(best) > 1:
        # Two-digit years come last, unless only the other reading gives daily dates.
        daily = [name for name in best if _is_daily(readings[name])]
        return daily if daily == ["ymd"] else best[:-1]
    return best


def _is_daily(values: DateArray) -> bool:
    steps = np.abs(np.diff(values[~np.isnat(values)]).astype(int))
    return bool(len(steps)) and bool(np.mean(steps <= 4) > 0.8)


def _require_order(table: Table, values: DateArray) -> None:
    """A spreadsheet in another locale swaps the dates that it can, and leaves the rest as text."""
    steps = np.diff(values[~np.isnat(values)]).astype(int)
    if min((steps > 0).sum(), (steps < 0).sum()) > 0.02 * len(steps):
        raise InputError(
            f"{table.source}: the dates are written in two ways and are out of order, so a "
            "spreadsheet has probably swapped some days and months. Export the file again."
        )
