"""Filtered historical simulation: past moves, rescaled to today's volatility."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varengine.arrays import FloatArray, rows_per_block
from varengine.config.specs import FilteredSpec, ModelSpec
from varengine.models.base import Breakdown, window_words
from varengine.models.closed_form import standardised
from varengine.models.distribution import LossDistribution
from varengine.models.replay import ROLLING_BLOCK, ReplayModel
from varengine.models.scenarios import RollingScenarios, Scenarios
from varengine.models.volatility import MEMORY, filter_volatility, inverse_before
from varengine.portfolio.holdings import Holdings
from varengine.portfolio.ledger import Period
from varengine.portfolio.options import Moves

Spec = TypeVar("Spec", bound=ModelSpec)


class FilteredReplay(ReplayModel[Spec]):
    """A book of stocks has its own P&L filtered, which follows changing correlations too.

    With options, each factor is filtered, and the book is revalued in full.
    """

    uses_all_history = True

    @cached_property
    def _factor_filter(self) -> tuple[FloatArray, FloatArray]:
        """Rows x factors: today's volatility, and 1 over that before each move."""
        daily = self.book.returns(1).T
        volatility = filter_volatility(daily, daily)
        return volatility.after.T, inverse_before(volatility, self.days).T

    def moves(self, held: Holdings) -> Moves:
        now, inverse = self._factor_filter
        stretch = self.factor_windows(held, inverse) * held.own(now[held.rows])[..., None]
        returns = self.factor_windows(held, self.book.returns(self.days)) * stretch
        ratios = self.vol_ratios(held)
        if ratios is not None and held.options is not None:
            ratios = ratios ** stretch[:, held.options.factor]
        return self.moves_of(held, np.maximum(returns, -1.0), ratios)

    def _book_filter(self, held: Holdings, amounts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each row of amounts, the same two series over the span of the dates' windows."""
        start = max(0, held.rows[0] - self.spec.window - MEMORY)
        daily = held.own(self.book.returns(1)[start : held.rows[-1] + 1]).T
        volatility = filter_volatility(amounts @ daily, np.abs(amounts) @ daily)
        span = slice(held.rows[0] - self.length + 1 - start, None)
        return volatility.after[:, span], inverse_before(volatility, self.days)[:, span]

    def standard_losses(self, held: Holdings, amounts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Losses over the volatility before them, as amounts x span, and each date's volatility."""
        now, inverse = self._book_filter(held, amounts)
        returns = held.own(held.span(self.book.returns(self.days), self.length))
        each = np.arange(len(amounts))
        return -(amounts @ returns.T) * inverse, now[
            each, held.rows - held.rows[0] + self.length - 1
        ]

    def losses(self, held: Holdings) -> FloatArray:
        """Dates x scenarios."""
        if held.options:
            return -held.pnl(self.moves(held))
        standard, volatility = self.standard_losses(held, held.exposures)
        windows = sliding_window_view(standard, self.length, axis=1)
        chosen = windows[np.arange(len(standard)), held.rows - held.rows[0]]
        return np.asarray(chosen * volatility[:, None])

    def line_losses(self, held: Holdings) -> FloatArray:
        """Lines x scenarios, for a single date."""
        if held.options:
            return np.asarray(-held.pnl_by_line(self.moves(held))[0])
        now, inverse = self._book_filter(held, held.exposures)
        returns = self.factor_windows(held, self.book.returns(self.days))
        return np.asarray(-held.pnl_by_line(Moves(returns, self.days))[0] * inverse * now[0, -1])

    def block_size(self, period: Period) -> int:
        if period.has_options or self.book.is_constant(period):
            return super().block_size(period)
        return rows_per_block(8 * (self.spec.window + MEMORY))

    def threaded(self, period: Period) -> bool:
        return not self.book.is_constant(period)


@dataclass(frozen=True)
class Rescaled:
    """Each date's losses times that date's scale."""

    standard: LossDistribution
    scale: FloatArray

    def var(self, level: float) -> FloatArray:
        return self.standard.var(level) * self.scale

    def es(self, level: float) -> FloatArray:
        return self.standard.es(level) * self.scale

    def cdf(self, loss: FloatArray) -> FloatArray:
        return self.standard.cdf(standardised(loss, self.scale))


class Filtered(FilteredReplay[FilteredSpec]):
    def prepare(self) -> None:
        self.replay_over(self.task.horizon, self.spec.vol_risk)
        self.warn_if_few(self.length)

    @property
    def description(self) -> str:
        words = f"Filtered historical, {window_words(self.spec.window)}"
        return words + ", with volatility risk" * self.vol_risk

    def block_size(self, period: Period) -> int:
        return ROLLING_BLOCK if self.book.is_constant(period) else super().block_size(period)

    def distribution(self, held: Holdings) -> LossDistribution:
        if held.options or len(held.exposures) > 1 or not held.consecutive:
            return Scenarios(self.losses(held), rule="unbiased")
        standard, volatility = self.standard_losses(held, held.exposures)
        return Rescaled(RollingScenarios(standard[0], self.length, "unbiased"), volatility)

    def breakdown(self, held: Holdings) -> Breakdown:
        return Breakdown(
            self.line_losses(held),
            rule="unbiased",
            end_rows=self.end_rows(held),
            reuse="exactly" if held.options else "never",
        )
