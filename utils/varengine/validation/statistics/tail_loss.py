"""The verdict's test of ES. `tail` is one minus its confidence level.

ES is VaR plus the expected loss beyond VaR over `tail`, and any other threshold gives more. So the
losses beyond VaR are set against tail x (ES - VaR). The model's own gap sets the scale, which suits
skewed P&L, and no choice of VaR can excuse a low ES.
"""

import math
from functools import lru_cache

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.base.text import plural
from varengine.numerics.laws import StudentT
from varengine.validation.statistics import finite_sample, null
from varengine.validation.statistics.result import Outcome, undefined

_ROUNDING = 1e-6
_JUMP_GAP = 0.6
"""Beyond this (ES - VaR) / ES, rare jumps make up ES, and no t law is fat enough."""
_DOFS = np.array([4.0, 3.5, 3.0, 2.5, 2.0])


def impossible_dates(var: FloatArray, es: FloatArray) -> int:
    """Count the dates on which ES is below a VaR whose level is no higher than its own."""
    size = np.maximum(np.abs(var), np.abs(var).mean())
    return int(np.count_nonzero(es < var - _ROUNDING * size))


def impossible(dates: int) -> Outcome:
    """Return the certain rejection of a model whose ES is below its VaR on this many dates."""
    note = f"ES is below VaR at its own level on {plural(dates, 'date')}, which is impossible."
    return Outcome(math.nan, 0.0, note=note)


def beyond_var(
    pnl: FloatArray,
    var: FloatArray,
    es: FloatArray,
    pit: FloatArray | None,
    tail: float,
    overlap: int,
    significance: float,
) -> Outcome:
    """Test the losses beyond VaR over what ES allows: 1 on average, and more if ES is too low.

    Each array has a value for each date. P&L, VaR and ES are in money, and VaR is at ES's level.

    A PIT turns them into exponential ones, whatever the P&L's law, but says nothing of the stated
    ES. So it is used only if it sizes every loss and does not imply a larger ES.
    """
    scale = es - np.minimum(var, 0)
    if np.isnan(scale).any() or not (scale > 0).any():
        return undefined("It needs an ES on every date, and some risk.")
    if scale.min() <= 0:
        scale = np.where(scale > 0, scale, np.median(scale[scale > 0]))
    excess, gap = np.maximum(-pnl - var, 0) / scale, np.maximum(es - var, 0) / scale
    # An ES equal to VaR allows no loss beyond it.
    gap = np.maximum(gap, _ROUNDING)
    allowed = tail * float(gap.mean())
    if pit is not None and pit.min() > 0 and implied_excess(excess, pit) <= allowed:
        ratio = float(np.maximum(np.log(tail / pit), 0).mean() / tail)
        dates, dof = len(pnl), None
    elif gap.mean() > _JUMP_GAP:
        return _for_any_law(excess, allowed, tail, overlap, significance)
    else:
        ratio = float(excess.mean() / allowed)
        # Uneven gaps put the weight on fewer dates.
        dates, dof = round(gap.sum() ** 2 / (gap @ gap)), _dof_for(float(gap.mean()), tail)
    nulls = _nulls(dates, tail, overlap, dof)
    return Outcome(
        ratio,
        max(one.at_least(ratio) for one in nulls) if ratio else 1.0,
        max(one.quantile(1 - significance) for one in nulls),
        "From the PIT." if dof is None else "From the losses and the stated ES.",
    )


def _for_any_law(
    excess: FloatArray, allowed: float, tail: float, overlap: int, significance: float
) -> Outcome:
    """Markov's bound. The count is tested too, lest a VaR far too low pass for a fat tail."""
    ratio, count = float(excess.mean() / allowed), int(np.count_nonzero(excess))
    p_value = 1 / max(ratio, 1.0)
    if count > len(excess) * tail:
        p_value = min(p_value, finite_sample.coverage(count, len(excess), tail, overlap).p_value)
    note = "ES is so far above VaR that the p-value is a bound for any law, with little power."
    return Outcome(ratio, max(p_value, null.SMALLEST_P), 1 / significance, note)


def implied_excess(excess: FloatArray, pit: FloatArray) -> float:
    """The least mean loss beyond VaR of a law that gives these losses these PITs.

    Each exception is a point of its quantile function, so this is that integral's lower sum.

    >>> implied_excess(np.array([1.0, 0.0, 4.0]), np.array([0.25, 0.9, 0.125]))
    0.625
    """
    beyond = excess > 0
    return float(np.sort(excess[beyond])[::-1] @ np.diff(np.sort(pit[beyond]), prepend=0.0))


@lru_cache(maxsize=8)
def _gaps(tail: float) -> FloatArray:
    law = StudentT(_DOFS)
    return 1 - law.quantile(1 - tail) / law.tail_mean(1 - tail)


def _dof_for(gap: float, tail: float) -> float:
    """The t law whose (ES - VaR) / ES is nearest: t(4), unless the model claims a fatter tail."""
    return float(_DOFS[np.abs(_gaps(tail) - gap).argmin()])


def _survival(size: FloatArray, tail: float, dof: float | None) -> FloatArray:
    """Of a loss beyond VaR, in units of its mean. Without `dof`, that of a PIT's exponential."""
    if dof is None:
        return np.exp(-size)
    law = StudentT(np.array(dof))
    var, es = law.quantile(1 - tail), law.tail_mean(1 - tail)
    return law.cdf(-var - size * (es - var)) / tail


@lru_cache(maxsize=16)
def _nulls(dates: int, tail: float, overlap: int, dof: float | None) -> list[null.NullDistribution]:
    if overlap == 1:
        reach = 10 if dof is not None and dof < 3 else 1
        return [null.compound(dates, tail, lambda size: _survival(size, tail, dof), reach)]
    nulls = []
    for law in null.LAWS:
        first, stop = null.history(overlap, tail, law).stretches(dates)
        running = _running_excess(tail, overlap, law, dof)
        ratios = (running[stop] - running[first]) / (dates * tail)
        nulls.append(null.NullDistribution.of_draws(ratios))
    return nulls


@lru_cache(maxsize=4)
def _running_excess(tail: float, overlap: int, law: null.NullLaw, dof: float | None) -> FloatArray:
    """The history's losses beyond VaR. For another law than theirs, they keep only their ranks."""
    severity = null.history(overlap, tail, law).severity
    excess = severity - severity.min()
    if dof != _DOFS[0]:
        sizes = np.geomspace(1e5, 1e-4, 2000)
        beyond = (np.arange(len(excess)) + 0.5) / len(excess)
        excess[np.argsort(-severity)] = np.interp(beyond, _survival(sizes, tail, dof), sizes)
    return np.append(0.0, np.cumsum(excess / excess.mean()))
