"""What a statistical test returns."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.special import chdtrc


class Outcome(NamedTuple):
    """NaN where the test is undefined; `note` then says why."""

    statistic: float
    p_value: float = math.nan
    critical_value: float = math.nan
    note: str = ""


def undefined(note: str) -> Outcome:
    return Outcome(math.nan, note=note)


def chi_square(statistic: float, dof: int) -> Outcome:
    statistic = max(float(statistic), 0.0)
    return Outcome(statistic, float(chdtrc(dof, statistic)))


def without_overlap(test: Callable[[slice], Outcome], overlap: int) -> Outcome:
    """Run a test on each set of dates whose P&Ls share no day, and combine them by Bonferroni."""
    outcomes = [test(slice(start, None, overlap)) for start in range(overlap)]
    defined = [outcome for outcome in outcomes if not math.isnan(outcome.p_value)]
    if not defined:
        return outcomes[0]
    worst = min(defined, key=lambda outcome: outcome.p_value)
    return worst._replace(p_value=min(1.0, worst.p_value * len(defined)))
