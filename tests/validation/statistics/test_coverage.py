"""Published values: MATLAB's Risk Management Toolbox pages, BCBS (1996), MAR32 and Kupiec."""

import numpy as np
import pytest
from scipy import stats

from varengine.validation.statistics import basel, coverage
from varengine.validation.statistics.null import count_distribution
from varengine.validation.statistics.result import chi_square


def as_printed(text):
    return pytest.approx(float(text), abs=0.505 * 0.1 ** len(text.split(".")[1]))


@pytest.mark.parametrize(
    ("exceptions", "days", "tail", "ratio", "p_value"),
    [
        (57, 1043, 0.05, "0.46147", "0.49694"),
        (17, 1043, 0.01, "3.5118", "0.060933"),
        (3, 250, 0.05, "10.812", "0.0010083"),
        (3, 250, 0.01, "0.09494", "0.75799"),
    ],
)
def test_pof_matches_matlab(exceptions, days, tail, ratio, p_value):
    found = chi_square(coverage.kupiec_pof(exceptions, days, tail), 1)
    assert found[:2] == (as_printed(ratio), as_printed(p_value))


def test_pof_works_with_no_exceptions_and_with_8000_days():
    assert coverage.kupiec_pof(0, 250, 0.01) == as_printed("5.025168")
    assert coverage.kupiec_pof(440, 8000, 0.05) == as_printed("4.083855")


def test_tuff_and_binomial_match_matlab():
    found = chi_square(coverage.kupiec_tuff(58, 0.05), 1)
    assert found[:2] == (as_printed("1.7354"), as_printed("0.18773"))
    z = coverage.binomial_z(57, 1043, 0.05)
    assert (z, stats.norm.sf(z)) == (as_printed("0.68905"), as_printed("0.24539"))


def test_traffic_light_matches_matlab():
    pmf = count_distribution(1043, 0.05, 1, "normal")
    assert (pmf[:58].sum(), pmf[57:].sum()) == (as_printed("0.77913"), as_printed("0.26396"))
    assert basel.zone_bounds(1043, 0.05).zones(57) == 0


@pytest.mark.parametrize(("days", "least", "most"), [(255, 1, 6), (510, 2, 10), (1000, 5, 16)])
def test_kupiecs_non_rejection_regions(days, least, most):
    accepted = np.flatnonzero(coverage.kupiec_pof(np.arange(40), days, 0.01) < 3.841)
    assert (accepted[0], accepted[-1]) == (least, most)


def test_basels_1996_tables():
    pmf = count_distribution(250, 0.01, 1, "normal")
    cumulative = [811, 2858, 5432, 7581, 8922, 9588, 9863, 9960, 9989, 9997, 9999]
    type_1 = [100.0, 91.9, 71.4, 45.7, 24.2, 10.8, 4.1, 1.4, 0.4, 0.1]
    assert np.cumsum(pmf)[:11] * 1e4 == pytest.approx(cumulative, abs=0.505)
    assert [100 * pmf[count:].sum() for count in range(10)] == pytest.approx(type_1, abs=0.0505)
    assert basel.zone_bounds(250, 0.01).zones(np.arange(12)).tolist() == [0] * 5 + [1] * 5 + [2] * 2
    plus = [0, 0, 0, 0, 0, 0.4, 0.5, 0.65, 0.75, 0.85, 1, 1]
    assert [basel.plus_factor(count) for count in range(12)] == plus


def test_mar32_multiplier_and_desk_test():
    expected = [1.5] * 5 + [1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]
    assert basel.multiplier(np.arange(12)).tolist() == expected
    assert [basel.desk_passes(*x) for x in ((12, 30), (13, 30), (12, 31))] == [True, False, False]


@pytest.mark.parametrize(("days", "last_green"), [(200, 7), (300, 9), (500, 13)])
def test_zones_under_overlap_match_ore(days, last_green):
    """OpenSourceRisk/Engine, QuantExt/test/stoplightbounds.cpp."""
    assert basel.zone_bounds(days, 0.01, horizon=10).amber - 1 == last_green


@pytest.mark.parametrize("exceptions", [0, 2, 3, 7, 30])
def test_exact_binomial_matches_scipy(exceptions):
    expected = stats.binomtest(exceptions, 250, 0.01).pvalue
    assert coverage.exact_binomial_p(exceptions, 250, 0.01) == pytest.approx(expected)
