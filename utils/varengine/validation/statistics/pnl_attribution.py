"""Basel's P&L attribution test (MAR32.34 to 32.44): is the engine's P&L like the desk's?"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from varengine.base.arrays import FloatArray

# A judgement: Basel itself asks for 250.
FEWEST_DATES = 20


class AttributionTest(NamedTuple):
    """The two metrics of the test, with the dates behind them and the zone that they give."""

    dates: int
    spearman: float
    ks: float
    zone: str


def spearman(first: FloatArray, second: FloatArray) -> float:
    """The correlation of the ranks, with ties sharing their mean. NaN if either is constant."""
    a, b = (pd.Series(x).rank().to_numpy() - (len(x) + 1) / 2 for x in (first, second))
    return float(a @ b / spread) if (spread := math.sqrt((a @ a) * (b @ b))) else math.nan


def kolmogorov_smirnov(first: FloatArray, second: FloatArray) -> float:
    """The largest gap between the distribution functions of two samples of one size."""
    points = np.concatenate([first, second])
    a, b = (np.sort(x).searchsorted(points, side="right") for x in (first, second))
    # Whole counts, so that 30 in 250 is exactly the bound of 0.12.
    return int(np.abs(a - b).max()) / len(first)


def zone(correlation: float, distance: float) -> str:
    """Return the zone of a Spearman correlation and a Kolmogorov-Smirnov distance (MAR32.42).

    >>> zone(0.81, 0.08), zone(0.80, 0.08), zone(0.70, 0.12), zone(0.99, 0.124)
    ('green', 'amber', 'amber', 'red')
    """
    if correlation > 0.80 and distance < 0.09:
        return "green"
    return "amber" if correlation >= 0.70 and distance <= 0.12 else "red"


def attribution_test(desk: FloatArray, engine: FloatArray) -> AttributionTest:
    """Compare the desk's P&L with the engine's, both in money and on the same dates."""
    correlation, distance = spearman(desk, engine), kolmogorov_smirnov(desk, engine)
    judged = zone(correlation, distance) if len(desk) >= FEWEST_DATES else "too little data"
    return AttributionTest(len(desk), correlation, distance, judged)
