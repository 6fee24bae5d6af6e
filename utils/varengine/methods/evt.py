"""Peaks over a threshold: a generalised Pareto tail on the filtered scenarios."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from varengine.base.arrays import FloatArray
from varengine.base.text import percent
from varengine.book.holdings import Holdings
from varengine.config.fields import Number
from varengine.methods.base import Breakdown, Reuse
from varengine.methods.shared.filtering import FilteredReplay
from varengine.methods.spec import ScenarioSpec
from varengine.numerics.distribution import Bounded, LossDistribution, Patched
from varengine.numerics.pareto import MAX_SHAPE, ParetoTail
from varengine.numerics.scenarios import Scenarios


class EvtSpec(ScenarioSpec):
    method: Literal["evt"] = "evt"
    tail_fraction: Annotated[Number, Field(gt=0, le=0.5)] = 0.1
    """The share of the window's losses that the Pareto tail is fitted to."""

    def check(self, horizon: int, tail: float) -> None:
        if (self.window - horizon + 1) * self.tail_fraction < 10:
            raise ValueError(
                f"model {self.name} has fewer than 10 losses to fit its tail to. "
                "Raise window or tail_fraction, or use adaptive."
            )
        if tail > self.tail_fraction + 1e-12:
            raise ValueError(
                f"model {self.name} fits the worst {self.tail_fraction:g} of losses, but the "
                f"levels ask for the worst {tail:.6g}. Raise tail_fraction, or use adaptive."
            )


class Evt(FilteredReplay[EvtSpec]):
    @property
    def description(self) -> str:
        tail = f"Pareto tail on the worst {percent(self.spec.tail_fraction)}"
        return f"Extreme value, {tail}, {self.window_words()}{self.vol_words}"

    def distribution(self, held: Holdings) -> LossDistribution:
        losses = self.losses(held)
        fitted, tail = self._fitted(losses)
        if tail.capped and held.scale is None:
            self.warn(
                "heavy-tail",
                f"on some dates the tail is so heavy that ES would be close to infinite. Its shape "
                f"is capped at {MAX_SHAPE} there. Lengthen the window, or use adaptive.",
            )
        tied = losses[tail.tied_at_threshold]
        if held.scale is None and len(tied) and tied.max() > 1e-9 * held.gross.max():
            self.warn(
                "tied-tail",
                "on some dates most of the tail is scenarios of no move, so no law can be fitted "
                "to it, and the scenarios themselves are used. Lower tail_fraction.",
            )
        return Bounded(fitted, np.where(held.all_long, held.gross, np.inf))

    def reuse(self, held: Holdings) -> Reuse:
        return "roughly" if held.structure.costly else "never"

    def breakdown(self, held: Holdings) -> Breakdown:
        return replace(super().breakdown(held), fit=lambda losses: self._fitted(losses)[0])

    def _fitted(self, losses: FloatArray) -> tuple[LossDistribution, ParetoTail]:
        tail = ParetoTail(losses, self.spec.tail_fraction)
        if len(dates := np.flatnonzero(tail.tied_at_threshold)):
            return Patched(tail, dates, Scenarios(losses[dates], rule="unbiased")), tail
        return tail, tail
