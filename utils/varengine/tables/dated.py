"""Finds the header, the dates and the rows of data in a table that has a row for each date."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from varengine.base.arrays import DateArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import shorten
from varengine.tables import words
from varengine.tables.dates import looks_like_date
from varengine.tables.numbers import dissect, is_missing, looks_like_number
from varengine.tables.table import Row, Table, trim

_DATE_WORDS = frozenset(words.DATE + words.WEAK_DATE)
_SEARCHED_COLUMNS = 30
"""Dates are looked for only so far from the left, which keeps wide tables quick."""


def _names_dates(header: str) -> bool:
    return words.squeeze(header) in _DATE_WORDS


def _cell(row: Row, column: int) -> str:
    return trim(row[column]) if column < len(row) else ""


def locate_dated(rows: Sequence[Row]) -> int | None:
    """Return the first row of data: below the header before the first date with a number."""
    named: dict[int, int] = {}
    for index, row in enumerate(rows):
        cells = [trim(cell) for cell in row[:_SEARCHED_COLUMNS]]
        for column in sorted(range(len(cells)), key=lambda column: column not in named):
            if looks_like_date(
                cells[column], serial=column in named or (column == 0 and not named)
            ):
                others = [trim(cell) for cell in (*row[:column], *row[column + 1 :])]
                blank = column in named and others and all(map(is_missing, others))
                is_data = blank or any(map(looks_like_number, others))
                if is_data and _continues(rows[index + 1 : index + 7], column):
                    return _below_header(rows, index, column, named.get(column))
        named |= {column: index for column, cell in enumerate(cells) if _names_dates(cell)}
    return None


def locate_dated_below_numbers(rows: Sequence[Row]) -> int | None:
    """Locate the data also below a header of rising numbers, as pandas writes ',0.5,1,2'."""
    start = locate_dated(rows)
    if start != 0 or _cell(rows[0], 0):
        return start
    numbers = [n.value(n.marks[0]) for cell in rows[0][1:] if (n := dissect(trim(cell)))]
    return int(numbers == sorted(set(numbers)) and any(n.is_integer() for n in numbers))


def _continues(following: Sequence[Row], column: int) -> bool:
    """Whether a row starts the data, and is not a dated title with the header still to come."""
    for row in following:
        if looks_like_date(_cell(row, column), serial=True):
            return True
        if any(map(words.is_date, row[:_SEARCHED_COLUMNS])):
            return False
    return True


def _below_header(rows: Sequence[Row], first: int, column: int, named: int | None) -> int:
    for index in range(first - 1, -1, -1):
        cells = [cell for cell in map(trim, rows[index]) if not is_missing(cell)]
        numeric = any(map(looks_like_number, cells)) and not all(map(str.isdigit, cells))
        dated = looks_like_date(_cell(rows[index], column))
        if index == named or (cells and not numeric and not dated):
            return index + 1
    return 0


def dated_blocks(table: Table) -> list[tuple[int, list[int]]]:
    """Return each column of dates, with the columns of values that go with it."""
    starts = date_columns(table)
    edges = pairwise([0, *starts[1:], len(table.columns)])
    return [
        (start, [c for c in range(*edge) if c != start and not repeats_dates(table, c)])
        for start, edge in zip(starts, edges, strict=True)
    ]


def date_columns(table: Table) -> list[int]:
    """Return the column of dates, or several where each ticker has its own, side by side."""

    def holds_dates(column: int, serial: bool) -> bool:
        cells = table.columns[column]
        if cells.dates is not None:
            return True
        texts = [text for text in cells.first(12) if text]
        return 2 * sum(looks_like_date(text, serial) for text in texts) >= max(1, len(texts))

    columns = range(len(table.columns))
    for known in (words.DATE, words.WEAK_DATE):
        headed = {
            column: word
            for row in table.head[-3:]
            for column in columns
            if (word := words.squeeze(row[column].removesuffix(".1"))) in known
            and holds_dates(column, serial=known is words.DATE or column == 0 or word == "time")
        }
        if headed:
            best = min(headed.values(), key=known.index)
            return [column for column in sorted(headed) if headed[column] == best]
    first = next((p for p in columns[:_SEARCHED_COLUMNS] if holds_dates(p, serial=p == 0)), None)
    if first is None:
        raise InputError(f"{table.source}: no column holds dates. Add one, headed Date.")
    return [first]


def repeats_dates(table: Table, column: int) -> bool:
    """Tell whether this is the second column of dates that the ECB's portal writes."""
    headed = any(words.squeeze(row[column]) == "timeperiod" for row in table.head[-3:])
    return headed and any(map(looks_like_date, table.columns[column].first(12)))


def check_undated_rows(
    table: Table, column: int, dates: DateArray, values: Sequence[FloatArray], blanks_pass: bool
) -> list[Finding]:
    """Footers and a live quote may lie around the data. Within it, a number needs a date."""
    undated = np.isnat(dates)
    if not undated.any():
        return []
    if undated.all():
        raise InputError(f"{table.source}: no row has a date. Dates look like 2024-01-31.")
    dated, findings = np.flatnonzero(~undated), []
    header = [words.squeeze(cell) for cell in table.head[-1]] if table.head else []
    for row in np.flatnonzero(undated).tolist():
        text, inside = table.columns[column].texts[row], dated[0] < row < dated[-1]
        where = f"{table.source}: row {table.row_numbers[row]}"
        if inside and words.is_date(text) and list(map(words.squeeze, table.row(row))) != header:
            raise InputError(f"{where} starts a second table. Keep one table in each file.")
        if all(np.isnan(column[row]) for column in values) or words.is_date(text):
            continue
        if inside and (text or not blanks_pass):
            found = f"'{shorten(text)}' for a date" if text else "numbers but no date"
            raise InputError(f"{where} has {found}. Correct the date, or remove the row.")
        if inside or any(map(str.isdigit, text)):
            findings.append(
                warning(
                    "undated-row", f"{where} has numbers but no readable date, and is left out."
                )
            )
    return findings[:5]
