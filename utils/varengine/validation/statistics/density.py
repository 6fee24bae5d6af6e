"""Tests of the whole forecast distribution, through its PIT."""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri

from varengine.base.arrays import FloatArray
from varengine.validation.statistics.result import Outcome, chi_square, least_deviance, undefined


def inside_the_unit_interval(pit: FloatArray) -> FloatArray:
    """Return the PITs with each 0, a loss beyond every scenario, raised to half of the least other.

    It is raised to no more than 1 / (2 x dates).
    """
    return np.asarray(np.maximum(pit, pit[pit > 0].min(initial=1 / len(pit)) / 2))


def berkowitz_tail(pit: FloatArray, tail: float) -> Outcome:
    """Is the lower tail of the PIT's normal scores that of N(0, 1)? (Berkowitz, 2001).

    Scores above the tail are censored. The alternative is a normal of any mean and variance.
    """
    if len(pit) * tail < 1:
        return undefined("It needs enough dates, without overlap, to expect an exception.")
    scores, cut = ndtri(pit[pit < tail]), ndtri(tail)
    censored = len(pit) - len(scores)

    def deviance(shift: float, precision: float) -> float:
        inside = len(scores) * math.log(precision) - ((precision * scores - shift) ** 2).sum() / 2
        return float(-2 * (inside + censored * log_ndtr(shift - precision * cut)))

    def at_the_best_shift(log_precision: float) -> float:
        precision = math.exp(log_precision)
        gap = _best_gap(precision * float(scores.mean() - cut), censored / len(scores))
        return deviance(gap + precision * cut, precision)

    best = least_deviance(at_the_best_shift, -6, 6) if len(scores) else 0.0
    return chi_square(deviance(0, 1) - best, 2)


def _best_gap(centre: float, odds: float) -> float:
    """The x that maximises odds * log Phi(x) - (x - centre)^2 / 2.

    The slope is convex and falling, so Newton's steps from `centre` rise straight to its root.
    """
    gap = centre
    for _ in range(50):
        mills = math.sqrt(2 / math.pi) / float(erfcx(-gap / math.sqrt(2)))
        step = (centre - gap + odds * mills) / (1 + odds * mills * (gap + mills))
        gap += step
        if abs(step) < 1e-9:
            break
    return gap
