"""A table as it was found, before its cells are given a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varengine.base.arrays import BoolArray, DateArray, FloatArray, IntArray
from varengine.base.findings import Finding
from varengine.base.text import shorten

T = TypeVar("T")
Row: TypeAlias = Sequence[str]
Locator: TypeAlias = Callable[[Sequence[Row]], int | None]
"""Given a file's first rows, the index of the first row of data; None if there is no table."""

EXCEL_EPOCH = date(1899, 12, 30)
HEAD_ROWS = 200
"""The rows searched for a header."""
MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 20_000
"""These three limits keep a wrong or hostile file from using up memory."""
_UNTIDY = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\ufeff\u200b\"'"
"""`trim` changes no text that has none of these at an end."""
_SHORT_COLUMN = 150
"""Below so many cells, a loop in Python is quicker than a call to Arrow."""


@dataclass(frozen=True)
class Stacked:
    """A locator for a file in which wider tables may follow the one that it finds."""

    locate: Locator

    def __call__(self, rows: Sequence[Row]) -> int | None:
        return self.locate(rows)


class Unreadable(ValueError):
    """A problem with a file, whose name the reader adds."""


def require_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise Unreadable(
            f"has more than {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
            "Keep only the tickers and dates that you need."
        )


def require_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise Unreadable(
            f"is larger than {MAX_BYTES // 10**6} MB when unpacked. "
            "Keep only the tickers and dates that you need."
        )


def number_text(value: float) -> str:
    return "" if value != value else repr(float(value)).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class Cells:
    """One column. Workbooks and frames hold real numbers and dates, which need no parsing."""

    strings: Any = None
    """An Arrow array, blank where the cell is a real number."""
    numbers: FloatArray | None = None
    dates: DateArray | None = None
    seconds: FloatArray | None = None
    """The time of day of each of `dates`."""
    percents: BoolArray | None = None
    """Which of `numbers` a workbook shows as percentages."""

    @cached_property
    def texts(self) -> list[str]:
        if self.numbers is not None or self.dates is not None or self.strings is None:
            return self.first(None)
        texts, which = self.distinct()
        return take(texts, which)

    def first(self, count: int | None) -> list[str]:
        """The first cells as trimmed text."""
        if self.dates is not None:
            return ["" if day == "NaT" else day for day in self.dates[:count].astype(str).tolist()]
        numbers = [] if self.numbers is None else [number_text(n) for n in self.numbers[:count]]
        if self.strings is None:
            return numbers
        texts = _trimmed(self.strings[:count])
        return [a or b for a, b in zip(numbers, texts, strict=True)] if numbers else texts

    def distinct(self) -> tuple[list[str], IntArray]:
        """Return the distinct texts, and for each cell the index of its own."""
        return self._distinct

    @cached_property
    def _distinct(self) -> tuple[list[str], IntArray]:
        only_text = self.numbers is None and self.dates is None
        encoded = (self.strings if only_text else text_array(self.texts)).dictionary_encode()
        return _trimmed(encoded.dictionary), np.asarray(encoded.indices)


def _trimmed(strings: Any) -> list[str]:
    if len(strings) < _SHORT_COLUMN:
        return [trim(text) for text in strings.to_pylist()]
    texts: list[str] = strings.to_numpy(zero_copy_only=False).tolist()
    untidy = pc.not_equal(pc.utf8_trim(strings, _UNTIDY), strings)
    for row in np.flatnonzero(np.asarray(untidy)).tolist():
        texts[row] = trim(texts[row])
    return texts


def take(items: Sequence[T], indices: IntArray | list[int]) -> list[T]:
    """Return the items at these indices."""
    found: list[T] = np.fromiter(items, object, len(items))[indices].tolist()
    return found


def text_array(texts: Sequence[str]) -> Any:
    """Return the texts as an Arrow array of strings."""
    return pa.array(texts, pa.string())


def trim(text: str) -> str:
    """Remove stray spaces, and the quotes that spreadsheets use to keep a cell as text."""
    text = text.strip().strip("\ufeff\u200b")
    if text.endswith('"') and text.startswith(('"', '="')):
        text = text.removeprefix("=")[1:-1].strip()
    return text.removeprefix("'")


@dataclass(frozen=True, eq=False)
class Table:
    """A file's cells, as columns of data below the rows of its titles and headers."""

    source: str
    head: list[list[str]]
    """The rows above the data that are not blank, titles and headers alike, at full width."""
    columns: list[Cells]
    row_numbers: IntArray
    """Of each row of data, as an editor or a spreadsheet shows them."""
    form: str
    """The kind of file, for `varengine check`."""
    delimiter: str = ""
    epoch: date = EXCEL_EPOCH
    """Day 0 of dates that are plain numbers."""
    findings: tuple[Finding, ...] = ()

    def row(self, index: int) -> list[str]:
        return [cells.texts[index] for cells in self.columns]

    def lines(self, most: int) -> list[str]:
        """Each row's filled cells, as a message quotes them."""
        rows = zip(*(cells.texts for cells in self.columns), strict=True)
        blanks = not all(all(cells.distinct()[0]) for cells in self.columns)
        lines = map(", ".join, (filter(None, row) for row in rows) if blanks else rows)
        return [line if len(line) <= most else shorten(line, most) for line in lines]


def head_rows(rows: Sequence[Row], width: int) -> list[list[str]]:
    """Return the rows that are not blank, trimmed, and cut or padded to `width` cells."""
    trimmed = ([trim(cell) for cell in row[:width]] for row in rows)
    return [row + [""] * (width - len(row)) for row in trimmed if any(row)]
