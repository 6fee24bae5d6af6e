"""Most rows of a long export are shares that differ only in their ticker, size and date.

The first of each such group is read in full. The others are checked by column, and copied from it.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, IntArray
from varengine.config.fields import MAX_AMOUNT, MAX_NAME_LENGTH
from varengine.instruments.position import SIZES, Position
from varengine.instruments.registry import DEFAULT_TYPE
from varengine.market.files.layouts import plain_ticker
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.cells import PositionCells
from varengine.positions.reader.rows import may_be_total
from varengine.positions.reader.types import RowType, RowTypes, may_be_money
from varengine.tables.words import squeeze

_NAME = re.compile(rf"[!-~](?:[ -~]{{0,{MAX_NAME_LENGTH - 2}}}[!-~])?")
"""Such a name is valid as it stands."""
_VARYING = (*SIZES, "date", "price")
"""Of these, only whether they are filled matters to a share."""


class RepeatedRows(NamedTuple):
    """The indices of rows that repeat the first, and the key of the size that they all have."""

    first: int
    others: IntArray
    size: str


class Repeats:
    """Finds the rows of shares that can be copied from an earlier row."""

    def __init__(self, typing: RowTypes, doubtful: Iterable[int]) -> None:
        """`doubtful` has the numbers of rows that must be read in full."""
        cells = self.cells = typing.cells
        found, which = cells.distinct("ticker")
        names = [_name(ticker) for ticker in found]
        self._tickers = np.array(names, dtype=object)[which]
        plain = np.fromiter(map(bool, names), bool)[which]
        plain &= ~np.isin(cells.table.row_numbers, list(doubtful))
        rows = np.flatnonzero(plain)
        rows = rows[_surely_shares(cells, rows)]
        terms = [
            cells.filled(key) if key in _VARYING else cells.distinct(key)[1]
            for key in cells.indices
            if key not in ("ticker", "label")
        ]
        firsts = rows[_first_alike([term[rows] for term in terms], len(rows))]
        shares = [row for row in np.unique(firsts).tolist() if typing.of(row) == RowType()]
        self.firsts = np.arange(len(plain))
        """For each row, the first that has the same type, terms and kinds of size."""
        self.firsts[rows] = np.where(np.isin(firsts, shares), firsts, rows)

    def groups(self, rows: list[int]) -> Iterator[RepeatedRows]:
        """Those of `rows` that repeat another, and have a sound size of the same sign."""
        left = np.array(rows, dtype=int)
        left = left[self.firsts[left] != left]
        for size in (size for size in SIZES if size in self.cells.indices):
            filled = self.cells.filled(size)[left]
            own, left = left[filled], left[~filled]
            if not len(own):
                continue
            column = self.cells.size(size)
            amounts = np.array(column.values)
            sound = (np.abs(amounts[own]) <= MAX_AMOUNT) & (amounts[own] != 0)
            own = own[sound & ~np.isin(own, list(column.doubts))]
            alike = _first_alike([self.firsts[own], amounts[own] < 0], len(own))
            order = np.argsort(alike, kind="stable")
            for group in np.split(own[order], np.flatnonzero(np.diff(alike[order])) + 1):
                if len(group) > 1:
                    yield RepeatedRows(int(group[0]), group[1:], size)

    def copies(self, group: RepeatedRows, first: Position) -> dict[int, Position]:
        """Return the others' positions, by row. One whose date cannot be read is left out."""
        rows, values = group.others, self.cells.size(group.size).values
        days: list[date | None] = [None] * len(rows)
        if first.date:
            rows = rows[~np.isnat(self.cells.dates("date")[rows])]
            days = self.cells.dates("date")[rows].tolist()
        # A column of sides may have turned the sign.
        sign = getattr(first, group.size) / values[group.first]
        return {
            row: first.model_copy(
                update={"ticker": self._tickers[row], group.size: sign * values[row], "date": day}
            )
            for row, day in zip(rows.tolist(), days, strict=True)
        }


def _name(ticker: str) -> str:
    """Blank for a ticker that needs a closer look."""
    name = plain_ticker(ticker)
    doubtful = may_be_total(ticker) or may_be_money(ticker)
    return name if _NAME.fullmatch(name) and not doubtful else ""


def _surely_shares(cells: PositionCells, rows: IntArray) -> BoolArray:
    """Whether its figures cannot make a row anything else."""
    found, which = cells.distinct("type")
    stocks = [word for word, name in columns.TYPE_WORDS.items() if name == DEFAULT_TYPE]
    sure = np.isin(list(map(squeeze, found)), ["", *lexicon.ACCOUNTS, *stocks])
    return np.asarray(sure[which[rows]] & ~cells.filled("right")[rows])


def _first_alike(terms: Iterable[IntArray | BoolArray], count: int) -> IntArray:
    """For each index, the first at which every term is the same."""
    firsts = np.zeros(count, dtype=int)
    for term in terms:
        if count and (term != term[0]).any():
            _, first, which = np.unique(term * np.int64(count) + firsts, True, True)
            firsts = first[which]
    return firsts
