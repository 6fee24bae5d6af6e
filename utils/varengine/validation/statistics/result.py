"""What a statistical test returns."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.special import chdtrc


class Outcome(NamedTuple):
    """A test's result. Its numbers are NaN where it is undefined, and `note` then says why."""

    statistic: float
    p_value: float = math.nan
    critical_value: float = math.nan
    note: str = ""


def undefined(note: str) -> Outcome:
    """Return the outcome of a test that this sample cannot support, with the reason."""
    return Outcome(math.nan, note=note)


def chi_square(statistic: float, dof: int) -> Outcome:
    """Return the outcome of a statistic that is chi-square with `dof` degrees of freedom."""
    statistic = max(float(statistic), 0.0)
    return Outcome(statistic, float(chdtrc(dof, statistic)))


def least_deviance(deviance: Callable[[float], float], low: float, high: float) -> float:
    """Return the minimum of -2 x a profile log-likelihood whose parameter is in [low, high]."""
    from scipy.optimize import minimize_scalar

    fit = minimize_scalar(deviance, bounds=(low, high), method="bounded", options={"xatol": 1e-10})
    # Brent's method stops short of the bounds, where a sample with few exceptions has its optimum.
    return min(float(fit.fun), deviance(low), deviance(high))


def without_overlap(test: Callable[[slice], Outcome], overlap: int) -> Outcome:
    """Run a test on each set of dates whose P&Ls share no day, and combine them by Bonferroni."""
    outcomes = [test(slice(start, None, overlap)) for start in range(overlap)]
    defined = [outcome for outcome in outcomes if not math.isnan(outcome.p_value)]
    if not defined:
        return outcomes[0]
    worst = min(defined, key=lambda outcome: outcome.p_value)
    return worst._replace(p_value=min(1.0, worst.p_value * len(defined)))
