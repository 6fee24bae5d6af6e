"""What the models that replay history share."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from varengine.base.arrays import FloatArray, IntArray, rows_per_block
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.market.moves import Moves, past_path
from varengine.methods.base import Model, Spec

Adjust = Callable[[FloatArray, IntArray | slice], FloatArray]
"""Turns past changes, of the factors at some indices, into scenarios."""

ROLLING_BLOCK = 8192
"""Dates at a time, where they all share one series of losses."""


class ReplayModel(Model[Spec]):
    """Its scenarios are the `length` moves over `days` that end on or before each date."""

    days: int
    length: int
    stretch = 1.0
    """What their P&L is multiplied by, to reach the horizon."""

    def replay_over(self, days: int) -> None:
        self.days, self.length = days, self.spec.window - days + 1

    @abstractmethod
    def moves(self, held: Holdings) -> Moves:
        """The scenarios of every factor."""

    def replayed(self, held: Holdings, adjust: Adjust) -> Moves:
        span = held.own(held.span(self.market.changes(self.days), self.length))
        starts = slice(held.rows[0] - self.spec.window, held.rows[-1] + 1 - self.days)
        past = past_path(self.market, held.factors, starts, lambda x: held.windows(x, self.length))
        return Moves(
            held.factors,
            adjust(held.windows(span, self.length), slice(None)),
            self.days,
            lambda days, indices: adjust(past(days, indices), indices),
        )

    def carry(self, held: Holdings) -> FloatArray:
        return self.stretch * held.carry(self.days)

    def end_rows(self, held: Holdings) -> IntArray:
        return np.arange(held.rows[0] - self.length + 1, held.rows[0] + 1)

    def block_size(self, period: Period) -> int:
        if (structure := self.book.structure(period)).linear:
            return super().block_size(period)
        return rows_per_block(self.length * structure.width, most=256)
