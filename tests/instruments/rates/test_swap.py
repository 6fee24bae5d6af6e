import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.helpers import run_of
from varengine import InputError

DAYS = pd.bdate_range("2021-01-04", "2021-12-15", name="Date")
TENORS = np.array([1, 2, 5, 10])


def run_on(folder, zeros, horizon=1, **terms):
    pd.DataFrame(zeros, DAYS, [f"{t}Y" for t in TENORS]).to_csv(folder / "curve.csv")
    curves = {"USD": {"file": str(folder / "curve.csv"), "kind": "zero", "unit": "fraction"}}
    swap = {"type": "swap", "quantity": 1e6, **terms}
    return run_of(
        None, [swap], {"method": "historical", "window": 20}, horizon, data={"curves": curves}
    )


def test_on_a_payment_date_a_swap_is_worth_what_quantlib_says(tmp_path):
    zeros = np.array([0.01, 0.015, 0.022, 0.03])
    run = run_on(tmp_path, np.tile(zeros, (len(DAYS), 1)), coupon=0.03, expiry="2028-12-15")
    today, count = ql.Date(15, 12, 2021), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    nodes = [today + 365 * int(years) for years in (0, *TENORS)]
    curve = ql.YieldTermStructureHandle(ql.ZeroCurve(nodes, [zeros[0], *zeros], count))
    none, plain = ql.NullCalendar(), ql.Unadjusted
    period, back = ql.Period("6M"), ql.DateGeneration.Backward
    dates = ql.Schedule(today, ql.Date(15, 12, 2028), period, none, plain, plain, back, False)
    index = ql.IborIndex("6M", period, 0, ql.USDCurrency(), none, plain, False, count, curve)
    fixed = ql.ActualActual(ql.ActualActual.ISMA)
    swap = ql.VanillaSwap(ql.Swap.Receiver, 1e6, dates, 0.03, fixed, dates, index, 0.0, count)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    assert run.positions["value"].item() == pytest.approx(swap.NPV(), rel=1e-8)
    assert run.positions["exposure"].item() == 1e6


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_fair_swap_makes_nothing_while_rates_stand_still(tmp_path, horizon):
    flat = np.full((len(DAYS), 4), 0.04)
    run = run_on(tmp_path, flat, horizon, coupon=2 * np.expm1(0.02), expiry="2026-09-15")
    # Each leg earns 110 a day, and 20,000 changes hands in March and in September.
    assert run.forecasts["pnl"].abs().max() < 5
    assert abs(run.positions["value"].item()) < 200


def test_a_payer_gains_its_annuity_when_rates_rise(tmp_path):
    flat = np.full((len(DAYS), 4), 0.04)
    run = run_on(tmp_path, flat, coupon="par", maturity=5, quantity=-1e6)
    times = np.arange(0.5, 5.1, 0.5)
    flows = np.expm1(0.02) + (times == 5)
    assert run.positions["value"].item() == pytest.approx(0, abs=1e-6)
    expected = 100 * flows @ (times * np.exp(-0.04 * times))
    assert run.sensitivities["sensitivity"].sum() == pytest.approx(expected, rel=1e-7)


def test_a_swap_that_has_ended_has_no_value_and_no_risk(tmp_path):
    zeros = 0.03 + np.random.default_rng(0).normal(0, 1e-3, (len(DAYS), 4))
    run = run_on(tmp_path, zeros, 5, coupon=0.03, expiry="2021-06-15")
    after = run.forecasts.set_index("date").loc["2021-06-15":, ["var", "pnl"]]
    assert not after.dropna().to_numpy().any()
    # No principal changes hands at the end.
    assert run.forecasts.set_index("date").loc["2021-06-08":, "pnl"].abs().max() < 500


def test_a_swap_is_sized_by_its_notional(tmp_path):
    with pytest.raises(InputError, match="needs quantity, but has value"):
        run_on(tmp_path, 0.04, coupon=0.03, maturity=5, quantity=None, value=1e6)
