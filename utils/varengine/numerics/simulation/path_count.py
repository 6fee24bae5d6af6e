"""How many paths bring a simulated VaR's standard error down to a target, told from one run."""

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.numerics.simulation.steering import TWISTED_SHARE

TARGET = 0.001
"""The standard error, as a share of VaR."""
COUNTS = (512, *(1280 << doubling for doubling in range(7)), 100_000)
"""Few, since the draws for each are kept."""
_BATCHES = 8
# The tail probabilities, as multiples of VaR's, between which the losses' density is measured.
_AROUND = np.array([1.25, 1.1, 1.0, 0.9, 0.8])


def relative_error(losses: FloatArray, weights: FloatArray, tail: float, twisted: bool) -> float:
    """Return VaR's standard error over VaR, from one date's simulated losses and their weights.

    It is the standard error of the probability beyond VaR, over the density there.

    The paths are in the order of their strata, or else as `Twist.apply` leaves them.
    """
    order = np.argsort(-losses)
    ranks = np.cumsum(weights[order]).searchsorted(tail * _AROUND)
    thresholds = losses[order[np.minimum(ranks, len(order) - 1)]]
    low, _, var, _, high = thresholds
    if high == low:
        return 0.0
    if twisted:
        # Runs of Sobol points are each even, so their spread overstates the whole's error a little.
        cut = int(TWISTED_SHARE * len(losses))
        parts = np.split(weights * (losses > thresholds[:, None]), [cut], axis=1)
        batches = sum(part.reshape(len(part), _BATCHES, -1).sum(axis=2) for part in parts)
        variance = _BATCHES * np.var(batches, axis=1, ddof=1).mean()
    else:
        # Neighbouring strata that fall on opposite sides, on average over the thresholds between.
        crossed = np.abs(np.diff(np.clip(losses, low, high))) / (high - low)
        variance = crossed @ weights[1:] ** 2 / 2
    density = tail * (_AROUND[0] - _AROUND[-1]) / (high - low)
    return float(np.sqrt(variance) / density / max(abs(var), 1e-300))


def next_count(count: int, error: float, most: int) -> int:
    """Return the paths to try after `count` gave this relative error: `count` if they will do."""
    wanted = count * min(error / TARGET, 1e3) ** 2
    return max(count, min(next((c for c in COUNTS if c >= wanted), most), most))
