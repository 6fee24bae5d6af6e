"""Moves a window's outer losses and gains, by rank, towards those of books in general.

Losses are in volatilities. Ten points in a thousand make a noisy quantile, and half of the noise
goes this way.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtrit

from varengine.base.arrays import FloatArray, IntArray
from varengine.numerics.scenarios import RollingScenarios, Scenarios, largest

# Books in general: losses in mean absolute moves are SPREAD x t(DOF), and SKEW more for a long
# book. These are empirical choices, not derived; docs/choosing-a-model.md has the evidence.
DOF, SPREAD, SKEW = 5, 0.87, 0.07
# A scenario that is less than a third of the pooled one is not raised further.
_LARGEST_RATIO = 3.0


@dataclass(frozen=True)
class PooledTail:
    """Shrinks the outer order statistics of `count` scenarios towards `scale` x a t law's.

    `net`, from -1 for a short book to 1 for a long one, and `weight`, the share of the gap that is
    closed, have a value for each date. `side` is 1 for losses and -1 for gains.
    """

    count: int
    scale: float
    net: FloatArray
    weight: FloatArray

    @cached_property
    def _ranks(self) -> tuple[FloatArray, FloatArray]:
        """For the outer fifth: the pooled quantile, and a fade from the outer tenth on."""
        tails = np.arange(1, (self.count + 1) // 5 + 1) / (self.count + 1)
        return -self.scale * SPREAD * stdtrit(DOF, tails), np.clip(2 - 10 * tails, 0, 1)

    @property
    def depth(self) -> int:
        """The number of scenarios on each side that pooling moves."""
        return len(self._ranks[0])

    def of_side(self, outer: FloatArray, side: int, dates: IntArray | slice) -> FloatArray:
        """The factors of one side's sizes, which are sorted largest first, and at most `depth`."""
        quantiles, fade = (part[: outer.shape[1]] for part in self._ranks)
        pooled = quantiles * (1 + SKEW * side * self.net[dates, None])
        gap = np.divide(pooled, outer, out=np.ones(outer.shape), where=outer > 1e-150)
        share = self.weight[dates, None] * fade
        return np.asarray(1 + share * (np.minimum(gap, _LARGEST_RATIO) - 1))

    def factors(self, losses: FloatArray, dates: IntArray | slice) -> FloatArray:
        """Return what each of `losses`, which is dates x scenarios, is multiplied by."""
        order, factors = np.argsort(losses, axis=1), np.ones(losses.shape)
        rows = np.arange(len(losses))[:, None]
        for side, ranked in ((1, order[:, ::-1]), (-1, order)):
            outer = rows, ranked[:, : self.depth]
            factors[outer] = self.of_side(side * losses[outer], side, dates)
        return factors

    def largest_factors(self, losses: FloatArray) -> FloatArray:
        """The most that each loss is multiplied by, whatever its rank."""
        gap = (1 + SKEW) * self._ranks[0].max(initial=0) / np.maximum(np.abs(losses), 1e-150)
        return np.asarray(1 + self.weight.max() * (np.clip(gap, 1, _LARGEST_RATIO) - 1))

    def rolling(self, series: FloatArray) -> Scenarios:
        """Return the pooled scenarios of each successive window of one series of losses."""
        return _PooledWindows(self, series)


class _PooledWindows(Scenarios):
    """The successive windows of one series, of which only the outer scenarios are ever sorted."""

    def __init__(self, pool: PooledTail, series: FloatArray) -> None:
        self.pool, self.plain = pool, RollingScenarios(series, pool.count, "unbiased")
        super().__init__(self.plain.losses, None, "unbiased")

    def _largest(self, needed: int) -> FloatArray:
        every = slice(None)
        # Beyond the outer tenth, pooling can change the order.
        if needed > self.pool.depth // 2:
            losses = self.losses * self.pool.factors(self.losses, every)
            return largest(losses, np.arange(len(losses)), needed)
        worst = self.plain.each_largest(needed)
        return worst * self.pool.of_side(worst, 1, every)

    def cdf(self, loss: FloatArray) -> FloatArray:
        pool, below = self.pool, np.rint(self.plain.cdf(loss) * self.count)
        # Pooling keeps signs, and takes no scenario nearer to 0 than itself or its pooled one.
        inner = np.abs(loss) < (1 - SKEW) * pool._ranks[0].min(initial=np.inf)
        for side, outside in ((1, self.count - below), (-1, below)):
            dates = np.flatnonzero((side * loss > 0) & ~(inner & (outside >= pool.depth)))
            if len(dates) and pool.depth:
                windows = sliding_window_view(side * self.plain.series, pool.count)
                outer = largest(windows, dates, pool.depth)
                pooled, limit = side * outer * pool.of_side(outer, side, dates), loss[dates, None]
                below[dates] += (pooled < limit).sum(axis=1) - (side * outer < limit).sum(axis=1)
        return np.asarray(below / self.count)
