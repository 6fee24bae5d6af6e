"""Textbook tests of whether exceptions come independently. `hits` marks them, date by date."""

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray
from varengine.validation.statistics.coverage import kupiec_pof, kupiec_tuff, log_likelihood
from varengine.validation.statistics.result import Outcome, chi_square, least_deviance, undefined

# As in Engle and Manganelli (2004).
DQ_LAGS = 4


def consecutive(hits: BoolArray) -> int:
    """Count the pairs of exceptions on neighbouring dates."""
    return int(np.count_nonzero(hits[1:] & hits[:-1]))


def _best_likelihood(hits: BoolArray) -> float:
    count = int(np.count_nonzero(hits))
    return float(log_likelihood(count, len(hits), count / max(len(hits), 1)))


def christoffersen(hits: BoolArray) -> Outcome:
    """Does an exception change the next day's chance of one? (Christoffersen, 1998)."""
    if len(hits) < 2:
        return undefined("It needs two dates.")
    before, after = hits[:-1], hits[1:]
    markov = _best_likelihood(after[before]) + _best_likelihood(after[~before])
    return chi_square(2 * (markov - _best_likelihood(after)), 1)


def conditional_coverage(hits: BoolArray, tail: float) -> Outcome:
    """Kupiec's ratio on all the dates, plus Christoffersen's on their pairs."""
    if len(hits) < 2:
        return undefined("It needs two dates.")
    pof = float(kupiec_pof(int(hits.sum()), len(hits), tail))
    return chi_square(pof + christoffersen(hits).statistic, 2)


def time_between_failures(hits: BoolArray, tail: float) -> Outcome:
    """Haas's (2001) mixed test: POF, plus TUFF on the wait for every exception."""
    waits = np.diff(np.flatnonzero(hits), prepend=-1)
    if not len(waits):
        return undefined("It needs an exception.")
    ratio = kupiec_pof(len(waits), len(hits), tail) + kupiec_tuff(waits, tail).sum()
    return chi_square(float(ratio), len(waits) + 1)


def duration(hits: BoolArray) -> Outcome:
    """Weibull against exponential waits (Christoffersen and Pelletier, 2004).

    The waits before the first exception and after the last are censored.
    """
    days = np.flatnonzero(hits) + 1
    if len(days) < 3:
        return undefined("It needs three exceptions.")
    whole = np.diff(days)
    censored = []
    if not hits[0]:
        censored.append(days[0])
    if not hits[-1]:
        censored.append(len(hits) - days[-1])
    waits, log_sum = np.append(whole, censored).astype(float), np.log(whole).sum()

    def deviance(shape: float) -> float:
        """With the best scale for this shape."""
        fit = len(whole) * (np.log(shape) - np.log((waits**shape).sum()))
        return float(-2 * (fit + (shape - 1) * log_sum))

    return chi_square(deviance(1.0) - least_deviance(deviance, 0.001, 10), 1)


def dynamic_quantile(hits: BoolArray, var: FloatArray, tail: float) -> Outcome:
    """Can the last four days' hits, or VaR itself, predict a hit? (Engle and Manganelli, 2004)."""
    if len(hits) < 5 * DQ_LAGS or not hits.any():
        return undefined(f"It needs {5 * DQ_LAGS} dates that do not overlap, and an exception.")
    centred = hits - tail
    lagged = [centred[DQ_LAGS - lag : -lag] for lag in range(1, DQ_LAGS + 1)]
    size = var[DQ_LAGS:] / (np.abs(var).max() or 1.0)
    regressors = np.column_stack([np.ones(len(size)), size, *lagged])
    slopes, _, rank, _ = np.linalg.lstsq(regressors, centred[DQ_LAGS:], rcond=1e-9)
    explained = regressors @ slopes
    return chi_square(float(explained @ explained) / (tail * (1 - tail)), int(rank))
