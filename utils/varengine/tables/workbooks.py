"""Tables in Excel workbooks."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import zip_longest
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from varengine.base.text import listing
from varengine.tables.delimited import read_text
from varengine.tables.sheets import OLD_WORKBOOK, Percentage, Sheet, read_sheets
from varengine.tables.table import (
    HEAD_ROWS,
    Cells,
    Locator,
    Table,
    Unreadable,
    head_rows,
    number_text,
    text_array,
)

OLD_FORM = ".xls workbook"
"""Its cells come without their formats."""


def read_workbook(
    data: bytes | Element, source: str, sheet: str | None, locate: Locator
) -> Table | None:
    """The named sheet, or the first visible one that holds a table."""
    has_formats = isinstance(data, bytes) and not data.startswith(OLD_WORKBOOK)
    one_column = []
    for found in read_sheets(data, sheet):
        name, rows = found.name, found.rows
        head = _texts(rows[:HEAD_ROWS])
        start = locate(head)
        _require_results(found, start or 0)
        if start is not None:
            form = f"{'workbook' if has_formats else OLD_FORM}, sheet {name}"
            return replace(_table(rows, start, source, form), epoch=found.epoch)
        if all(len(row) <= 1 for row in head):
            one_column.append(found)
    # A CSV file that was opened with the wrong separator lies whole in column A. So does small
    # print, whose commas may pass for a table's, which is why these sheets come last.
    for found in one_column:
        text = "\n".join("".join(map(_text, row)) for row in found.rows)
        if table := read_text(text, source, f"workbook, sheet {found.name}, holding", locate):
            return replace(table, epoch=found.epoch)
    return None


def table_of_rows(
    rows: Sequence[Sequence[Any]], source: str, form: str, locate: Locator
) -> Table | None:
    """Return the table that `locate` finds in rows of numbers, dates and text."""
    start = locate(_texts(rows[:HEAD_ROWS]))
    return None if start is None else _table(rows, start, source, form)


def _table(rows: Sequence[Sequence[Any]], start: int, source: str, form: str) -> Table:
    width = max(map(len, rows))
    columns = zip_longest(*rows[start:], [None] * width)
    return Table(
        source=source,
        head=head_rows(_texts(rows[:start]), width),
        columns=[_cells(column[:-1]) for column in columns],
        row_numbers=np.arange(start, len(rows)) + 1,
        form=form,
    )


def _texts(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    return [[_text(cell) for cell in row] for row in rows]


def _require_results(sheet: Sheet, header_row: int) -> None:
    if cells := [cell for cell, row in sheet.uncalculated.items() if row >= header_row]:
        raise Unreadable(
            f"sheet {sheet.name} has a formula with no stored result in {listing(cells, 5)}. Open "
            "the workbook in a spreadsheet program and save it, or write values in those cells."
        )


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _text(cell: Any) -> str:
    if isinstance(cell, date):
        return cell.isoformat().removesuffix("T00:00:00")
    return "" if cell is None else number_text(cell) if _is_number(cell) else str(cell)


def _cells(column: Sequence[Any]) -> Cells:
    numbers = np.array([cell if _is_number(cell) else np.nan for cell in column], dtype=float)
    texts = text_array(["" if _is_number(cell) else _text(cell) for cell in column])
    percents = np.array([isinstance(cell, Percentage) for cell in column], dtype=bool)
    return Cells(texts, numbers, percents=percents if percents.any() else None)
