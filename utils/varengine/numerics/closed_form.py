"""Loss distributions that are a rising function of one standard law."""

from dataclasses import dataclass

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.numerics.laws import Law


def standardised(excess: FloatArray, scale: FloatArray) -> FloatArray:
    """Return excess / scale, or an infinity where a zero scale makes the loss certain."""
    certain = np.where(excess > 0, np.inf, -np.inf)
    return np.asarray(np.divide(excess, scale, out=certain, where=scale > 0))


@dataclass(frozen=True)
class LocationScale:
    """The loss is mean + scale x Z, where mean and scale are in money, one for each date."""

    mean: FloatArray
    scale: FloatArray
    law: Law

    def var(self, level: float) -> FloatArray:
        return self.mean + self.scale * self.law.quantile(level)

    def es(self, level: float) -> FloatArray:
        return self.mean + self.scale * self.law.tail_mean(level)

    def cdf(self, loss: FloatArray) -> FloatArray:
        return self.law.cdf(standardised(loss - self.mean, self.scale))


@dataclass(frozen=True)
class LogLocationScale:
    """The loss of a holding, long or short, whose log return is drift -/+ scale x Z.

    Each array has a value for each date, and `value` is in money. It is lognormal for normal Z.
    """

    value: FloatArray
    drift: FloatArray
    scale: FloatArray
    law: Law

    @property
    def _slope(self) -> FloatArray:
        return np.asarray(-np.sign(self.value) * self.scale)

    def var(self, level: float) -> FloatArray:
        return -self.value * np.expm1(self.drift + self._slope * self.law.quantile(level))

    def es(self, level: float) -> FloatArray:
        growth = np.exp(self.drift) * self.law.tail_growth(level, self._slope)
        var = self.var(level)
        # With next to no variance, rounding alone decides which of the two is larger.
        return np.where(self.scale > 1e-12, self.value * (1 - growth), var)

    def cdf(self, loss: FloatArray) -> FloatArray:
        ratio = np.divide(-loss, self.value, out=np.zeros(len(loss)), where=self.value != 0)
        log_return = np.log1p(np.maximum(ratio, -1 + 1e-16))
        excess = np.sign(self.value) * (self.drift - log_return)
        return self.law.cdf(standardised(excess, np.abs(self._slope)))
