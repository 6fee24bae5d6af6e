"""The sheets of .xlsx and .xls workbooks, as rows of values."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

from varengine.base.text import listing, name_key, suggest
from varengine.tables.table import EXCEL_EPOCH, Unreadable, require_bytes, require_size
from varengine.tables.xml import worksheet_rows, worksheets

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# The record that declares the 1904 system, and the start of the one that follows it.
_DATES_FROM_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


class Percentage(float):
    """A fraction that its cell shows as a percentage."""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Sequence[Any]]
    epoch: date
    uncalculated: dict[str, int] = field(default_factory=dict)
    """The cells that hold a formula with no stored result, and their rows."""


def read_sheets(data: bytes | Element, wanted: str | None) -> Iterator[Sheet]:
    """The named sheet, or else the visible ones."""
    try:
        if isinstance(data, bytes):
            yield from (_xls if data.startswith(OLD_WORKBOOK) else _xlsx)(data, wanted)
        else:
            yield from _xml(data, wanted)
    except Unreadable:
        raise
    # openpyxl has no error of its own: a damaged part raises whatever its parser does.
    except Exception as error:
        raise Unreadable(
            f"is not a readable workbook ({error}). Save it again as .xlsx, with no password."
        ) from None


def _chosen(visible: dict[str, bool], wanted: str | None) -> list[str]:
    if wanted is None:
        return [name for name in visible if visible[name]]
    if names := [name for name in visible if name_key(name) == name_key(wanted)]:
        return names
    raise Unreadable(
        f"has no sheet {wanted}, only {listing(list(visible))}.{suggest(wanted, visible)}"
    )


def _xml(root: Element, wanted: str | None) -> Iterator[Sheet]:
    sheets = worksheets(root)
    for name in _chosen(dict.fromkeys(sheets, True), wanted):
        yield Sheet(name, _trimmed(worksheet_rows(sheets[name])), EXCEL_EPOCH)


def _xls(data: bytes, wanted: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    visible = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    epoch = date(1904, 1, 1) if _DATES_FROM_1904 in data else EXCEL_EPOCH
    for name in _chosen(visible, wanted):
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        yield Sheet(name, _trimmed([None if c == "" else c for c in row] for row in rows), epoch)


def _xlsx(data: bytes, wanted: str | None) -> Iterator[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_bytes(sum(member.file_size for member in archive.infolist()))
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"[<:]f[ >/]", part) for part in parts)
    workbook = _open(data, results=True)
    visible = {sheet.title: sheet.sheet_state == "visible" for sheet in workbook.worksheets}
    for name in _chosen(visible, wanted):
        rows = _trimmed(list(map(_value, row)) for row in _cells(workbook[name]))
        missing = _uncalculated(workbook, _open(data, results=False), name) if has_formulas else {}
        yield Sheet(name, rows, workbook.epoch.date(), missing)


def _open(data: bytes, results: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)


def _cells(sheet: Any) -> Any:
    # Many programs write a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _value(cell: Any) -> Any:
    value = cell.value
    shown = type(value) in (int, float) and _shows_percent(cell.number_format)
    return Percentage(value) if shown else value


@lru_cache(maxsize=256)
def _shows_percent(number_format: str) -> bool:
    """A sign that is quoted or escaped is only a label, and multiplies nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", number_format)


def _uncalculated(results: Any, formulas: Any, name: str) -> dict[str, int]:
    stored = [
        (formula, result)
        for rows in zip(_cells(formulas[name]), _cells(results[name]), strict=True)
        for formula, result in zip(*rows, strict=True)
        if formula.data_type == "f"
    ]
    # XlsxWriter stores 0 for every formula, and asks Excel to calculate on opening.
    zeros = all(result.value == 0 for _, result in stored) and results.calculation.fullCalcOnLoad
    return {
        formula.coordinate: formula.row
        for formula, result in stored
        if zeros or (result.value is None and result.data_type != "str")
    }


def _trimmed(cells: Iterator[list[Any]]) -> list[Sequence[Any]]:
    rows: list[Sequence[Any]] = []
    width = 0
    for row in cells:
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        require_size(len(rows), max(width, 1))
    while rows and not rows[-1]:
        rows.pop()
    return rows
