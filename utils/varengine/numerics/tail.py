"""The tail arithmetic of weighted scenarios. Losses are positive, and sorted worst first.

`tail` is one minus the confidence level. Weights broadcast against the losses, which need
only reach a little past the tail.
"""

import math
from typing import Literal

import numpy as np

from varengine.base.arrays import FloatArray, IntArray

QuantileRule = Literal["empirical", "linear", "unbiased"]

# In floats, 10 x (1 - 0.9) < 1 and 500 x (1 - 0.99) > 5.
ROUNDING = 1e-12


def scenarios_needed(count: int, tail: float) -> int:
    """Return how many of the worst of `count` equal scenarios any quantile rule can look at."""
    return min(count, math.ceil(count * tail + ROUNDING * count) + 2)


def boundary(weights: FloatArray, tail: float) -> IntArray:
    """Return each row's index of the first scenario that does not fit wholly within the tail."""
    inside = (np.cumsum(weights, axis=-1) <= tail + ROUNDING).sum(axis=-1, keepdims=True)
    rank: IntArray = np.minimum(inside, weights.shape[-1] - 1)
    return rank


def value_at_risk(worst: FloatArray, weights: FloatArray, tail: float) -> FloatArray:
    """Return each date's smallest loss that scenarios of total weight at most `tail` exceed.

    With N equal weights it is the (floor(N x tail) + 1)-th worst:

    >>> value_at_risk(np.arange(100.0, 0, -1)[None], np.full(100, 0.01), 0.05)
    array([95.])
    """
    return np.take_along_axis(worst, np.atleast_2d(boundary(weights, tail)), axis=-1)[:, 0]


def interpolation(count: int, tail: float, rule: QuantileRule) -> tuple[int, int, float]:
    """Return the two ranks that `linear` or `unbiased` lies between, and the second's weight."""
    rank = (count - 1) * tail if rule == "linear" else (count + 1) * tail - 1
    rank = min(max(rank, 0.0), count - 1.0)
    return int(rank), min(int(rank) + 1, count - 1), rank - int(rank)


def interpolated_var(worst: FloatArray, count: int, tail: float, rule: QuantileRule) -> FloatArray:
    """Return each date's VaR by type 7 (`linear`) or 6 (`unbiased`) of Hyndman and Fan (1996)."""
    first, second, share = interpolation(count, tail, rule)
    return worst[:, first] + share * (worst[:, second] - worst[:, first])


def tail_shares(weights: FloatArray, tail: float) -> FloatArray:
    """Return each scenario's share of the tail, with the boundary scenario counted in part."""
    shares: FloatArray = np.clip(tail - (np.cumsum(weights, axis=-1) - weights), 0, weights) / tail
    return shares


def expected_shortfall(worst: FloatArray, weights: FloatArray, tail: float) -> FloatArray:
    """Return each date's mean of exactly the worst `tail` of the weight (Acerbi and Tasche, 2002).

    Written as VaR plus the mean excess over it, so that rounding never puts it below VaR.

    >>> expected_shortfall(np.arange(100.0, 0, -1)[None], np.full(100, 0.01), 0.05).round(9)
    array([98.])
    """
    var = value_at_risk(worst, weights, tail)
    excess = np.maximum(worst - var[:, None], 0)
    shortfall: FloatArray = var + np.vecdot(excess, weights) / tail
    return shortfall
