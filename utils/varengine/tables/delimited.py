"""Tables in text files."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from varengine.tables import words
from varengine.tables.numbers import looks_like_number
from varengine.tables.table import (
    HEAD_ROWS,
    Cells,
    Locator,
    Stacked,
    Table,
    Unreadable,
    head_rows,
    require_size,
    text_array,
)

# Commas come late, since they are also decimal marks and thousands separators.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_HEAD_CHARACTERS = 50_000
"""Beyond so much text, only `_FEWEST_HEAD_ROWS` rows are searched for the header."""
_FEWEST_HEAD_ROWS = 30
_LONGEST_LINE = 1_000_000
"""In characters: `MAX_COLUMNS` cells of 50 each."""
_TOKEN = re.compile(r'"([^"]*)"|((?:[Aa]dj\w*\.? (?=[Cc]lose))?\S+(?: \d\d?:\d\d\S*)?)')


def read_text(text: str, source: str, encoding: str, locate: Locator) -> Table | None:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or "\x1a" in text[-4:]:
        text = text.rstrip("\0\x1a\n")
        if "\0" in text:
            raise Unreadable("is not a text file, a workbook or Parquet. Save it as CSV.")
    lines = _first_lines(text)
    for delimiter, name in _DELIMITERS.items():
        if not any(delimiter in line for line in lines):
            continue
        numbered = list(_split((line + "\n" for line in lines), delimiter))
        rows = [row for _, row in numbered]
        if (start := locate(rows)) is not None:
            skipped = numbered[start - 1][0] if start else 0
            body = text[sum(len(line) + 1 for line in lines[:skipped]) :]
            form = f"{encoding} text with {name}"
            return _table(source, rows[:start], rows[start], body, skipped, delimiter, form, locate)
    whole_lines = [row for _, row in _split((line + "\n" for line in lines), ",") if row]
    if text.startswith('"') and all(len(row) == 1 for row in whole_lines):
        # A spreadsheet took each line for one cell, and quoted it.
        inner = "\n".join("".join(row) for _, row in _split(io.StringIO(text), ","))
        return None if inner.startswith('""') else read_text(inner, source, encoding, locate)
    return None


def _first_lines(text: str) -> list[str]:
    """Enough to pass any title rows, which are short, without splitting many rows of data."""
    lines: list[str] = []
    start = 0
    while len(lines) < (HEAD_ROWS if start < _HEAD_CHARACTERS else _FEWEST_HEAD_ROWS):
        stop = text.find("\n", start, start + _LONGEST_LINE)
        if stop < 0:
            return [*lines, text[start : start + _LONGEST_LINE]]
        lines.append(text[start:stop])
        start = stop + 1
    return lines


def _split(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of the line on which it ends."""
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _TOKEN.findall(line)]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error:
        raise Unreadable(
            f"has a cell that never ends, before line {reader.line_num}. Look for a stray quote."
        ) from None


def _table(
    source: str,
    head: list[list[str]],
    first: list[str],
    body: str,
    skipped: int,
    delimiter: str,
    form: str,
    locate: Locator,
) -> Table:
    filled = [row for row in head if any(row)]
    one_short = filled and len(filled[-1]) == len(first) - 1 and first[-1]
    if one_short and not any(words.is_date(cell) or words.is_ticker(cell) for cell in filled[-1]):
        # R and pandas can leave out the header of the row names.
        filled[-1].insert(0, "")
    width = max(len(row) for row in filled[-1 if delimiter != " " else -2 :] or [first])
    if delimiter == " " and width > len(first) and len(filled[-1]) == len(first):
        width = len(first)
    width = max([width, *(len(row) for row in filled[-3:] if len(row) == len(first))])
    data = (body.rstrip("\n") if body.endswith("\n\n") else body).encode()
    lines = int(np.count_nonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n"))) + 1
    require_size(lines, width)
    columns = _rectangle(data, delimiter, lines, width) if delimiter != " " else None
    if columns is not None:
        numbers = np.arange(lines) + skipped + 1
    else:
        rows = [(skipped + line, row) for line, row in _split(io.StringIO(body), delimiter)]
        stacked = isinstance(locate, Stacked) and delimiter != " "
        for number, row in rows:
            if stacked and sum(map(bool, row)) > 2 and not any(map(looks_like_number, row)):
                width = max(width, len(row))
                require_size(lines, width)
            _check_row(number, row, width, delimiter)
        cells = zip_longest(*(row[:width] for _, row in rows), [""] * width, fillvalue="")
        columns = [Cells(text_array(column[:-1])) for column in islice(cells, width)]
        numbers = np.array([number for number, _ in rows])
    return Table(source, head_rows(filled, width), columns, numbers, form, delimiter)


def _rectangle(data: bytes, delimiter: str, lines: int, width: int) -> list[Cells] | None:
    """The quick way, for a body whose every line is a full row."""
    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 24, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines:
        return None
    return [Cells(c.chunk(0) if c.num_chunks == 1 else c.combine_chunks()) for c in table.columns]


def _check_row(number: int, row: Sequence[str], width: int, delimiter: str) -> None:
    """A row of data whose cells have slipped would put numbers in the wrong columns."""
    for cell in row:
        if "\n" in cell and any(
            line.count(delimiter) == width - 1 and re.search(r"\d", line)
            for line in cell.split("\n")[1:]
        ):
            raise Unreadable(
                f"has a quote that opens on line {number - cell.count(chr(10))} and swallows the "
                "rows after it. Remove the stray quote."
            )
    count = len(row)
    if count > width and not any(cell.strip() for cell in row[width:]):
        return
    slipped = count > width or (delimiter == " " and 1 < count < width)
    numeric = slipped and 2 * sum(map(looks_like_number, row)) >= count - 1
    if numeric and re.search(r"\d", "".join(row[1:])):
        raise Unreadable(
            f"line {number} has {count} cells, but the header has {width}. Put quotes around "
            "numbers that hold the separator, and mark missing values with NA."
        )
