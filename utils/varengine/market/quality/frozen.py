"""Finds a feed that has stopped, but still adds dates with its last values."""

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray

_FEWEST_REPEATS = 3
"""A traded price closes unchanged about one day in fifty, so fewer in all may well be chance."""


def frozen_days(values: FloatArray, observed: BoolArray, weights: FloatArray, share: float) -> int:
    """Count the last dates on which series with at least `share` of the weight all repeat.

    `values` and `observed` are dates x series. A value that was carried over a gap is no repeat,
    and a series that has never moved, such as a money fund's price, is left aside.
    """
    moves = np.abs(np.diff(values, axis=0))[::-1] > 0
    live = moves.any(axis=0) & (weights > 0)
    if not live.any():
        return 0
    since, weights = moves[:, live].argmax(axis=0), weights[live]
    quoted = np.cumsum(observed[::-1][: since.max() + 1, live], axis=0)
    repeats = np.where(since > 0, quoted[since - 1, np.arange(len(since))], 0)
    for days in np.unique(repeats[repeats > 0])[::-1]:
        still = repeats >= days
        enough = weights[still].sum() >= share * weights.sum()
        if enough and days * still.sum() >= _FEWEST_REPEATS:
            return int(days)
    return 0
