"""The model confidence set (Hansen, Lunde and Nason, 2011), by the range statistic."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from varengine.base.arrays import FloatArray
from varengine.validation.statistics.null import SEED

BOOTSTRAPS = 1000


@lru_cache(maxsize=1)
def _times_drawn(dates: int, block: int) -> NDArray[np.uint8]:
    """How often each stationary bootstrap draws each date. The draws are those of `arch`."""
    rng, indices = np.random.default_rng(SEED), np.arange(dates)
    counts = np.empty((BOOTSTRAPS, dates), dtype=np.uint8)
    for row in counts:
        starts = rng.integers(dates, size=dates)
        opens = rng.random(dates) <= 1 / block
        opens[0] = True
        first = np.flatnonzero(opens)
        shifts = np.repeat(starts[first] - first, np.diff(first, append=dates))
        row[:] = np.bincount(indices + shifts, minlength=2 * dates).reshape(2, dates).sum(axis=0)
    return counts


def confidence_set(scores: FloatArray, overlap: int) -> FloatArray:
    """Each row's p-value: the largest so far when it leaves, as the worst model leaves in turn."""
    # Twin models stay or leave together.
    scaled = (scores / (np.abs(scores).mean() or 1.0)).round(10)
    distinct, twin = np.unique(scaled, axis=0, return_inverse=True)
    p_values, left, dates = np.ones(len(distinct)), list(range(len(distinct))), scores.shape[1]
    if len(distinct) == 1:
        return np.ones(len(scores))
    counts = _times_drawn(dates, max(int(np.sqrt(dates)), 2 * overlap))
    means = distinct.mean(axis=1)
    errors = np.vstack([part @ distinct.T for part in np.array_split(counts, 50)]) / dates - means
    noise = errors[:, :, None] - errors[:, None, :]
    spread = np.maximum(np.sqrt((noise**2).mean(axis=0)), 1e-12)
    worse, noise, largest = (means[:, None] - means) / spread, noise / spread, 0.0
    while len(left) > 1:
        pairs = worse[np.ix_(left, left)]
        by_chance = noise[:, left][:, :, left].max(axis=(1, 2))
        largest = max(largest, float((by_chance > pairs.max()).mean()))
        p_values[left.pop(int(pairs.max(axis=1).argmax()))] = largest
    return np.asarray(p_values[twin])
