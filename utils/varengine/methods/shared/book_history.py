"""What the holdings of a date would have made on each earlier day, to second order."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.book.holdings import Holdings
from varengine.instruments.batch import Batch
from varengine.market.moves import Moves
from varengine.numerics.volatility import Averages

# A spot is bumped by three of the past year's daily deviations, about a move in the tail, and by
# no less than rounding allows nor more than a half. These are judgements.
_DEVIATIONS = 3.0
_BUMP_DAYS = 250
_BUMP_RANGE = (1e-4, 0.5)
_SECANTS: WeakKeyDictionary[Batch[Any], dict[int, FloatArray]] = WeakKeyDictionary()
"""Of each valued batch, by their days: all the parts of a date's book share them."""


def _secants(batch: Batch[Any], days: int) -> FloatArray:
    """2 x dates x positions: what large moves of its spot add to each delta, and the gamma."""
    if batch.curved_slot is None:
        return np.zeros((2, 1, len(batch.positions)))
    columns, which = np.unique(batch.spot_columns, return_inverse=True)
    past = batch.market.log_changes[(batch.rows[:, None] - np.arange(days))[..., None], columns]
    step = np.clip(_DEVIATIONS * np.sqrt(np.mean(past**2, axis=1)), *_BUMP_RANGE)
    pnl, step = batch.pnl(Moves(columns, step[..., None] * [1, -1])), step[:, which]
    slope = (pnl[..., 0] - pnl[..., 1]) / (2 * step)
    return np.array([slope - batch.known_deltas[..., batch.curved_slot], pnl.sum(axis=2) / step**2])


@dataclass(frozen=True)
class BookHistory:
    """Series are holdings x days, from the row `start` on. Equal holdings share a single row."""

    held: Holdings
    start: int
    window: int

    @cached_property
    def _shape(self) -> tuple[FloatArray, FloatArray | None]:
        """Holdings x factors: delta and gamma by bumps, which see what is far from the money."""
        held, structure = self.held, self.held.structure
        if not structure.curved:
            return held.deltas, None
        valued, days = held if held.scale is None else held.unscaled, min(self.window, _BUMP_DAYS)
        for batch, _ in valued.batches:
            if days not in _SECANTS.setdefault(batch, {}):
                _SECANTS[batch][days] = _secants(batch, days)
        extra = held.by_position(lambda batch: _SECANTS[batch][days][0])
        gammas = held.by_position(lambda batch: _SECANTS[batch][days][1])
        extra, gammas = (
            structure.summed(x[:, structure.link_positions] * structure.link_is_spot, held.factors)
            for x in (extra, gammas)
        )
        return held.deltas + extra, gammas

    @property
    def deltas(self) -> FloatArray:
        return self._shape[0]

    def pnl(self, changes: FloatArray) -> tuple[FloatArray, FloatArray | None]:
        """The first-order and the curvature P&L, of changes that are factors x days."""
        deltas, gammas = self._shape
        curve = None if gammas is None else self.held.product(gammas, changes**2) / 2
        return self.held.product(deltas, changes), curve

    @cached_property
    def _daily(self) -> FloatArray:
        changes = self.held.structure.market.changes(1)
        return self.held.own(changes[self.start : self.held.rows[-1] + 1]).T

    @cached_property
    def _parts(self) -> tuple[FloatArray, FloatArray | None]:
        return self.pnl(self._daily)

    def recent(self, days: int) -> tuple[FloatArray, FloatArray | None]:
        """`pnl` of the last daily changes."""
        first, curve = self._parts
        return first[:, -days:], None if curve is None else curve[:, -days:]

    @cached_property
    def average(self) -> Averages:
        return Averages(~np.isnan(self._parts[0]))

    @cached_property
    def sizes(self) -> FloatArray:
        """0 on the days that are not known."""
        return np.where(self.average.known, size_of(*self._parts), 0.0)

    @cached_property
    def _price_deltas(self) -> FloatArray:
        held = self.held
        return self.deltas * held.structure.market.relative_prices[held.factors]

    @cached_property
    def _shares(self) -> tuple[FloatArray, FloatArray]:
        """Of the risk: that of prices to first order, and that of curvature."""
        (first, curve), own = self._parts, self._price_deltas
        if curve is None and np.array_equal(own, self.deltas):
            return np.ones((1, 1)), np.zeros((1, 1))
        priced = self.held.product(own, self._daily)
        prices, others, curvature = (
            self.average.slow(np.nan_to_num(np.abs(part)))
            for part in (priced, first - priced, 0 * first if curve is None else curve)
        )
        whole = np.maximum(prices + others + curvature, 1e-150)
        squares = np.maximum(prices**2 + others**2 + curvature**2, 1e-300)
        return prices**2 / squares, curvature / whole

    @cached_property
    def direction(self) -> FloatArray:
        """-1 when the prices fell, whichever side the book is on; 0 where they hardly matter."""
        market = self.held.product(np.abs(self._price_deltas), self._daily)
        return np.asarray(self._shares[0] * ((market > 0).astype(float) - (market < 0)))

    @property
    def net(self) -> FloatArray:
        """For each date: from -1 for a book that is short of prices, to 1 for a long one."""
        own = self._price_deltas
        gross = np.maximum(np.abs(own).sum(axis=1), 1e-300)
        return np.asarray(own.sum(axis=1) / gross * self.today(self._shares[0]))

    @property
    def curvature_share(self) -> FloatArray:
        return self.today(self._shares[1])

    def today(self, series: FloatArray) -> FloatArray:
        """Each date's own value."""
        if series.shape[1] == 1:
            return np.broadcast_to(series[:, 0], len(self.held.rows))
        return np.asarray(series[np.arange(len(series)), self.held.rows - self.start])


def size_of(first: FloatArray, curve: FloatArray | None) -> FloatArray:
    return np.abs(first) if curve is None else np.hypot(first, curve)
