"""The verdict's tests of coverage and independence, with p-values for the actual sample."""

from functools import lru_cache

import numpy as np
from scipy.special import xlogy

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.validation.statistics import null
from varengine.validation.statistics.coverage import exact_binomial_p
from varengine.validation.statistics.result import Outcome, undefined

CLUSTER_DAYS = 10


def coverage(exceptions: int, observations: int, tail: float, overlap: int) -> Outcome:
    """Test the count of exceptions, on both sides. `overlap` is the dates that one P&L spans.

    It is exact without overlap. With it, the p-value is the larger of the normal and t(4) nulls'.
    """
    if overlap == 1:
        return Outcome(exceptions, exact_binomial_p(exceptions, observations, tail))
    laws = (null.count_distribution(observations, tail, overlap, law) for law in null.LAWS)
    one_sided = max(min(pmf[: exceptions + 1].sum(), pmf[exceptions:].sum()) for pmf in laws)
    return Outcome(exceptions, float(np.clip(2 * one_sided, null.SMALLEST_P, 1)))


def clustering(hits: BoolArray, tail: float, overlap: int) -> Outcome:
    """Do exceptions follow one another within ten dates of the overlap's end, more than by chance?

    Pairs that share a day are not counted, since even a correct model has them.
    """
    days = np.flatnonzero(hits)
    if len(days) < 2 or len(hits) < 2 * (overlap + CLUSTER_DAYS):
        return undefined(f"It needs two exceptions and {2 * (overlap + CLUSTER_DAYS)} dates.")
    whole = np.array([0]), np.array([len(days)])
    excess = float(_excess_pairs(days, *whole, len(hits), overlap)[0])
    laws = null.LAWS if overlap > 1 else null.LAWS[:1]
    p_values = (_clustering_null(len(hits), tail, overlap, law).at_least(excess) for law in laws)
    return Outcome(excess, max(p_values))


@lru_cache(maxsize=16)
def _clustering_null(
    observations: int, tail: float, overlap: int, law: null.NullLaw
) -> null.NullDistribution:
    history = null.history(overlap, tail, law)
    first, stop = history.stretches(observations)
    excess = _excess_pairs(history.days, first, stop, observations, overlap)
    return null.NullDistribution.of_draws(excess[stop - first >= 2])


def _excess_pairs(
    days: IntArray, first: IntArray, stop: IntArray, observations: int, overlap: int
) -> FloatArray:
    """For each sample days[first:stop], the signed root of the Poisson deviance of its close pairs.

    What is expected follows from the sample's own count, so wrong coverage alone does not reject.
    """

    def pairs_closer_than(lag: int) -> IntArray:
        reach = days.searchsorted(days + lag)
        totals = np.append(0, np.cumsum(reach))
        cut = np.clip(reach.searchsorted(stop), first, stop)
        return np.asarray(totals[cut] - totals[first] + (stop - cut) * stop)

    pairs = pairs_closer_than(overlap + CLUSTER_DAYS) - pairs_closer_than(overlap)
    possible_pairs = (observations - np.arange(overlap, overlap + CLUSTER_DAYS)).sum()
    count = (stop - first).astype(float)
    expected = np.maximum(
        count * (count - 1) * possible_pairs / (observations * (observations - 1)), 1e-9
    )
    deviance = 2 * (xlogy(pairs, pairs / expected) - pairs + expected)
    return np.asarray(np.sign(pairs - expected) * np.sqrt(np.maximum(deviance, 0)))
