"""Tests of the whole forecast distribution, through its PIT."""

import numpy as np
from scipy.special import log_ndtr, ndtri

from varengine.arrays import FloatArray
from varengine.validation.result import Outcome, chi_square, undefined


def inside_the_unit_interval(pit: FloatArray) -> FloatArray:
    """A loss beyond every scenario has a PIT of 0. It gets half of the smallest other one."""
    return np.asarray(np.maximum(pit, pit[pit > 0].min(initial=1 / len(pit)) / 2))


def berkowitz_tail(pit: FloatArray, tail: float) -> Outcome:
    """Is the lower tail of the PIT's normal scores that of N(0, 1)? (Berkowitz, 2001).

    Scores above the tail are censored. The alternative is a normal of any mean and variance.
    """
    from scipy.optimize import minimize

    if len(pit) * tail < 1:
        return undefined("It needs enough dates, without overlap, to expect an exception.")
    scores, cut = ndtri(pit[pit < tail]), ndtri(tail)
    censored = len(pit) - len(scores)

    def deviance(point: FloatArray) -> float:
        shift, log_precision = point
        precision = np.exp(log_precision)
        inside = len(scores) * log_precision - ((precision * scores - shift) ** 2).sum() / 2
        return float(-2 * (inside + censored * log_ndtr(shift - precision * cut)))

    start = np.zeros(2)
    best = minimize(deviance, start, bounds=[(-1e3, 1e3), (-6, 6)]).fun if len(scores) else 0.0
    return chi_square(deviance(start) - best, 2)
