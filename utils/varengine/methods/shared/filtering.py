"""What the filtered methods share: past moves, all rescaled by the volatility of the whole book.

One scale for every factor keeps hedges whole, and follows changing correlations too.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varengine.base.arrays import BoolArray, FloatArray, IntArray, rows_per_block
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.market.moves import Moves
from varengine.methods.base import Breakdown, Reuse, Spec
from varengine.methods.shared.book_history import BookHistory, size_of
from varengine.methods.shared.replay import ROLLING_BLOCK, ReplayModel
from varengine.numerics.distribution import LossDistribution, Patched, Rescaled
from varengine.numerics.pooling import PooledTail
from varengine.numerics.scenarios import RollingScenarios, Scenarios
from varengine.numerics.volatility import (
    DAMPED_FALL,
    MEMORY,
    Volatility,
    filter_volatility,
    inverse_before,
    rolling_maximum,
    scale_with_damped_falls,
)

Dates = IntArray | slice


@dataclass(frozen=True)
class Standardised:
    """A block's past moves. Series are holdings x the span of the dates' windows."""

    held: Holdings
    length: int
    now: FloatArray
    """Each date's volatility."""
    thin: FloatArray
    """From 0 to 1, for each date: how seldom the book trades."""
    inverse: FloatArray
    """1 over the volatility before each move."""
    changes: FloatArray
    """Factors x span."""
    first: FloatArray
    curve: FloatArray | None
    cap: float
    pool: PooledTail | None

    def windows(self, series: FloatArray, dates: Dates) -> FloatArray:
        """Dates x scenarios: each date's window of its own row, or of the only row."""
        view, rows = sliding_window_view(series, self.length, axis=1), self.held.rows
        own = np.arange(len(rows))[dates] if len(series) > 1 else 0
        return np.asarray(view[own, rows[dates] - rows[0]])

    def scales(self, dates: Dates = slice(None)) -> FloatArray:
        """Dates x scenarios: what each past move is multiplied by."""
        now, sizes = self.now[dates, None], size_of(self.first, self.curve)
        scales = self.windows(self.inverse, dates)
        scales *= now
        if (thin := self.thin[dates, None]).any():
            # A few moves a quarter make even the slow average a poor guide: plain history.
            scales **= 1 - thin
        # One jump out of a calm spell would otherwise rule the window for years.
        if (sizes * self.inverse > self.cap).any():
            most = self.cap * now / np.maximum(self.windows(sizes, dates), 1e-150)
            np.minimum(scales, np.maximum(most, 1.0), out=scales)
        if not self.held.linear:
            # A book whose risk lies beyond the bumps has no volatility to go by.
            scales[now[:, 0] == 0] = 1.0
        if self.pool:
            pnl = self.windows(self.first, dates) * scales
            if self.curve is not None:
                pnl += self.windows(self.curve, dates) * scales**2
            scales *= self.pool.factors(-pnl / np.where(now > 0, now, 1.0), dates)
        return scales

    def linear_losses(self, dates: Dates = slice(None)) -> FloatArray:
        """Dates x scenarios. Only the few falls that are damped are looked at one by one."""
        held, scales = self.held, self.scales(dates)
        losses = self.windows(self.first, dates)
        losses *= -scales
        relative = ~held.absolute
        worst = -self.changes.min(axis=0, keepdims=True, initial=0, where=relative[:, None])
        if worst.max() * scales.max() > DAMPED_FALL:
            own, scenarios = np.nonzero(self.windows(worst, dates) * scales > DAMPED_FALL)
            deltas, starts = held.each_date(held.deltas)[dates], held.rows[dates] - held.rows[0]
            step = rows_per_block(len(relative))
            for piece in range(0, len(own), step):
                d, s = own[piece : piece + step], scenarios[piece : piece + step]
                raw = np.where(relative, self.changes[:, starts[d] + s].T, 0.0)
                scale = scales[d, s, None]
                damping = scale_with_damped_falls(raw, scale) - raw * scale
                losses[d, s] -= np.vecdot(deltas[d], damping)
        return losses

    def limited(self) -> BoolArray:
        """For each date of a linear book: whether more than its volatility may set its scales."""
        standard = np.abs(self.first) * self.inverse
        falls = -self.changes[~self.held.absolute].min(axis=0, initial=0) * self.inverse
        if self.pool:
            falls *= self.pool.largest_factors(standard)
        at = np.arange(len(standard)), self.held.rows - self.held.rows[0]
        largest, deepest = (rolling_maximum(x.T, self.length).T[at] for x in (standard, falls))
        damped = deepest * self.now > DAMPED_FALL
        return np.asarray((largest > self.cap) | damped | (self.thin > 0))

    def rolling(self) -> LossDistribution:
        """Where all dates hold the same: one series of losses serves those that need no limit."""
        standard = -(self.first * self.inverse)[0]
        plain: LossDistribution = RollingScenarios(standard, self.length, "unbiased")
        if self.pool:
            plain = self.pool.rolling(standard)
        whole, dates = Rescaled(plain, self.now), np.flatnonzero(self.limited())
        if not len(dates):
            return whole
        step = rows_per_block(8 * self.length)
        pieces = [self.linear_losses(dates[i : i + step]) for i in range(0, len(dates), step)]
        return Patched(whole, dates, Scenarios(np.vstack(pieces), rule="unbiased"))


class FilteredReplay(ReplayModel[Spec]):
    uses_all_history = True
    memory: ClassVar[int] = MEMORY
    """The days before its window that a forecast depends on."""

    def prepare(self) -> None:
        self.replay_over(self.task.horizon)

    def volatility(self, history: BookHistory) -> Volatility:
        return filter_volatility(history.sizes, history.direction, history.average)

    def pool(self, history: BookHistory, volatility: Volatility) -> PooledTail | None:
        return None

    def standardised(self, held: Holdings) -> Standardised:
        start = max(0, int(held.rows[0]) - self.spec.window - self.memory)
        history = BookHistory(held, start, self.spec.window)
        volatility = self.volatility(history)
        changes = held.own(held.span(self.market.changes(self.days), self.length)).T
        return Standardised(
            held,
            self.length,
            history.today(volatility.after),
            history.today(volatility.thin),
            inverse_before(volatility, self.days)[:, -changes.shape[1] :],
            changes,
            *(history.recent(changes.shape[1]) if self.days == 1 else history.pnl(changes)),
            cap=max(25.0, 15 * self.days**0.5),
            pool=self.pool(history, volatility),
        )

    def moves(self, held: Holdings) -> Moves:
        scales, relative = self.standardised(held).scales()[:, None], ~held.absolute[:, None]
        return self.replayed(
            held, lambda changes, at: scale_with_damped_falls(changes, scales, relative[at])
        )

    def losses(self, held: Holdings) -> FloatArray:
        """Dates x scenarios."""
        if held.linear:
            return self.standardised(held).linear_losses()
        return -held.pnl(self.moves(held))

    def breakdown(self, held: Holdings) -> Breakdown:
        losses = -held.pnl_by_position(self.moves(held))[0]
        return Breakdown(losses, None, "unbiased", self.end_rows(held), self.reuse(held))

    def reuse(self, held: Holdings) -> Reuse:
        """Closing one position changes the scale of the others' scenarios."""
        return "never" if held.linear else "roughly"

    def block_size(self, period: Period) -> int:
        if self.book.structure(period).constant:
            return super().block_size(period)
        return min(super().block_size(period), rows_per_block(8 * (self.spec.window + self.memory)))

    def parts_at_once(self, period: Period) -> int:
        return min(super().parts_at_once(period), rows_per_block(self.spec.window + self.memory))

    def threaded(self, period: Period) -> bool:
        return not self.book.structure(period).constant


class FilteredScenarios(FilteredReplay[Spec]):
    """Reads VaR and ES off the scenarios themselves."""

    def prepare(self) -> None:
        super().prepare()
        self.warn_if_few(self.length)

    def block_size(self, period: Period) -> int:
        if self.book.structure(period).constant:
            return min(ROLLING_BLOCK, 8 * rows_per_block(self.length))
        return super().block_size(period)

    def distribution(self, held: Holdings) -> LossDistribution:
        if held.linear and len(held.deltas) == 1 and len(held.rows) > 1 and held.consecutive:
            return self.standardised(held).rolling()
        return Scenarios(self.losses(held), rule="unbiased")
