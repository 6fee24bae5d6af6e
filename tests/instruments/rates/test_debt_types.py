import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.helpers import option, stocks
from tests.instruments.markets import (
    DAYS,
    SPREADS,
    TENORS,
    ZEROS,
    bond,
    curves_in,
    discount,
    ql_bond,
    ql_curve,
    ql_date,
    ql_value,
    run_in,
)
from varengine.instruments.registry import TYPES
from varengine.workflows.verify import verify

LAST = DAYS[-1]
SHIFTS = {"rates": (0.01, 0), "spreads": (0, 0.02), "both": (-0.005, 0.03)}
STRESS = [
    {"name": name, **{k: x for k, x in zip(("rate_shift", "spread_shift"), by, strict=True) if x}}
    for name, by in SHIFTS.items()
]
FLOATER = {"type": "floater", "quantity": 1e7, "margin": 0.011, "expiry": "2031-05-23"}
CDS = {"type": "cds", "quantity": 1e7, "coupon": 0.01, "expiry": "2029-12-20"}


def last_day(folder, positions, **more):
    return run_in(folder, positions, start=LAST, **more)


def stressed(run):
    return run.stress.set_index("scenario")["pnl"]


def slope(run, kind):
    return run.sensitivities.query("kind == @kind")["sensitivity"].sum()


def real(folder):
    """The euro's rates stand for real ones."""
    return {"real_curves": {"USD": curves_in(folder)["EUR"]}}


def quarters(expiry):
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    dates = ql.Schedule(ql.Date(1, 1, 2024), ql_date(expiry), ql.Period(3, ql.Months), *rules)
    begun = max(date for date in dates if date <= ql_date(LAST))
    return ql.Schedule(begun, ql_date(expiry), ql.Period(3, ql.Months), *rules)


def ql_floater(rates, spread):
    dates, count = quarters(FLOATER["expiry"]), ql.Actual360()
    curve = ql.YieldTermStructureHandle(ql_curve(LAST, rates))
    rules = ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, count, curve
    index = ql.IborIndex("made up", ql.Period(3, ql.Months), 0, *rules)
    days = dates[1] - dates[0]
    index.addFixing(dates[0], np.expm1(ZEROS["USD"].loc[LAST, 1] * days / 365) * 360 / days, True)
    note = ql.FloatingRateBond(0, 1e7, dates, index, count, ql.Unadjusted, 0, spreads=[0.011])
    wider = ql.YieldTermStructureHandle(ql_curve(LAST, rates + spread))
    note.setPricingEngine(ql.DiscountingBondEngine(wider))
    return note.NPV(), note.accruedAmount()


def test_a_floater_agrees_with_quantlib(tmp_path):
    run = last_day(tmp_path, [FLOATER | {"spread": 0.02}], stress=STRESS)
    value, accrued = ql_floater(0, 0.02)
    assert run.positions["value"].item() == pytest.approx(value, rel=1e-10)
    assert run.positions["accrued"].item() == pytest.approx(accrued, rel=1e-10)
    for name, (rates, wider) in SHIFTS.items():
        assert stressed(run)[name] == pytest.approx(ql_floater(rates, 0.02 + wider)[0] - value)


def test_a_floaters_coupon_stands_in_for_its_margin(tmp_path):
    known = last_day(tmp_path, [FLOATER | {"price": 99.0}]).positions
    terms = FLOATER | {"price": 99.0, "margin": None, "coupon": known["coupon"].item()}
    found = last_day(tmp_path, [terms]).positions
    assert found[["margin", "spread"]].iloc[0].tolist() == pytest.approx([0.011, *known["spread"]])


def test_a_floater_that_says_nothing_is_worth_about_par_and_earns_its_coupon(tmp_path):
    terms = FLOATER | {"margin": None, "spread": 0.02}
    run = run_in(tmp_path, [terms], horizon=10, start="2024-07-29")
    assert run.positions["price"].item() == pytest.approx(100, abs=0.2)
    # These dates cross the reset of 23 August.
    earned = 1e7 * (ZEROS["USD"].loc["2024-08", 1].mean() + 0.02) * 14 / 365
    np.testing.assert_allclose(run.forecasts["pnl"].dropna(), earned, rtol=0.25)


def ql_cds(rates, spread):
    curve, count = ql.YieldTermStructureHandle(ql_curve(LAST, rates)), ql.Actual365Fixed()
    hazard = ql.FlatHazardRate(ql_date(LAST), ql.QuoteHandle(ql.SimpleQuote(spread / 0.6)), count)
    dates = quarters(CDS["expiry"])
    swap = ql.CreditDefaultSwap(
        ql.Protection.Seller, 1e7, 0.01, dates, ql.Unadjusted, ql.Actual360()
    )
    hazards = ql.DefaultProbabilityTermStructureHandle(hazard)
    swap.setPricingEngine(ql.MidPointCdsEngine(hazards, 0.4, curve))
    return swap.couponLegNPV() + swap.defaultLegNPV()


@pytest.mark.parametrize("spread", [0.004, "BAA"])
def test_a_cds_agrees_with_quantlib(tmp_path, spread):
    run = last_day(tmp_path, [CDS | {"spread": spread}], stress=STRESS)
    level = SPREADS.loc[LAST, spread] if spread == "BAA" else spread
    # QuantLib rounds the middle of a period down to a whole day.
    assert run.positions["value"].item() == pytest.approx(ql_cds(0, level), rel=1e-4)
    for name, (rates, wider) in SHIFTS.items():
        expected = ql_cds(rates, level + wider) - ql_cds(0, level)
        assert stressed(run)[name] == pytest.approx(expected, rel=1e-3)
    assert any("credit risk" in text for text in run.warnings) == (spread != "BAA")


def test_moves_with_gives_the_moves_and_keeps_the_level(tmp_path):
    run = run_in(tmp_path, [CDS | {"spread": 0.02, "moves_with": "BAA"}], as_of="2024-09-27")
    assert run.positions[["spread", "spread_series"]].iloc[0].tolist() == [0.02, "BAA"]
    widest = SPREADS["BAA"].diff().loc[:"2024-09-27"].tail(20).max()
    assert run.forecasts["es"].iloc[-1] == pytest.approx(-slope(run, "spread") * widest * 1e4, 0.3)


def test_a_linker_is_quantlibs_bond_on_the_real_curve_and_earns_inflation(tmp_path):
    plain = bond("2034-01-15", 0.01)
    terms, day = plain | {"type": "linker", "index_ratio": 1.25}, DAYS[-2]
    run = run_in(tmp_path, [terms], data=real(tmp_path), stress=STRESS[:1], start=day)

    def value(day, shift=0.0):
        return 1.25 * ql_value(plain | {"currency": "EUR"}, day, shift)

    assert run.positions["value"].item() == pytest.approx(value(LAST))
    assert stressed(run)["rates"] == pytest.approx(value(LAST, 0.01) - value(LAST))
    assert run.forecasts["pnl"][0] == pytest.approx(value(LAST) * 1.02 ** (3 / 365) - value(day))


@pytest.mark.parametrize("coupon", [0.0, 0.055])
def test_a_pool_pays_level_instalments_and_prepays(tmp_path, coupon):
    run = last_day(tmp_path, [bond("2049-06-01", coupon, type="pool", prepayment=0.1)])
    dates, balance, value = pd.date_range("2024-10-01", "2049-06-01", freq="MS"), 1e6, 0.0
    for paid, date in enumerate(dates):
        rate, left = coupon / 12, len(dates) - paid
        level = balance * (rate / (1 - (1 + rate) ** -left) if rate else 1 / left)
        balance -= level - balance * rate
        early = balance * (1 - 0.9 ** (1 / 12))
        balance -= early
        value += (level + early) * discount("USD", LAST, (date - LAST).days / 365)
    assert run.positions["value"].item() == pytest.approx(value)
    assert any("negative convexity" in w and f"{value / 100:,.0f}" in w for w in run.warnings)


def test_a_bullets_own_modified_duration_gives_back_its_risk(tmp_path):
    terms = bond("2044-05-15", price=90.0, spread="BAA")
    plain = last_day(tmp_path, [terms], stress=STRESS)
    ql_curve(LAST)
    theirs, rules = ql_bond(terms), (ql.Actual365Fixed(), ql.Compounded, ql.Semiannual)
    rate = theirs.bondYield(ql.BondPrice(90.0, ql.BondPrice.Clean), *rules)
    duration = ql.BondFunctions.duration(theirs, rate, *rules, ql.Duration.Modified)
    mapped = last_day(tmp_path, [terms | {"duration": duration}], stress=STRESS)
    assert mapped.positions["value"].item() == pytest.approx(plain.positions["value"].item())
    for name in SHIFTS:
        assert stressed(mapped)[name] == pytest.approx(stressed(plain)[name], rel=0.015)


@pytest.mark.parametrize("duration", [-2.0, 0.0, 0.14, 6.0, 29.0])
@pytest.mark.parametrize("day", ["2023-06-30", "2024-09-30"])
def test_a_duration_alone_keeps_its_value_and_its_risk_on_every_date(tmp_path, duration, day):
    fund = {"type": "bond", "quantity": 1e6, "dirty_price": 80, "duration": duration}
    fund |= {"spread": "BAA", "spread_duration": 4}
    run = run_in(tmp_path, [fund], as_of=day, start=day)
    rate = np.interp(abs(duration), TENORS, ZEROS["USD"].loc[day]) + SPREADS.loc[day, "BAA"]
    assert run.positions["value"].item() == pytest.approx(8e5)
    expected = -80 * np.exp(rate / 2) * np.array([duration, 4])
    assert [slope(run, "rate"), slope(run, "spread")] == pytest.approx(expected, abs=1e-4)


def test_a_floater_with_a_duration_keeps_spread_risk_to_maturity(tmp_path):
    terms = FLOATER | {"price": 100.0, "spread": "BAA"}
    plain, mapped = (last_day(tmp_path, [terms | more]) for more in ({}, {"duration": 0.1}))
    assert slope(mapped, "spread") == pytest.approx(slope(plain, "spread"))
    assert slope(mapped, "rate") == pytest.approx(-100, rel=0.05)


def test_a_rate_future_has_a_par_bonds_risk_and_no_value(tmp_path):
    future = {"type": "rate_future", "value": 1e6, "maturity": 7}
    run = last_day(tmp_path, [future], stress=STRESS[:1])
    par = last_day(tmp_path, [bond(None, "par", maturity=7)], stress=STRESS[:1])
    assert run.positions[["value", "exposure"]].iloc[0].tolist() == [0, 1e6]
    assert stressed(run)["rates"] == pytest.approx(stressed(par)["rates"], rel=0.01)


def test_a_dirty_price_sets_the_spread_where_there_is_no_price(tmp_path):
    terms = bond("2034-02-15", 0.0679, dirty_price=100)
    held = last_day(tmp_path, [terms]).positions
    assert held["value"].item() == pytest.approx(1e6)
    assert ql_value(terms, LAST, held["spread"].item()) == pytest.approx(1e6)
    assert last_day(tmp_path, [terms | {"price": 95}]).positions["price"].item() == pytest.approx(
        95
    )


@pytest.mark.parametrize("kind", ["bond", "floater", "pool"])
@pytest.mark.parametrize("price", [0.375, 985])
def test_a_price_that_no_spread_explains_is_held_at_its_value_and_named(tmp_path, kind, price):
    good = bond("2031-02-15", price=99.0)
    odd = bond("2026-02-15", 0.09, type=kind, price=price, ticker="Bust")
    alone, run = last_day(tmp_path, [good]), last_day(tmp_path, [good, odd])
    assert run.positions["value"][1] == pytest.approx(price * 1e4)
    assert run.forecasts["var"].item() == pytest.approx(alone.forecasts["var"].item())
    assert any("Bust" in text and f"{price * 1e4:,.0f} is held" in text for text in run.warnings)


@pytest.mark.parametrize("kind", ["bond", "floater", "pool"])
def test_a_bond_that_fell_due_unpaid_keeps_its_market_value(tmp_path, kind):
    terms = bond("2023-06-15", type=kind, dirty_price=12, price_date="2024-09-30", ticker="Late")
    run = last_day(tmp_path, [terms, bond("2023-06-15", price=99, duration=2)])
    assert run.positions["value"].tolist() == pytest.approx([12e4, 0])
    assert any("Late" in text and "120,000 is held" in text for text in run.warnings)


def test_a_high_yield_fund_with_no_series_is_stressed_and_named(tmp_path):
    fund = {"type": "bond", "value": 1e6, "duration": 3, "rating": "BB", "ticker": "Junk"}
    run = last_day(tmp_path, [fund], stress=STRESS)
    assert stressed(run)["spreads"] == pytest.approx(-6e4, rel=0.03)
    assert any("credit risk of Junk" in text for text in run.warnings)


def test_a_plain_file_gives_the_new_terms_and_a_frequency_as_pandas_writes_it(tmp_path):
    (file := tmp_path / "book.csv").write_text(
        "Name,Type,Face,Coupon,Expiry,Frequency,"
        "Duration,Spread Duration,Rating,Margin,Index Ratio\n"
        "Callable,Bond,1000,4.5%,2031-02-15,2.0,3.5,4.1,Baa3,,\n"
        "Note,FRN,1000,,2031-02-15,4.00,,,NR,110bp,\n"
        "Indexed,TIPS,1000,1%,2031-02-15,,,,AA+,,1.2\n"
    )
    held = last_day(tmp_path, str(file), data=real(tmp_path)).positions
    assert held["type"].tolist() == ["bond", "floater", "linker"]
    assert held["frequency"].tolist() == [2, 4, 2]
    assert held.loc[0, ["duration", "spread_duration", "rating"]].tolist() == [3.5, 4.1, "BBB-"]
    assert [held["margin"][1], held["index_ratio"][2]] == pytest.approx([0.011, 1.2])


EXAMPLES = {
    "stock": stocks(F=1e5),
    "call": [option("A", "call", quantity=3)],
    "put": [option("A", quantity=3)],
    "cash": [{"type": "cash", "currency": "EUR", "quantity": 1e5}],
    "future": [{"type": "future", "ticker": "F", "value": 1e5}],
    "fx_forward": [{"type": "fx_forward", "currency": "EUR", "quantity": 1e5, "maturity": 0.5}],
    "bond": [
        bond("2031-02-15", price=97.0, duration=3.0, spread_duration=4.0, spread="BAA"),
        bond("2026-02-15", price=0.5, currency="EUR"),
        {"type": "bond", "value": 1e5, "duration": 0},
    ],
    "swap": [bond("2031-02-15", type="swap")],
    "floater": [FLOATER | {"dirty_price": 99.0, "spread": "BAA", "rating": "Ba1"}],
    "linker": [bond("2031-02-15", 0.01, type="linker", index_ratio=1.2, price=101.0)],
    "pool": [bond("2034-02-01", type="pool", price=95.0)],
    "cds": [CDS | {"spread": "BAA", "currency": "EUR"}],
    "rate_future": [{"type": "rate_future", "value": -1e6, "duration": 6, "currency": "EUR"}],
}


def test_every_type_goes_through_attribution_rules_what_if_saving_and_verify(tmp_path):
    book = [position for kind in TYPES for position in EXAMPLES[kind]]
    models = [{"method": method, "window": 150} for method in ("historical", "parametric")]
    data = real(tmp_path) | {"nav": 2e7}
    run = last_day(tmp_path, book, models=models, data=data, stress=STRESS, rules=["ucits"])
    var = run.forecasts.set_index("model")["var"]
    parts = run.attribution.groupby("model")["component_var"].sum()
    assert parts[var.index].tolist() == pytest.approx(var.tolist(), rel=1e-3)
    doubled = run.what_if(book).drop_duplicates("model")
    assert doubled["var_after"].tolist() == pytest.approx((2 * var).tolist(), rel=1e-6)
    assert not verify(run.save(tmp_path / "out"), lambda *_: None).findings
