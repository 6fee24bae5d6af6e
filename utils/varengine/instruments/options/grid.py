"""The sum of many European options on one underlier, as a smooth function of its move.

Each option is valued at a few Chebyshev nodes across its underlier's scenarios, and only the sum
is interpolated. The nearer its expiry, the more nodes an option takes.
"""

from typing import NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.numerics import chebyshev
from varengine.pricing.options import black_scholes
from varengine.pricing.options.black_scholes import Terms

# The sizes of grid, and the nodes for each standard deviation that the scenarios span. They are
# judgements: `error` shows where they fall short, and those options are then valued directly.
NODES = np.array([12, 16, 20, 24, 32, 48, 64, 96, 128])
NODES_PER_DEVIATION = 5.5


class Interpolated(NamedTuple):
    values: FloatArray
    """Dates x underliers x scenarios: the value of the options that were `used`."""
    used: BoolArray
    """Dates x options."""
    error: FloatArray
    """For each date: an estimate of the most by which the values are off, in all."""


def interpolated(
    terms: Terms, held: FloatArray, underlier: IntArray, log_growth: FloatArray
) -> Interpolated:
    """`terms` and `held` are dates x options, and `log_growth` dates x underliers x scenarios."""
    dates, underliers, scenarios = log_growth.shape
    low, high = log_growth.min(axis=2), log_growth.max(axis=2)
    middle, half = (high + low) / 2, np.maximum((high - low) / 2, 1e-9)
    # A price bends over one standard deviation, so the nodes follow how many the scenarios span.
    spread = terms.vol * np.sqrt(np.maximum(terms.years, 0))
    deviations = half[:, underlier] / np.clip(spread, 1e-12, 0.5)
    size = NODES.searchsorted(8 + NODES_PER_DEVIATION * deviations)
    used = (held != 0) & (size < NODES.searchsorted(scenarios // 2, side="right"))
    series = np.zeros((dates * underliers, NODES[size[used].max(initial=0)]))
    error = np.zeros(dates * underliers)
    order = np.argsort(underlier, kind="stable")
    for index in np.unique(size[used]):
        count = NODES[index]
        day, option = np.nonzero((used & (size == index))[:, order])
        option = order[option]
        cell = day * underliers + underlier[option]
        firsts = np.flatnonzero(np.diff(cell, prepend=-1))
        logs = middle.reshape(-1, 1) + half.reshape(-1, 1) * chebyshev.nodes(count)
        own = Terms(*(field[day, option, None] for field in terms))
        values = black_scholes.price(own, np.exp(logs)[cell], logs[cell])
        values *= held[day, option, None]
        part = np.add.reduceat(values, firsts) @ chebyshev.to_coefficients(count).T
        series[cell[firsts], :count] += part
        error[cell[firsts]] += np.abs(part[:, -2:]).sum(axis=1)
    points = (log_growth - middle[..., None]) / half[..., None]
    values = chebyshev.evaluate(series, points.reshape(-1, scenarios)).reshape(points.shape)
    return Interpolated(values, used, error.reshape(dates, -1).sum(axis=1))
