"""The Basel Committee's traffic light, plus factor, multiplier and desk test."""

from typing import NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.validation.statistics.null import count_distribution

ZONES = ("green", "amber", "red")
BASEL_DAYS = 250
_PLUS_FACTORS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.0)
_MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.0)


class ZoneBounds(NamedTuple):
    """The first count that is amber, and the first that is red."""

    amber: int
    red: int

    def zones(self, counts: IntArray | int) -> IntArray:
        """Indices into ZONES."""
        return np.asarray(np.searchsorted(self, counts, side="right"))


def zone_bounds(observations: int, tail: float, horizon: int = 1) -> ZoneBounds:
    """Where a correct model's cumulative probability reaches 95% and 99.99%.

    >>> zone_bounds(250, 0.01)
    ZoneBounds(amber=5, red=10)
    """
    cumulative = np.cumsum(count_distribution(observations, tail, horizon, "normal"))
    # No exceptions at all is green, however few the dates.
    amber, red = np.maximum(cumulative.searchsorted([0.95, 0.9999]), 1)
    return ZoneBounds(int(amber), int(red))


def zone(exceptions: int, observations: int, tail: float, horizon: int) -> str:
    """Return the traffic light's colour for this many exceptions (BCBS 1996)."""
    return ZONES[int(zone_bounds(observations, tail, horizon).zones(exceptions))]


def plus_factor(exceptions: int) -> float:
    """Return the multiplier's add-on for one-day 99% VaR over 250 days (BCBS 1996, table 2)."""
    return _PLUS_FACTORS[min(exceptions, 10)]


def multiplier(exceptions: IntArray | int) -> FloatArray:
    """Return the capital multiplier for each count, for one-day 99% VaR over 250 days (MAR32.9)."""
    return np.asarray(np.take(_MULTIPLIERS, exceptions, mode="clip"))


def desk_passes(exceptions_at_99: int, exceptions_at_97_5: int) -> bool:
    """Whether a desk keeps its internal model, on 250 days of one-day VaR (MAR32.19)."""
    return exceptions_at_99 <= 12 and exceptions_at_97_5 <= 30
