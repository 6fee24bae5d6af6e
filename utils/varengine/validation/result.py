"""What a statistical test returns."""

import math
from typing import NamedTuple

from scipy.special import chdtrc


class Outcome(NamedTuple):
    """NaN where the test is undefined; `note` then says why."""

    statistic: float
    p_value: float
    note: str = ""


def undefined(note: str) -> Outcome:
    return Outcome(math.nan, math.nan, note)


def chi_square(statistic: float, dof: int) -> Outcome:
    statistic = max(float(statistic), 0.0)
    return Outcome(statistic, float(chdtrc(dof, statistic)))
