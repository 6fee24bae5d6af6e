"""What every model produces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.numerics.closed_form import standardised


class LossDistribution(Protocol):
    """The distribution of the loss on each date of a block. A loss is positive; a gain negative."""

    def var(self, level: float) -> FloatArray:
        """The loss that is exceeded with probability 1 - level."""

    def es(self, level: float) -> FloatArray:
        """The mean of the worst 1 - level of the losses."""

    def cdf(self, loss: FloatArray) -> FloatArray:
        """The probability of a loss strictly below the given one, so that PIT is 1 - cdf."""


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


@dataclass(frozen=True)
class Patched:
    """One distribution, but for some dates that have another."""

    whole: LossDistribution
    dates: IntArray
    patch: LossDistribution

    def _joined(self, whole: FloatArray, patch: FloatArray) -> FloatArray:
        joined = np.array(whole)
        joined[self.dates] = patch
        return joined

    def var(self, level: float) -> FloatArray:
        return self._joined(self.whole.var(level), self.patch.var(level))

    def es(self, level: float) -> FloatArray:
        return self._joined(self.whole.es(level), self.patch.es(level))

    def cdf(self, loss: FloatArray) -> FloatArray:
        return self._joined(self.whole.cdf(loss), self.patch.cdf(loss[self.dates]))


@dataclass(frozen=True)
class Bounded:
    """A fitted law, of a loss that cannot be more than `most`."""

    fitted: LossDistribution
    most: FloatArray

    def var(self, level: float) -> FloatArray:
        return np.minimum(self.fitted.var(level), self.most)

    def es(self, level: float) -> FloatArray:
        return np.minimum(self.fitted.es(level), self.most)

    def cdf(self, loss: FloatArray) -> FloatArray:
        return np.where(loss > self.most, 1.0, self.fitted.cdf(loss))


@dataclass(frozen=True)
class Joined:
    """Groups of dates, each with a distribution of its own."""

    parts: Sequence[tuple[IntArray, LossDistribution]]

    def _each(self, measure: Callable[[IntArray, LossDistribution], FloatArray]) -> FloatArray:
        joined = np.empty(sum(len(dates) for dates, _ in self.parts))
        for dates, part in self.parts:
            joined[dates] = measure(dates, part)
        return joined

    def var(self, level: float) -> FloatArray:
        return self._each(lambda _, part: part.var(level))

    def es(self, level: float) -> FloatArray:
        return self._each(lambda _, part: part.es(level))

    def cdf(self, loss: FloatArray) -> FloatArray:
        return self._each(lambda dates, part: part.cdf(loss[dates]))
