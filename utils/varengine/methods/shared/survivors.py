"""A book without its settled positions, where these would change how a method treats it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, IntArray
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period, one_sided


class Remainder(NamedTuple):
    """What is left of a period, and the indices of its positions there."""

    period: Period
    indices: IntArray


class Survivors:
    """A put that expired long ago must not turn a book of stocks into a book of options."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._ends: dict[Period, IntArray] = {}
        self._found: dict[tuple[Period, int], Remainder | None] = {}
        self.periods: set[Period] = set()
        """The periods of the remainders that were handed out."""

    def _end_rows(self, period: Period) -> IntArray:
        if period not in self._ends:
            # NaT, which stands for no end, sorts after every date.
            ends = np.array([p.ends for p in period.positions], dtype="datetime64[D]")
            self._ends[period] = self.book.dates.searchsorted(ends)
        return self._ends[period]

    def _nature(self, period: Period, alive: BoolArray) -> tuple[bool, ...]:
        """All that a method chooses its treatment by."""
        structure = self.book.structure(period)
        links = alive[structure.link_positions]
        columns, linear = structure.link_columns[links], bool(structure.link_linear[links].all())
        sizes = np.array([period.units[0], period.values[0]])[:, structure.link_positions[links]]
        return (
            bool(structure.link_is_spot[links].any()),
            linear and not self.book.market.absolute[columns].any() and one_sided(sizes),
            len(np.unique(columns[~self.book.still[columns]])) == 1,
        )

    def on(self, period: Period, row: int) -> Remainder | None:
        """Return what is left on a row, or None if the whole period may stand for that."""
        alive = self._end_rows(period) > row
        if (key := (period, int(alive.sum()))) not in self._found:
            found, whole = None, np.ones_like(alive)
            if 0 < key[1] < len(alive) and self._nature(period, alive) != self._nature(
                period, whole
            ):
                indices = np.flatnonzero(alive)
                found = Remainder(self.book.structure(period).subset(indices).period, indices)
                self.periods.add(found.period)
            self._found[key] = found
        return self._found[key]

    def period_on(self, period: Period, row: int) -> Period:
        """Return the period that stands for the book on a row."""
        return found.period if (found := self.on(period, row)) else period

    def stages(self, held: Holdings) -> list[IntArray]:
        """Return the indices of the dates, in groups that have the same remainder."""
        groups: dict[Period, list[int]] = {}
        for date, row in enumerate(held.valued.tolist()):
            groups.setdefault(self.period_on(held.structure.period, row), []).append(date)
        return [np.array(dates) for dates in groups.values()]

    def of(self, held: Holdings, dates: IntArray | None = None) -> Holdings:
        """Return the holdings without what is settled, on one of their `stages`."""
        if dates is not None:
            scale = None if held.scale is None else held.scale[dates]
            held = replace(held, rows=held.rows[dates], valued=held.valued[dates], scale=scale)
        if not (found := self.on(held.structure.period, int(held.valued[0]))):
            return held
        return replace(
            held,
            structure=self.book.structure(found.period),
            factors=self.book.factors_of(found.period),
            scale=None if held.scale is None else held.scale[:, found.indices],
        )
