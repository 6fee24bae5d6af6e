"""Historical simulation: the window's market moves, applied to the book of the day."""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from varengine.base.arrays import FloatArray, IntArray
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.config.fields import Decay
from varengine.market.moves import Moves
from varengine.methods.base import Breakdown
from varengine.methods.shared.replay import ROLLING_BLOCK, ReplayModel
from varengine.methods.spec import ScenarioSpec
from varengine.numerics.calibration import age_weights
from varengine.numerics.scenarios import RollingScenarios, Scenarios
from varengine.numerics.tail import QuantileRule


class HistoricalSpec(ScenarioSpec):
    method: Literal["historical"] = "historical"
    decay: Decay = 1.0
    """Each day's weight relative to the next; 1 weighs the window equally."""
    quantile: QuantileRule = "empirical"
    changes: Literal["relative", "absolute"] = "relative"
    """Replay price ratios, or price differences."""
    scaling: Literal["overlapping", "sqrt", "non_overlapping"] = "overlapping"
    """How daily prices give scenarios for a longer horizon."""

    @model_validator(mode="after")
    def _weights_fit_the_rule(self) -> Self:
        if self.decay < 1 and self.quantile != "empirical":
            raise ValueError(
                f"the {self.quantile} quantile needs equal weights. Use historical with "
                "quantile empirical, or with decay 1."
            )
        return self

    def check(self, horizon: int, tail: float) -> None:
        if self.scaling != "sqrt":
            super().check(horizon, tail)


class Historical(ReplayModel[HistoricalSpec]):
    def prepare(self) -> None:
        spec, horizon = self.spec, self.task.horizon
        self.replay_over(1 if spec.scaling == "sqrt" else horizon)
        self.stretch = np.sqrt(horizon / self.days)
        step = horizon if spec.scaling == "non_overlapping" else 1
        self.chosen = slice((self.length - 1) % step, None, step)
        count = len(range(self.length)[self.chosen])
        self.weights = age_weights(count, spec.decay**step) if spec.decay < 1 else None
        self.rolling = step == 1 and spec.decay == 1 and spec.changes == "relative"
        self.warn_if_few(count)

    @property
    def description(self) -> str:
        spec = self.spec
        words = [
            "Historical",
            self.window_words(spec.decay),
            spec.quantile != "empirical" and f"{spec.quantile} quantile",
            spec.changes == "absolute" and "absolute changes",
            spec.scaling != "overlapping" and f"{spec.scaling.replace('_', '-')} scaling",
        ]
        return ", ".join(word for word in words if word) + self.vol_words

    def block_size(self, period: Period) -> int:
        fast = self.rolling and self.book.structure(period).constant
        return ROLLING_BLOCK if fast else super().block_size(period)

    @cached_property
    def _levels(self) -> FloatArray:
        """Where changes are absolute: each price, and 1 for a factor that keeps its own rule."""
        market = self.market
        return np.where(market.traded & ~market.absolute, market.history, 1.0)

    @cached_property
    def _changes(self) -> FloatArray:
        changes = self.market.changes(self.days)
        if self.spec.changes == "relative":
            return changes
        return changes * np.roll(self._levels, self.days, axis=0)

    def _units(self, held: Holdings) -> FloatArray:
        """What each of `_changes` is divided by, to give a change on the date."""
        if self.spec.changes == "relative":
            return np.ones((1, 1))
        return held.own(self._levels[held.rows])

    def moves(self, held: Holdings) -> Moves:
        def adjust(changes: FloatArray, indices: IntArray | slice) -> FloatArray:
            if self.spec.changes == "absolute":
                starts = held.span(self._levels, self.spec.window + 1)[: -self.days]
                ratios = held.windows(held.own(starts), self.length) / self._units(held)[..., None]
                changes = changes * ratios[:, indices]
            return changes[..., self.chosen]

        return self.replayed(held, adjust)

    def distribution(self, held: Holdings) -> Scenarios:
        if not held.linear:
            losses = -self.stretch * held.pnl(self.moves(held))
            return Scenarios(losses, self.weights, self.spec.quantile)
        amounts = -self.stretch * held.deltas / self._units(held)
        if self.rolling and len(amounts) == 1 and held.consecutive:
            series = held.own(held.span(self._changes, self.length)) @ amounts[0]
            return RollingScenarios(series, self.length, self.spec.quantile)
        losses = held.weighted_windows(self._changes, self.length, amounts)[:, self.chosen]
        return Scenarios(losses, self.weights, self.spec.quantile)

    def breakdown(self, held: Holdings) -> Breakdown:
        losses = -self.stretch * held.pnl_by_position(self.moves(held))[0]
        return Breakdown(losses, self.weights, self.spec.quantile, self.end_rows(held)[self.chosen])
