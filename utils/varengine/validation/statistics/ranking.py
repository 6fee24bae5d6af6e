"""Ranks models by scores that reward the true VaR and ES. Lower is better."""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd
from scipy.special import ndtr

from varengine.base.arrays import FloatArray
from varengine.validation.sample import Sample
from varengine.validation.statistics.confidence_set import confidence_set
from varengine.validation.statistics.result import Outcome, undefined

# Judgements of how much data the tests of the ranks need: see `dates_needed` and `set_p_values`.
MIN_DATES = 30
MIN_EXCEPTIONS = 10
AMPLE_EXCEPTIONS = 25
COLUMNS = ("dates", "quantile_score", "rank", "joint_score", "dm", "dm_p", "mcs_p", "note")


def quantile_scores(pnl: FloatArray, var: FloatArray, tail: float) -> FloatArray:
    """Return each date's pinball loss, (P&L + VaR) x (tail - [exception]), in money."""
    return np.asarray((pnl + var) * (tail - (-pnl > var)))


def joint_scores(pnl: FloatArray, var: FloatArray, es: FloatArray, tail: float) -> FloatArray:
    """FZ0 (Patton, Ziegel and Chen, 2019), for VaR and ES at one level. ES must be positive."""
    return np.asarray((np.maximum(-pnl - var, 0) / tail + var) / es + np.log(es) - 1)


def _memory(observations: int, overlap: int) -> int:
    """How many lags of a score may be correlated: Newey and West's rule, plus the overlap."""
    return int(4 * (observations / 100) ** (2 / 9)) + 2 * (overlap - 1)


def diebold_mariano(scores: FloatArray, best: FloatArray, overlap: int) -> Outcome:
    """Two-sided, with a Newey-West variance. Positive where `scores` are worse than `best`."""
    differences = (scores - best) / (np.abs(best).mean() or np.abs(scores).mean() or 1.0)
    centred, lags = differences - differences.mean(), _memory(len(best), overlap)
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    if variance <= 1e-24 * len(best):
        return undefined("Its score differs from the best model's by the same on every date.")
    statistic = float(differences.sum() / np.sqrt(variance))
    return Outcome(statistic, float(2 * ndtr(-abs(statistic))))


def dates_needed(tail: float, overlap: int, exceptions: int = MIN_EXCEPTIONS) -> int:
    """To expect that many separate exceptions. With few, the lowest VaR looks surely the best."""
    return max(MIN_DATES * overlap, math.ceil(exceptions * (overlap + 1) / 2 / tail - 1e-9))


def set_p_values(scores: FloatArray, tail: float, overlap: int) -> FloatArray:
    """The confidence set's, doubled until the exceptions are enough for its bootstrap to hold."""
    few = scores.shape[1] < dates_needed(tail, overlap, AMPLE_EXCEPTIONS)
    return np.minimum(confidence_set(scores, overlap) * (2 if few else 1), 1.0)


def rank(samples: Mapping[str, Sample]) -> pd.DataFrame:
    """Return a row of COLUMNS for each model, from the dates that all models with any P&L share."""
    rows: dict[str, dict[str, object]] = {n: {"note": "It has no date to score."} for n in samples}
    tested = {name: sample.complete for name, sample in samples.items() if len(sample.complete)}
    if tested:
        shared = reduce(np.intersect1d, (sample.dates for sample in tested.values()))
        rows |= _compare({name: sample.on(shared) for name, sample in tested.items()})
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=list(COLUMNS))
    return table.astype({"rank": "Int64"})


def _compare(samples: Mapping[str, Sample]) -> dict[str, dict[str, object]]:
    first = next(iter(samples.values()))
    if not len(first):
        return {name: {"note": "The models share no dates."} for name in samples}
    scores = np.array([quantile_scores(s.pnl, s.var, s.tail) for s in samples.values()])
    means = scores.mean(axis=1)
    rows: list[dict[str, object]] = [
        {"dates": len(first), "quantile_score": mean, "joint_score": _joint_score(s), "note": ""}
        for mean, s in zip(means, samples.values(), strict=True)
    ]
    size = np.abs(first.pnl).max()
    if not all(np.allclose(s.pnl, first.pnl, 1e-6, 1e-6 * size) for s in samples.values()):
        note = "The models are tested on different P&L, so their scores cannot be compared."
        return {name: row | {"note": note} for name, row in zip(samples, rows, strict=True)}
    for row, mean in zip(rows, means, strict=True):
        row["rank"] = int((means < mean).sum()) + 1
    needed = dates_needed(first.tail, first.overlap)
    if len(rows) > 1 and len(first) < needed:
        rows = [row | {"note": f"Testing the ranks needs {needed:,} shared dates."} for row in rows]
    elif len(rows) > 1:
        best, in_set = int(means.argmin()), set_p_values(scores, first.tail, first.overlap)
        for index, row in enumerate(rows):
            row["mcs_p"] = in_set[index]
            if index != best:
                test = diebold_mariano(scores[index], scores[best], first.overlap)
                row |= {"dm": test.statistic, "dm_p": test.p_value, "note": test.note}
    return dict(zip(samples, rows, strict=True))


def _joint_score(sample: Sample) -> float:
    if sample.es is None or sample.var_at_es_level is None or not (sample.es > 0).all():
        return math.nan
    return float(joint_scores(sample.pnl, sample.var_at_es_level, sample.es, sample.es_tail).mean())
