"""Polynomial interpolation on Chebyshev points of the first kind, over [-1, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from varengine.base.arrays import FloatArray

# A long series is evaluated as a polynomial of _ORDER terms on each of _CELLS equal cells.
_CELLS, _ORDER = 128, 6
_CACHE_POINTS = 16_000


@cache
def nodes(count: int) -> FloatArray:
    """Return `count` Chebyshev points of the first kind, rising within (-1, 1)."""
    return chebyshev.chebpts1(count)


@cache
def to_coefficients(count: int) -> FloatArray:
    """Return the count x count matrix from values at the nodes to the series' coefficients."""
    return np.linalg.inv(chebyshev.chebvander(nodes(count), count - 1))


def basis(points: FloatArray, count: int) -> FloatArray:
    """Return the weight of each node's value, on a new last axis, in the value at each point."""
    return np.asarray(chebyshev.chebvander(points, count - 1) @ to_coefficients(count))


@cache
def _to_cells(count: int) -> FloatArray:
    """The matrix from a series to a short polynomial on each cell, in the offset within it."""
    within = (nodes(_ORDER) + 1) / 2
    points = (np.arange(_CELLS)[:, None] + within) * (2 / _CELLS) - 1
    fit = np.linalg.inv(np.vander(within))
    return np.asarray(fit @ chebyshev.chebvander(points, count - 1)).reshape(-1, count).T.copy()


def evaluate(series: FloatArray, points: FloatArray) -> FloatArray:
    """Evaluate each row of `series` (rows x terms) at its own row of `points`, within [-1, 1].

    It is for series whose terms have died away by the 128th.
    """
    cells = (series @ _to_cells(series.shape[1])).reshape(-1, _ORDER)
    result = np.empty(points.shape)
    step = max(1, _CACHE_POINTS // points.shape[1])
    for start in range(0, len(points), step):
        within = (points[start : start + step] + 1) * (_CELLS / 2)
        cell = np.minimum(within.astype(np.intp), _CELLS - 1)
        within -= cell
        cell += _CELLS * np.arange(start, start + len(cell))[:, None]
        powers, value = cells.take(cell, axis=0), result[start : start + step]
        np.multiply(powers[..., 0], within, out=value)
        for order in range(1, _ORDER - 1):
            value += powers[..., order]
            value *= within
        value += powers[..., -1]
    return result
