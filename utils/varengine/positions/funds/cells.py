"""The rows of a publisher's table, by their headers."""

from datetime import date
from math import isnan

from varengine.base.errors import InputError
from varengine.base.text import shorten
from varengine.tables.dates import read_dates
from varengine.tables.numbers import NumberReader, is_missing
from varengine.tables.table import Table
from varengine.tables.words import squeeze


class FundCells:
    """Cells by squeezed header and row index. A column that the file lacks is blank."""

    def __init__(self, table: Table, decimal: str | None, date_order: str | None) -> None:
        self.table, self._order = table, date_order
        self._reader = NumberReader(table, decimal, [])
        self.indices = {squeeze(title): index for index, title in enumerate(table.head[-1])}
        self._numbers: dict[str, list[float]] = {}
        self._dates: dict[str, list[date | None]] = {}

    def rows(self) -> list[int]:
        """Return the indices of the rows that are neither blank, small print nor a header."""
        rows = map(self.table.row, range(len(self.table.row_numbers)))
        header = self.table.head[-1]
        return [i for i, row in enumerate(rows) if sum(map(bool, row)) > 2 and row != header]

    def text(self, header: str, row: int) -> str:
        text = self.table.columns[self.indices[header]].texts[row] if header in self.indices else ""
        return "" if is_missing(text) else text

    def number(self, header: str, row: int) -> float | None:
        if not (text := self.text(header, row)):
            return None
        if header not in self._numbers:
            found = self._reader.read(self.table.columns[self.indices[header]], percent=False)
            self._numbers[header] = found.values.tolist()
        if isnan(number := self._numbers[header][row]):
            raise InputError(f"'{shorten(text)}' is not a number for {self._title(header)}.")
        return number

    def required(self, header: str, row: int) -> float:
        if (number := self.number(header, row)) is None:
            raise InputError(f"it has no {self._title(header)}. Add one.")
        return number

    def day(self, header: str, row: int) -> date | None:
        if not (text := self.text(header, row)):
            return None
        if header not in self._dates:
            found = read_dates(self.table, self.indices[header], self._order, True)
            self._dates[header] = found.settled().tolist()
        if (day := self._dates[header][row]) is None:
            raise InputError(f"'{shorten(text)}' is not a date for {self._title(header)}.")
        return day

    def _title(self, header: str) -> str:
        return self.table.head[-1][self.indices[header]] if header in self.indices else header
