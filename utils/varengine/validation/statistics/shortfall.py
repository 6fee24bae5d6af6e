"""Tests of Expected Shortfall. `tail` is one minus its confidence level."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from varengine.base.arrays import FloatArray
from varengine.numerics.laws import Normal, StudentT
from varengine.validation.statistics import null
from varengine.validation.statistics.result import Outcome, chi_square, undefined

DU_ESCANCIANO_LAGS = 5
_DOF: dict[null.NullLaw, float] = {"normal": math.inf, "t4": 4.0}


def acerbi_szekely(
    pnl: FloatArray, var: FloatArray, es: FloatArray, tail: float, overlap: int, significance: float
) -> tuple[Outcome, Outcome]:
    """Z1 and Z2 (Acerbi and Szekely, 2014): zero on average, and negative if ES is too low.

    With S the sum of loss / ES over the x exceptions, Z1 = 1 - S / x and Z2 = 1 - S / (N tail).
    Each takes the larger p-value, and the lower critical value, of the normal and t(4) nulls.
    """
    hits = -pnl > var
    if not (es[hits] > 0).all() or np.isnan(es + var).any():
        return (undefined("It needs an ES on every date, above zero at each exception."),) * 2
    total, count, size = float((-pnl[hits] / es[hits]).sum()), int(hits.sum()), len(pnl)

    def outcome(ratio: float, nulls: list[null.NullDistribution]) -> Outcome:
        critical = max(one.quantile(1 - significance) for one in nulls)
        return Outcome(1 - ratio, max(one.at_least(ratio) for one in nulls), 1 - critical)

    if overlap == 1:
        z1 = [exact_null(count, 1.0, tail, _DOF[law]) for law in null.LAWS] if count else []
        z2 = [exact_null(size, tail, tail, _DOF[law]) for law in null.LAWS]
    else:
        simulated = [_simulated_nulls(size, tail, overlap, law) for law in null.LAWS]
        z1, z2 = [pair[0] for pair in simulated], [pair[1] for pair in simulated]
    return (
        outcome(total / count, z1) if count else undefined("It needs an exception."),
        outcome(total / (size * tail), z2),
    )


@lru_cache(maxsize=64)
def exact_null(trials: int, chance: float, tail: float, dof: float) -> null.NullDistribution:
    """S / (trials x chance), where each trial is an exception with that chance. By FFT."""
    law = Normal() if math.isinf(dof) else StudentT(np.array(dof))
    es = law.tail_mean(1 - tail)
    return null.compound(trials, chance, lambda size: law.cdf(-size * es) / tail)


@lru_cache(maxsize=16)
def _simulated_nulls(
    observations: int, tail: float, overlap: int, law: null.NullLaw
) -> tuple[null.NullDistribution, null.NullDistribution]:
    history = null.history(overlap, tail, law)
    first, stop = history.stretches(observations)
    running = np.append(0.0, np.cumsum(history.severity))
    totals, counts = running[stop] - running[first], stop - first
    return (
        null.NullDistribution.of_draws(totals[counts > 0] / counts[counts > 0]),
        null.NullDistribution.of_draws(totals / (observations * tail)),
    )


def _cumulative_violations(pit: FloatArray, tail: float) -> FloatArray:
    """Less their mean under a correct model."""
    return np.asarray(np.maximum(tail - pit, 0) / tail - tail / 2)


def du_escanciano(pit: FloatArray, tail: float) -> Outcome:
    """The unconditional test (Du and Escanciano, 2017): is the tail as deep as forecast?"""
    if len(pit) * tail < 1:
        return undefined("It needs enough dates, without overlap, to expect an exception.")
    mean = _cumulative_violations(pit, tail).mean()
    statistic = float(mean * np.sqrt(len(pit) / (tail * (1 / 3 - tail / 4))))
    return Outcome(statistic, float(2 * ndtr(-abs(statistic))))


def du_escanciano_conditional(pit: FloatArray, tail: float) -> Outcome:
    """Box-Pierce on five lags of the cumulative violations: do deep losses cluster?"""
    if len(pit) * tail < 1 or len(pit) < 4 * DU_ESCANCIANO_LAGS or not (pit < tail).any():
        return undefined("It needs a loss in the tail, and enough dates to expect one.")
    centred = _cumulative_violations(pit, tail)
    lags = range(1, DU_ESCANCIANO_LAGS + 1)
    covariances = np.array([np.mean(centred[lag:] * centred[:-lag]) for lag in lags])
    return chi_square(len(pit) * ((covariances / np.mean(centred**2)) ** 2).sum(), len(lags))
