"""A shift by tenor is the same whichever tenors a curve's file has."""

from math import exp, expm1

import pytest

from tests.engine.made_up_rates import DAYS, RATE, market, run, stress_of, zero


@pytest.mark.parametrize("key", ["rate_shift", "spread_shift"])
@pytest.mark.parametrize(("years", "shift"), [(7, 0.01), (6, 0.005), (4, 0), (9, 0.01 / 3)])
def test_a_payment_takes_the_shift_of_its_own_tenor(tmp_path, key, years, shift):
    stress = [{"name": "hump", key: {"5Y": 0, "7Y": 0.01, "10Y": 0}}]
    result = run([zero("zero", years, spread="IG_OAS")], market(tmp_path), stress=stress)
    expected = 1e6 * exp(-0.05 * years) * expm1(-shift * years)
    assert stress_of(result)["hump"] == pytest.approx(expected, abs=1e-6)


def test_a_shift_beyond_the_longest_tenor_is_kept(tmp_path):
    stress = [{"name": "long", "rate_shift": {"30Y": 0, "50Y": 0.01}}]
    result = run([zero("zero", 40)], market(tmp_path), stress=stress)
    assert stress_of(result)["long"] == pytest.approx(1e6 * exp(-1.6) * expm1(-0.2))


@pytest.mark.parametrize("key", ["as_of", "end"])
@pytest.mark.parametrize(("row", "shift"), [(-2, 0.005), (-1, 0.0025)])
def test_a_tenor_counts_only_once_it_has_been_quoted(tmp_path, key, row, shift):
    data = market(tmp_path, ("3M", "4M", "6M", "1Y"), late="4M")
    stress = [{"name": "6M", "rate_shift": {"6M": 0.01}}]
    result = run([zero("bill", 0.375)], data, stress=stress, **{key: DAYS[row].date()})
    expected = 1e6 * exp(-0.375 * RATE.iloc[row]) * expm1(-0.375 * shift)
    assert stress_of(result)["6M"] == pytest.approx(expected)
