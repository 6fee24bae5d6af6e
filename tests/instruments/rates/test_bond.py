from itertools import product

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.helpers import reference_file, run_of
from tests.instruments.markets import (
    DAY_COUNTS,
    DAYS,
    EURO,
    HISTORICAL,
    PRICES,
    SPREADS,
    TENORS,
    ZEROS,
    bond,
    curves_in,
    ql_bond,
    ql_curve,
    ql_date,
    ql_value,
    run_in,
)
from varengine import InputError
from varengine.instruments.rates import repricing

LAST = DAYS[-1]
EXPIRIES = "2024-10-02 2027-02-28 2028-02-28 2028-02-29 2029-08-30 2030-08-31 2031-04-30 2056-05-15"


@pytest.mark.parametrize("day", ["2023-02-28", "2024-02-29", "2024-05-31", "2024-08-30"])
def test_value_accrued_and_dv01_agree_with_quantlib(tmp_path, day):
    kinds = product(EXPIRIES.split(), DAY_COUNTS, [1, 2, 3, 4, 6, 12])
    bonds = [bond(e, day_count=c, frequency=f, ticker=f"{e} {c} {f}") for e, c, f in kinds]
    run = run_in(tmp_path, bonds, as_of=day, start=day)
    held = run.positions.set_index("position")
    dv01 = run.sensitivities.query("kind == 'rate'").groupby("position")["sensitivity"].sum()
    curve, today = ql_curve(day), ql_date(day)
    for terms in bonds:
        theirs, name = ql_bond(terms), terms["ticker"]
        theirs.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        flows = [(c.date(), c.amount()) for c in theirs.cashflows() if c.date() > today]
        slope = -sum((d - today) / 365 * amount * curve.discount(d) for d, amount in flows)
        ours = [*held.loc[name, ["value", "price", "accrued"]], dv01[name]]
        expected = [theirs.NPV(), theirs.cleanPrice(), theirs.accruedAmount(), slope / 1e4]
        assert ours == pytest.approx(expected, rel=1e-8), name


@pytest.mark.parametrize("price", [35.0, 92.5, 118.0])
@pytest.mark.parametrize("column", [None, "BAA"])
def test_a_price_implies_the_spread_that_gives_it_back(tmp_path, price, column):
    terms = bond("2031-02-15", price=price, spread=column)
    run = run_in(tmp_path, [terms], start=LAST)
    spread = run.positions["spread"].item()
    dirty = ql_value(terms, LAST, spread)
    assert dirty / 1e4 - ql_bond(terms).accruedAmount() == pytest.approx(price, rel=1e-10)
    assert run.positions[["price", "value"]].iloc[0].tolist() == pytest.approx([price, dirty])
    assert any("credit risk" in w for w in run.warnings) == (price < 100 and not column)


def test_a_price_is_of_the_last_date_whatever_as_of_says(tmp_path):
    terms, day = bond("2031-02-15", price=92.5, spread="BAA"), "2024-03-14"
    spread = run_in(tmp_path, [terms], start=LAST).positions["spread"].item()
    spread += SPREADS.loc[day, "BAA"] - SPREADS.loc[LAST, "BAA"]
    earlier = run_in(tmp_path, [terms], as_of=day).positions
    assert earlier["value"].item() == pytest.approx(ql_value(terms, day, spread), rel=1e-10)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("more", [{}, {"spread": "BAA"}, {"currency": "EUR"}])
def test_realised_pnl_counts_coupons_and_the_principal(tmp_path, horizon, more):
    # It pays on Friday 15 March, and matures on Saturday 15 June.
    terms, days = bond("2024-06-15", frequency=4, **more), DAYS[DAYS >= "2024-02-26"][:100]
    pnl = run_in(tmp_path, [terms], horizon=horizon).forecasts.set_index("date")["pnl"]
    rate = EURO if "currency" in more else EURO * 0 + 1
    spread = SPREADS["BAA"] * ("spread" in more)
    value = {day: ql_value(terms, day, spread[day]) for day in days}
    paid = {pd.Timestamp("2024-03-15"): 11_250, pd.Timestamp("2024-06-15"): 1_011_250}
    for day, end in zip(days, days[horizon:], strict=False):
        cash = sum(amount for due, amount in paid.items() if day < due <= end)
        # What is repaid is converted at the last close of its life.
        converted = (value[end] + cash) * rate[min(end, pd.Timestamp("2024-06-14"))]
        assert pnl[day] == pytest.approx(converted - value[day] * rate[day], abs=1e-6), day


def test_historical_var_is_quantlibs_worst_day(tmp_path):
    terms = bond("2033-11-15")
    run = run_in(tmp_path, [terms], as_of="2024-09-27")
    moves = ZEROS["USD"].diff().loc[:"2024-09-27"].tail(20).to_numpy()
    still = (ZEROS["USD"].loc["2024-09-27"] - ZEROS["USD"].loc[LAST]).to_numpy()
    worst = min(ql_value(terms, LAST, still + move) for move in moves)
    assert run.forecasts["es"].iloc[-1] == pytest.approx(ql_value(terms, "2024-09-27") - worst)


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_the_grid_of_times_gives_what_each_flow_gives(tmp_path, monkeypatch, currency):
    expiries = ["2024-09-18", "2026-01-31", "2033-11-15", "2061-05-15"]
    bonds = [bond(expiry, frequency=12, currency=currency) for expiry in expiries]
    bonds[2]["quantity"] = -2e6
    (other := tmp_path / "wild").mkdir()
    wild = {"curves": curves_in(other, {c: 4 * z - 3 * z.mean() for c, z in ZEROS.items()})}
    calls, on_grid = [], repricing.Flows._on_grid
    monkeypatch.setattr(repricing.Flows, "_on_grid", lambda *a: calls.append(1) or on_grid(*a))
    job = tmp_path, bonds, {"method": "historical", "window": 100}, 10
    fast = run_in(*job, data=wild, start="2024-09-02")
    assert calls
    calls.clear()
    monkeypatch.setattr(repricing, "NODES", 1000)
    direct = run_in(*job, data=wild, start="2024-09-02")
    assert not calls
    for table in ("forecasts", "attribution", "sensitivities"):
        pd.testing.assert_frame_equal(getattr(fast, table), getattr(direct, table), rtol=1e-8)


def test_rate_and_spread_shifts_revalue_in_full(tmp_path):
    government, corporate = bond("2044-02-15"), bond("2031-08-31", 0.06, spread="BAA")
    twist = np.interp(TENORS, [2, 10], [-0.005, 0.01])
    cases = {
        "up": ({"rate_shift": 0.02}, 0.02, 0),
        "twist": ({"rate_shift": {"2Y": -0.005, "10Y": 0.01}}, twist, 0),
        "wider": ({"spread_shift": 0.015}, 0, 0.015),
        "both": ({"rate_shift": -0.01, "spread_shift": 0.03}, -0.01, 0.03),
    }
    stress = [{"name": name, **case[0]} for name, case in cases.items()]
    run = run_in(tmp_path, [government, corporate], stress=stress, start=LAST)

    def value(rates, wider):
        spread = SPREADS.loc[LAST, "BAA"] + wider
        return ql_value(government, LAST, rates) + ql_value(corporate, LAST, rates + spread)

    expected = [value(*case[1:]) - value(0, 0) for case in cases.values()]
    assert run.stress.set_index("scenario")["pnl"][list(cases)].tolist() == pytest.approx(expected)


def test_bonds_need_no_prices_and_a_par_bond_is_worth_its_face(tmp_path):
    ladder = [bond(None, "par", maturity=years) for years in (0.3, 2, 7.25, 30)]
    curves = curves_in(tmp_path, {"USD": ZEROS["USD"]})
    run = run_of(None, ladder, HISTORICAL, data={"curves": curves})
    assert run.positions["value"].tolist() == pytest.approx([1e6] * 4, rel=1e-12)
    assert run.forecasts["date"].tolist() == DAYS[20:].tolist()
    assert (run.forecasts["var"] > 0).all()


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"coupon": 4.5}, r"Did you mean 0\.045"),
        ({"spread": 120}, r"Did you mean 0\.012"),
        ({"currency": "GBP"}, "no curve for GBP"),
        ({"strike": 100}, "strike"),
        ({"maturity": 5}, "has expiry and maturity"),
        ({"coupon": None}, "needs a coupon, or else a duration"),
        ({"rating": "Buy"}, "S&P's or Moody's letters"),
        ({"frequency": "2.5"}, "frequency"),
        ({"spread": "CCC"}, "CCC"),
    ],
)
def test_bad_terms_are_refused(tmp_path, terms, message):
    with pytest.raises(InputError, match=message):
        run_in(tmp_path, [bond("2031-02-15", **terms)])


def test_a_curve_whose_unit_cannot_be_told_is_refused(tmp_path):
    curve = curves_in(tmp_path, {"EUR": ZEROS["EUR"] * 20})["EUR"]
    del curve["unit"]
    with pytest.raises(InputError, match=r"curves\.EUR\.unit"):
        run_of(None, [bond("2031-02-15")], HISTORICAL, data={"curves": {"EUR": curve}})


def test_a_ladder_of_par_bonds_tracks_the_treasury_fund():
    curve = {"file": str(reference_file("markets/ust_par_yields.csv.gz")), "kind": "par"}
    fund = pd.read_csv(reference_file("markets/etfs.csv.gz"), index_col=0, parse_dates=True)
    ladder = [{"type": "bond", "value": 25e4, "coupon": "par", "maturity": m} for m in range(7, 11)]
    model, since = {"method": "historical", "window": 250}, {"datastart": "2002-07-30"}
    ours = run_of(None, ladder, model, data={"curves": {"USD": curve}, **since}).forecasts
    theirs = run_of(fund[["IEF"]], [{"ticker": "IEF", "value": 1e6}], model, data=since).forecasts
    both = ours.merge(theirs, on="date").dropna(subset=["pnl_x", "pnl_y"])
    assert both["pnl_x"].corr(both["pnl_y"]) == pytest.approx(0.97, abs=0.01)
    assert 0.91 < both["pnl_x"].cov(both["pnl_y"]) / both["pnl_x"].var() < 0.95
    assert both["var_x"].mean() == pytest.approx(both["var_y"].mean(), rel=0.07)


def test_a_day_without_a_curve_is_reported_once_and_not_for_each_tenor(tmp_path):
    curves = curves_in(tmp_path, {"USD": ZEROS["USD"].drop(pd.Timestamp("2024-09-25"))})
    book = [bond("2030-05-15"), {"ticker": "A", "value": 1e5}]
    run = run_of(PRICES, book, HISTORICAL, data={"curves": curves})
    (said,) = [text for text in (*run.warnings, *run.record.notes) if "carried forward" in text]
    assert said.count("USD curve") == 1
