"""The book: positions joined to the market."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Self

import numpy as np

from varengine.base.arrays import FloatArray, IntArray, rows_per_block
from varengine.book.holdings import Holdings, columns_of
from varengine.book.ledger import Period
from varengine.book.structure import Structure
from varengine.market.market import Market
from varengine.market.moves import Moves, past_path


class Book:
    """A book says what is held on each date, and which risk factors a forecast moves.

    `still` marks the market's columns that it does not.
    """

    def __init__(self, periods: Sequence[Period], market: Market, tradedays: int) -> None:
        self.periods, self.market, self.tradedays = periods, market, tradedays
        self.dates = market.dates
        self.still = np.zeros(len(market.factors), dtype=bool)
        self.volatilities = market.is_kind("vol")
        """Marks the columns that a model's vol_risk moves or holds still."""
        self._starts = np.array([period.start for period in periods])
        self._structures: dict[Period, Structure] = {}

    def without_volatility_risk(self) -> Self:
        """Return a copy in which implied volatilities stand still."""
        book = copy(self)
        book.still = self.still | self.volatilities
        return book

    def period_at(self, row: int) -> Period:
        """Return the period in force on a row, or the first for a row before it."""
        return self.periods[max(0, int(self._starts.searchsorted(row, side="right")) - 1)]

    def periods_in(self, rows: range) -> list[Period]:
        """Return the periods that overlap the rows."""
        return [p for p in self.periods if p.start < rows.stop and p.stop > rows.start]

    def structure(self, period: Period) -> Structure:
        """Return how a period's positions are valued. It is built once."""
        if period not in self._structures:
            self._structures[period] = Structure(period, self.market, self.tradedays)
        return self._structures[period]

    def factors_of(self, period: Period) -> IntArray:
        """Return the market's columns that a period's positions depend on, and that move."""
        columns = self.structure(period).columns
        return columns[~self.still[columns]]

    def blocks(self, period: Period, rows: range, size: int) -> Iterator[IntArray]:
        """Yield those of the rows that lie in a period, at most `size` at a time."""
        size = min(size, rows_per_block(self.structure(period).footprint))
        stop = min(rows.stop, period.stop)
        for start in range(max(rows.start, period.start), stop, size):
            yield np.arange(start, min(start + size, stop))

    def hold(
        self, rows: IntArray, scale: FloatArray | None = None, held_on: int | None = None
    ) -> Holdings:
        """The holdings on rows of one period. With `scale`, the rows are all the same.

        `held_on` values them all on that row, as if its holdings had been held then.
        """
        valued = rows if held_on is None else np.full(len(rows), held_on)
        period = self.period_at(int(valued[0]))
        return Holdings(self.structure(period), self.factors_of(period), rows, valued, scale)

    def realised_moves(self, held: Holdings, horizon: int) -> Moves:
        """Return the one scenario that really followed each date, over `horizon` rows."""
        market, factors = self.market, held.structure.columns
        later = np.minimum(held.rows + horizon, len(self.dates) - 1)
        changes = columns_of(market.changes(horizon)[later], factors)
        changes = np.where(np.isnan(columns_of(market.values[later], factors)), np.nan, changes)
        path = past_path(market, factors, held.rows, lambda rows: rows[..., None])
        return Moves(factors, changes[..., None], horizon, path, actual=True)

    def realised_pnl(self, held: Holdings, horizon: int) -> FloatArray:
        """Return what each date's holdings made over the next `horizon` rows, in the base currency.

        It is NaN where that is not known.
        """
        pnl = held.pnl(self.realised_moves(held, horizon))[:, 0]
        return np.where(held.rows + horizon < len(self.dates), pnl, np.nan)
