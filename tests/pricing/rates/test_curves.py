import numpy as np
import pytest
import QuantLib as ql

from varengine.pricing.rates.curves import bootstrap, neighbours, zero_rates

TENORS = np.array([1 / 12, 0.25, 0.5, 0.75, 1, 2, 3.2, 5, 7, 10, 20, 30])


def par_curves(count):
    rng = np.random.default_rng(0)
    return rng.uniform(-0.01, 0.12, (count, 1)) + rng.normal(0, 0.001, (count, len(TENORS)))


def price(tenor, coupon, zeros):
    """Plain reference: one payment at a time."""
    total, time = np.exp(-np.interp(tenor, TENORS, zeros) * tenor), tenor
    while time > 1e-9:
        paid = (1 + coupon / 2) ** (2 * min(time, 0.5)) - 1
        total += paid * np.exp(-np.interp(time, TENORS, zeros) * time)
        time -= 0.5
    return total


@pytest.mark.parametrize("tenors", [TENORS, np.array([10.0])])
def test_rates_are_linear_between_tenors_and_flat_outside(tenors):
    rng = np.random.default_rng(1)
    zeros, years = rng.normal(size=(4, len(tenors))), rng.uniform(0, 40, (4, 50))
    years[:, : len(tenors)] = tenors
    expected = [np.interp(times, tenors, row) for times, row in zip(years, zeros, strict=True)]
    np.testing.assert_allclose(zero_rates(tenors, zeros, years), expected, atol=1e-14)
    assert {part.shape for part in neighbours(tenors, years)} == {years.shape}


@pytest.mark.parametrize("level", [-0.008, 0.0, 0.045, 0.4])
def test_a_flat_par_curve_is_its_continuous_equivalent(level):
    zeros = bootstrap(TENORS, np.full((1, len(TENORS)), level))
    np.testing.assert_allclose(zeros, 2 * np.log(1 + level / 2), atol=1e-11)


def test_every_par_bond_is_worth_its_face():
    par = par_curves(20)
    for yields, zeros in zip(par, bootstrap(TENORS, par), strict=True):
        prices = [price(*bond, zeros) for bond in zip(TENORS, yields, strict=True)]
        np.testing.assert_allclose(prices, 1, atol=1e-12)


def test_zero_rates_match_quantlibs_linear_bootstrap():
    tenors, par = np.array([0.5, 1, 2, 5, 10, 30]), [0.052, 0.05, 0.046, 0.043, 0.044, 0.047]
    today, count = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        face, helpers = ql.QuoteHandle(ql.SimpleQuote(100)), []
        for tenor, coupon in zip(tenors, par, strict=True):
            days = [today + ql.Period(6 * half, ql.Months) for half in range(int(2 * tenor) + 1)]
            helpers.append(
                ql.FixedRateBondHelper(
                    face, 0, 100, ql.Schedule(days), [coupon], count, ql.Unadjusted
                )
            )
        curve = ql.PiecewiseLinearZero(today, helpers, count)
        expected = [curve.zeroRate(float(tenor), ql.Continuous).rate() for tenor in tenors]
    np.testing.assert_allclose(bootstrap(tenors, np.array([par]))[0], expected, atol=1e-10)


def test_a_dates_rates_do_not_depend_on_other_dates():
    par = par_curves(50)
    np.testing.assert_allclose(bootstrap(TENORS, par)[:3], bootstrap(TENORS, par[:3]), atol=1e-16)


def test_yields_that_no_curve_can_match_give_nan():
    zeros = bootstrap(np.array([20.0, 30.0]), np.array([[0.01, 0.4], [0.04, 0.04]]))
    assert np.isnan(zeros).tolist() == [[False, True], [False, False]]
