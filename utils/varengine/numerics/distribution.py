"""What every model produces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.numerics.closed_form import standardised


class LossDistribution(Protocol):
    """The distribution of the loss on each date of a block. A loss is positive; a gain negative.

    Each method returns a value for each date. Losses are in money, and `level` is a confidence
    level such as 0.99.
    """

    def var(self, level: float) -> FloatArray:
        """The loss that is exceeded with probability 1 - level."""

    def es(self, level: float) -> FloatArray:
        """The mean of the worst 1 - level of the losses."""

    def cdf(self, loss: FloatArray) -> FloatArray:
        """The probability of a loss strictly below the given one, so that PIT is 1 - cdf."""


@dataclass(frozen=True)
class Rescaled:
    """The losses of `standard` are multiplied by `scale`, which has a value for each date."""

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
    """The distribution is `whole`, except at the indices `dates`, where it is `patch`."""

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
    """A fitted law's VaR and ES are capped at `most`, the largest possible loss on each date."""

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
    """Each group of dates, given by its indices, has a distribution of its own."""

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
