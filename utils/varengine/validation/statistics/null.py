"""What a correct model's exceptions look like, with the overlap of multi-day P&L.

One long, seeded history of independent daily returns is summed over the horizon. Its exceptions
are kept, and stretches of it serve as samples of any length. Each case is computed once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.validation.statistics.coverage import binomial_pmf

NullLaw = Literal["normal", "t4"]
LAWS: tuple[NullLaw, ...] = ("normal", "t4")
# The seed is arbitrary. The sizes are judgements of precision against time and memory.
SEED = 1996
DAYS = 12_000_000
STRETCHES = 200_000
SMALLEST_P = 1e-5
"""A simulation of this size cannot tell smaller p-values apart."""
_CHUNK = 250_000
"""The days that are drawn at once. It divides DAYS, and the draws depend on it."""
_GRID = 1 << 16
"""The points of the FFT. One size fills at most half of them, so that sums seldom wrap round."""


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The distribution of a statistic under a correct model."""

    values: FloatArray
    """Rising."""
    beyond: FloatArray
    """The probability of each value or more."""
    smallest_p: float = 1e-12
    """The floor of its p-values. Below this default, the FFT gives only rounding errors."""

    @classmethod
    def of_draws(cls, draws: FloatArray) -> "NullDistribution":
        values = np.sort(draws) if len(draws) else np.array([np.inf])
        return cls(values, np.arange(len(values), 0, -1) / len(values), SMALLEST_P)

    def at_least(self, statistic: float) -> float:
        # A value that equals the statistic, but for rounding, counts.
        index = int(self.values.searchsorted(statistic - 1e-9))
        beyond = float(self.beyond[index]) if index < len(self.values) else 0.0
        return min(1.0, max(beyond, self.smallest_p))

    def quantile(self, level: float) -> float:
        return float(self.values[max(0, int((self.beyond > 1 - level).sum()) - 1)])


def compound(
    trials: int, chance: float, survival: Callable[[FloatArray], FloatArray], reach: float = 1
) -> NullDistribution:
    """A sum over its mean, by FFT. Each trial adds, with that chance, a size whose mean is 1.

    `reach` stretches the grid, for a very fat tail.
    """
    mean = trials * chance
    # The grid spans twice the mean sum, and 100 mean sizes more for a single large one.
    step = reach * (2 * mean + 100) / _GRID
    beyond = np.minimum(survival((np.arange(_GRID // 2) + 0.5) * step), 1.0)
    severity = np.fft.rfft(-np.diff(beyond, prepend=1.0, append=0.0), _GRID)
    pmf = np.maximum(np.fft.irfft((1 - chance + chance * severity) ** trials), 0)
    return NullDistribution((np.arange(_GRID) + 0.5) * step / mean, np.cumsum(pmf[::-1])[::-1])


def _daily_returns(law: NullLaw, rng: np.random.Generator, size: int) -> FloatArray:
    normal = rng.standard_normal(size, dtype=np.float32)
    if law == "normal":
        return normal
    # t(4) is a normal over the root of chi-square(4) / 4, and chi-square(4) is -2 ln(U1 U2).
    # The uniforms are kept off 0 and 1, where the logarithm is infinite or nil.
    uniform = rng.random((2, size), dtype=np.float32) * np.float32(0.999999) + np.float32(1e-9)
    return np.asarray(normal / np.sqrt(-np.log(uniform[0] * uniform[1]) / 2))


@lru_cache(maxsize=2)
def _horizon_returns(horizon: int, law: NullLaw) -> FloatArray:
    rng = np.random.default_rng([SEED, LAWS.index(law)])
    sums = np.empty(DAYS, dtype=np.float32)
    earlier = _daily_returns(law, rng, horizon)
    for start in range(0, DAYS, _CHUNK):
        daily = np.concatenate([earlier, _daily_returns(law, rng, _CHUNK)])
        if horizon == 1:
            sums[start : start + _CHUNK] = daily[1:]
        else:
            totals = np.cumsum(daily, dtype=np.float64)
            sums[start : start + _CHUNK] = totals[horizon:] - totals[:-horizon]
        earlier = daily[-horizon:]
    return sums


@dataclass(frozen=True, eq=False)
class SimulatedExceptions:
    """A correct model's exceptions over DAYS simulated days: a long book's, then a short book's."""

    days: IntArray
    severity: FloatArray
    """Each one's loss over the true ES."""

    def stretches(self, length: int) -> tuple[IntArray, IntArray]:
        """Where each sample's exceptions start and stop."""
        starts = np.linspace(0, 2 * DAYS - length, STRETCHES).astype(np.int64)
        return self.days.searchsorted(starts), self.days.searchsorted(starts + length)


@lru_cache(maxsize=8)
def history(horizon: int, tail: float, law: NullLaw) -> SimulatedExceptions:
    """Simulate the exceptions of the true VaR of overlapping `horizon`-day returns."""
    returns = _horizon_returns(horizon, law)
    # A first cut spares sorting every day. It keeps twice the share wanted, and a margin.
    rough = np.quantile(np.abs(returns[:_CHUNK]), max(0.0, 1 - 4 * tail - 0.002))
    days = np.flatnonzero((returns >= rough) | (returns <= -rough))
    sizes = np.abs(returns[days])
    wanted = min(max(1, round(2 * tail * DAYS)), len(sizes))
    days = days[sizes >= np.partition(sizes, -wanted)[-wanted]]
    losses, short = np.abs(returns[days]).astype(np.float64), returns[days] > 0
    return SimulatedExceptions(
        np.concatenate([days[~short], days[short] + DAYS]),
        np.concatenate([losses[~short], losses[short]]) / losses.mean(),
    )


@lru_cache(maxsize=256)
def count_distribution(observations: int, tail: float, horizon: int, law: NullLaw) -> FloatArray:
    """The probability of each count of exceptions. Exact without overlap."""
    if horizon == 1:
        return binomial_pmf(observations, tail)
    first, stop = history(horizon, tail, law).stretches(observations)
    return np.bincount(stop - first, minlength=observations + 1) / STRETCHES
