"""The last day's P&L, against hand arithmetic."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.helpers import option, run_of, stocks
from tests.instruments.markets import (
    DAYS,
    EURO,
    HISTORICAL,
    PRICES,
    SPREADS,
    bond,
    discount,
    run_in,
)
from varengine import BacktestCreator
from varengine.analysis.risk.pnl_explain import CAUSES, pnl_sentence, unexplained_findings
from varengine.base.progress import no_progress
from varengine.workflows import corrections
from varengine.workflows.verify import saved_setup, verify

FRIDAY, MONDAY = DAYS[-2:]
QUICK = {"start": str(FRIDAY.date()), "plot_figure": 0, "save_output": 0}
EXPIRY = "2027-03-29"


def explained(run):
    """The only position's causes, once they are seen to add up to the realised P&L."""
    row = run.pnl_explain.iloc[0]
    assert row[list(CAUSES)].sum() == pytest.approx(row["model"])
    assert row["model"] == pytest.approx(run.forecasts["pnl"].iloc[-2])
    return {cause: row[cause] for cause in CAUSES if row[cause]}


def snapshots(held, prices, days=DAYS):
    days = days[-len(prices) :]
    return [held | {"date": str(d.date()), "price": p} for d, p in zip(days, prices, strict=True)]


def corporate(**terms):
    return bond(EXPIRY, 0.06, **{"quantity": 1e7, "ticker": "ACME", "day_count": "30/360"} | terms)


def test_a_stock_makes_its_change_in_price_whatever_the_horizon(tmp_path):
    held = [{"ticker": "A", "quantity": -30}]
    expected = -30 * (PRICES["A"][MONDAY] - PRICES["A"][FRIDAY])
    assert explained(run_in(tmp_path, held, **QUICK)) == pytest.approx({"price": expected})
    table = run_in(tmp_path, held, horizon=10, start=str(MONDAY.date())).pnl_explain
    assert list(table) == ["position", "book", *CAUSES, "model", "marks", "unexplained"]
    assert table["model"][0] == pytest.approx(expected)
    assert table[["marks", "unexplained"]].isna().all(axis=None)


def test_a_foreign_stocks_currency_goes_to_fx(tmp_path):
    run = run_in(tmp_path, [{"ticker": "F", "quantity": 50, "currency": "EUR"}], **QUICK)
    (p0, p1), (x0, x1) = PRICES["F"].iloc[-2:], EURO.iloc[-2:]
    expected = {"price": (p1 - p0) * x0, "fx": p0 * (x1 - x0), "cross": (p1 - p0) * (x1 - x0)}
    assert explained(run) == pytest.approx({key: 50 * one for key, one in expected.items()})


def test_a_bond_has_carry_rates_and_spread(tmp_path):
    def worth(day, curve_of, spread_of):
        years = (pd.Timestamp(EXPIRY) - day).days / 365
        return 1e6 * discount("USD", curve_of, years) * np.exp(-SPREADS["BAA"][spread_of] * years)

    aged = worth(MONDAY, FRIDAY, FRIDAY)
    rate, spread = worth(MONDAY, MONDAY, FRIDAY) - aged, worth(MONDAY, FRIDAY, MONDAY) - aged
    expected = {"carry": aged - worth(FRIDAY, FRIDAY, FRIDAY), "rate": rate, "spread": spread}
    expected["cross"] = worth(MONDAY, MONDAY, MONDAY) - aged - rate - spread
    run = run_in(tmp_path, [bond(EXPIRY, 0.0, spread="BAA")], **QUICK)
    assert explained(run) == pytest.approx(expected, abs=1e-4)


def test_an_option_has_carry_price_and_volatility(tmp_path):
    def worth(day, spot_of, vol):
        years, spot = (pd.Timestamp("2025-03-21") - day).days / 365, PRICES["A"][spot_of]
        deviation = vol * years**0.5
        d = (np.log(spot / 100) + 0.03 * years) / deviation + deviation / 2
        return 200 * (spot * norm.cdf(d) - 100 * np.exp(-0.03 * years) * norm.cdf(d - deviation))

    vols = pd.Series([*np.linspace(0.29, 0.3, len(DAYS) - 1).tolist(), 0.33], DAYS, name="A")
    vols.to_csv(file := tmp_path / "vols.csv")
    held = option("A", "call", strike=100, expiry="2025-03-21", quantity=2, implied_vol=str(file))
    data = {"option_config": {"risk_free_rate": 0.03}}
    aged = worth(MONDAY, FRIDAY, 0.3)
    price, vol = worth(MONDAY, MONDAY, 0.3) - aged, worth(MONDAY, FRIDAY, 0.33) - aged
    expected = {"carry": aged - worth(FRIDAY, FRIDAY, 0.3), "price": price, "vol": vol}
    expected["cross"] = worth(MONDAY, MONDAY, 0.33) - aged - price - vol
    run = run_of(PRICES, [held], HISTORICAL, data=data, **QUICK)
    assert explained(run) == pytest.approx(expected)


def test_a_book_that_begins_on_the_last_date_has_nothing_to_explain(tmp_path):
    held = [{"ticker": "A", "quantity": 1, "date": str(MONDAY.date())}]
    run = run_in(tmp_path, held, plot_figure=0, save_output=0)
    assert run.pnl_explain.empty
    assert "unexplained" in run.pnl_explain
    assert (pnl_sentence(run._review), unexplained_findings(run._review)) == ("", [])
    assert "Yesterday" not in (run.save(tmp_path / "out") / "report.html").read_text("utf-8")


def test_the_sentence_names_the_largest_cause_on_the_side_of_the_result():
    prices = PRICES.assign(B=PRICES["F"]).iloc[-30:].copy()
    prices.iloc[-1] = prices.iloc[-2] * [0.97, 0.98, 1, 1.04]
    run = run_of(prices, stocks(A=1e5, F=1e5, B=1e5), HISTORICAL)
    assert pnl_sentence(run._review).startswith("Since 2024-09-27 the book lost 1,000")
    assert "mainly from prices, on which A lost 3,000" in pnl_sentence(run._review)


def test_a_bond_that_is_marked_down_is_unexplained_and_no_trade(tmp_path):
    other = [{"ticker": "A", "quantity": 9, "book": "Equity", "date": d.date()} for d in DAYS[-2:]]
    run = run_in(tmp_path, snapshots(corporate(book="Credit"), [97.8, 70]) + other, **QUICK)
    row = run.pnl_explain.iloc[0]
    # Three days of interest, across the coupon of 29 September.
    assert row["marks"] == pytest.approx(-2.78e6 + 1e7 * 0.06 * 3 / 360)
    assert row["unexplained"] == pytest.approx(-2.78e6, rel=0.01)
    assert list(run.change["trades"]) == [0, 0]
    assert (run.change["market"] < 0).all()
    (finding,) = unexplained_findings(run._review)
    assert "ACME lost 2,775,000 USD by its marks" in finding.text
    folder = run.save(tmp_path / "out")
    page = (folder / "report.html").read_text("utf-8")
    assert "mainly from marks that the market data do not explain, on which ACME lost" in page
    assert "By sub-book" in page
    checked = verify(folder, no_progress)
    assert checked.findings == []
    (scope,) = corrections._new_marks(saved_setup(checked.saved, "0.2.0"), run)
    assert (scope.table, scope.columns) == ("change", ("trades", "market"))


def test_a_sale_beside_a_new_mark_is_still_a_trade(tmp_path):
    before, after = snapshots(corporate(), [97.8, 70])
    run = run_in(tmp_path, [before, after | {"quantity": 2.5e6}], **QUICK)
    assert list(run.change["trades"]) == pytest.approx(list(-3 * run.change["current"]))
    assert run.pnl_explain["marks"][0] == pytest.approx(-2.775e6)


def test_a_foreign_options_marks_are_converted_on_each_day(tmp_path):
    strike = round(PRICES["F"][FRIDAY])
    held = option("F", strike=strike, expiry="2025-03-21", quantity=-4, currency="EUR")
    run = run_in(tmp_path, snapshots(held | {"implied_vol": None}, [6.0, 7.5]), **QUICK)
    expected = -400 * (7.5 * EURO[MONDAY] - 6 * EURO[FRIDAY])
    assert run.pnl_explain["marks"][0] == pytest.approx(expected)
    assert list(run.change["trades"]) == [0, 0]


@pytest.mark.parametrize(
    "first", [{"date": "2024-09-26"}, {"price_date": "2024-09-20"}, {"price": None}]
)
def test_marks_need_a_price_of_each_of_the_two_days(tmp_path, first):
    before, after = snapshots(corporate(), [97.8, 70])
    assert run_in(tmp_path, [before | first, after], **QUICK).pnl_explain["marks"].isna().all()


def test_marks_that_follow_the_market_are_no_finding(tmp_path):
    years = np.array([(pd.Timestamp(EXPIRY) - day).days / 365 for day in DAYS[-2:]])
    prices = [100 * discount("USD", d, y) for d, y in zip(DAYS[-2:], years, strict=True)]
    run = run_in(tmp_path, snapshots(bond(EXPIRY, 0.0), prices), **QUICK)
    assert run.pnl_explain["unexplained"][0] == pytest.approx(0, abs=1e-3)
    assert unexplained_findings(run._review) == []


def test_nightly_marks_are_the_desks_pnl_in_a_backtest(tmp_path):
    held = snapshots(bond(EXPIRY, 0.0), [90 + day / 100 for day in range(11)] + [70.1])
    run = run_in(tmp_path, held, plot_figure=0, save_output=0)
    backtest = BacktestCreator(run.save(tmp_path / "out")).run()
    assert backtest.desk_summary["dates"][0] == 11
    last = backtest.desk_exceptions.iloc[-1]
    assert (last["made"], last["desk_loss"]) == (MONDAY, pytest.approx(200_000))
    few = BacktestCreator(run_in(tmp_path, held[-3:])).run()
    assert few.desk_summary is None
    assert "few-marks" in [finding.code for finding in few.record.findings]
