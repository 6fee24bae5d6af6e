"""Prices that are really bonds."""

from math import expm1

import numpy as np
import pandas as pd
import pytest

from tests.engine.made_up_rates import DAYS, HISTORICAL, PRICES, market, run, said, stress_of, zero
from tests.helpers import cli, option, reference_file, run_of, stocks, write_configs
from varengine.base.errors import InputError
from varengine.positions.data_config import DataConfig
from varengine.rules.horizons import horizons_of

FUNDS = stocks(LONG=1e6, JUNK=2e6, SHARE=5e5)
GIVEN = {"LONG": 16, "junk": {"duration": 3, "spread": "HY_OAS", "spread_duration": 4}}
DV01 = [{"measure": "dv01", "max": 1000}]
RATES = {"name": "rates", "rate_shift": 0.01}


def test_given_durations_count_in_dv01_rho_and_shifts_but_not_in_var():
    tests = [
        RATES,
        {"name": "spreads", "spread_shift": 0.01},
        {"name": "crash", "shocks": {"*": -0.2}},
        {"name": "named", "shocks": {"LONG": -0.1}, "rate_shift": 0.01},
        {"name": "twist", "rate_shift": {"3Y": 0, "29Y": 0.02}},
    ]
    result = run(FUNDS, {"durations": GIVEN}, stress=tests, limits=DV01)
    assert result.limits["value"].item() == pytest.approx(1600 + 600)
    assert result.greeks["rho"].sum() == pytest.approx(-220_000)
    expected = {
        "rates": 1e6 * expm1(-0.16) + 2e6 * expm1(-0.03),
        "spreads": 2e6 * expm1(-0.04),
        "crash": -1e5,
        "named": -1e5 + 2e6 * expm1(-0.03),
        "twist": 1e6 * expm1(-0.16),
    }
    assert stress_of(result)[list(expected)].to_dict() == pytest.approx(expected)
    assert result.forecasts.equals(run(FUNDS, {}).forecasts)
    assert not said(result, "bonds-without-duration")


@pytest.mark.parametrize("moves", [{}, {"LONG": "absolute"}])
def test_a_short_future_gains_on_its_notional(moves):
    future = {"type": "future", "ticker": "LONG", "quantity": -10, "multiplier": 1000}
    result = run([future], {"durations": {"LONG": 6}, "moves": moves}, stress=[RATES], limits=DV01)
    notional = 1e4 * PRICES["LONG"].iloc[-1]
    assert result.limits["value"].item() == pytest.approx(notional * 6e-4)
    assert stress_of(result)["rates"] == pytest.approx(-notional * expm1(-0.06))


def test_a_shift_moves_the_underlier_of_an_option():
    tests = [RATES, RATES | {"name": "by hand", "shocks": {"LONG": expm1(-0.16)}}]
    pnl = stress_of(run([option("LONG", quantity=10)], {"durations": {"LONG": 16}}, stress=tests))
    assert pnl["rates"] == pytest.approx(pnl["by hand"])
    assert pnl["rates"] > 0


def test_nothing_is_counted_twice_in_a_replay_or_a_propagated_shift(tmp_path):
    span = {"start": DAYS[10].date(), "end": DAYS[90].date()}
    tests = [{"name": "past", **span}, RATES | span | {"name": "both"}, RATES | {"propagate": 1}]
    book = [*stocks(LONG=1e6, JUNK=1e6), zero("tiny", quantity=1e-6)]
    pnl = stress_of(run(book, market(tmp_path) | {"durations": GIVEN}, stress=tests))
    long, junk = 1e6 * (PRICES.iloc[90] / PRICES.iloc[10])[["LONG", "JUNK"]]
    assert pnl["past"] == pytest.approx(long + junk - 2e6)
    assert pnl["both"] - pnl["past"] == pytest.approx(long * expm1(-0.16) + junk * expm1(-0.03))
    assert pnl["rates"] == pytest.approx(1e6 * (expm1(-0.16) - 0.03), rel=0.05)


def test_auto_recovers_the_durations_and_leaves_stocks_alone(tmp_path):
    result = run(FUNDS, market(tmp_path) | {"durations": "auto"})
    found = result._setup.data.given_durations
    assert list(found) == ["LONG", "JUNK"]
    assert (found["LONG"].spread, found["JUNK"].spread) == (None, "HY_OAS")
    sizes = found["LONG"].duration, found["JUNK"].duration, found["JUNK"].spread_duration
    assert sizes == pytest.approx((16, 3, 4), rel=0.03)


def test_auto_keeps_what_is_given_and_sees_no_later_price(tmp_path):
    data, day = market(tmp_path) | {"durations": {"JUNK": 1, "*": "auto"}}, DAYS[280].date()
    early = run(FUNDS, data, start=day, end=day)._setup.data.given_durations
    cut = run_of(PRICES[:281], FUNDS, HISTORICAL, data=data)._setup.data.given_durations
    assert early == cut
    assert early["JUNK"].duration == 1


def test_without_the_key_they_are_named_only_where_they_are_missed(tmp_path):
    text = said(run(FUNDS, market(tmp_path), limits=DV01), "bonds-without-duration")
    assert "JUNK (2,000,000, duration 3." in text
    assert "LONG" in text
    assert "SHARE" not in text
    assert not said(run(FUNDS, market(tmp_path)), "bonds-without-duration")


def test_with_no_curve_a_well_known_ticker_is_named():
    result = run(stocks(TLT=1e6, SHARE=1e6), {"durations": "auto"}, stress=[RATES])
    assert "duration: TLT (1,000,000)." in said(result, "bonds-without-duration")
    assert said(result, "durations-without-curve")


def test_misspelt_names_are_refused(tmp_path):
    with pytest.raises(InputError, match="durations names LONGG"):
        run(FUNDS, {"durations": {"LONGG": 16}})
    with pytest.raises(InputError, match="spread of JUNK in durations"):
        run(FUNDS, market(tmp_path) | {"durations": {"JUNK": {"duration": 3, "spread": "HY"}}})
    with pytest.raises(InputError, match="years for each ticker"):
        DataConfig.load({"positions": "book.csv", "durations": {"*": 5}})


def test_a_saved_run_verifies_without_its_files(tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    data = market(tmp_path) | {"durations": "auto", "credit": "auto"}
    data["real_curves"] = data["curves"]
    book = [*FUNDS, zero("corp", price=70), zero("tips", type="linker")]
    data |= {"history_file": str(tmp_path / "prices.csv"), "positions": book}
    params = {"stress": [{"name": "7Y", "rate_shift": {"5Y": 0, "7Y": 0.01}}], "limits": DV01}
    options = write_configs(tmp_path, data, params)
    assert cli("run", *options, "--output", tmp_path / "out").exit_code == 4
    for name in ("prices", "curve", "spreads"):
        (tmp_path / f"{name}.csv").unlink()
    result = cli("verify", tmp_path / "out")
    assert result.exit_code == 0, result.output
    assert "Corrected" not in result.output


def test_auto_on_real_funds_is_near_their_published_durations():
    prices = pd.read_csv(reference_file("funds/closes.csv.gz"), index_col=0, parse_dates=True)
    data = {
        "curves": {"USD": {"file": reference_file("markets/ust_par_yields.csv.gz"), "kind": "par"}},
        "spread_file": reference_file("markets/credit_spreads.csv"),
        "durations": "auto",
    }
    prices = prices.loc["2021-10":"2023-11-10", ["TLT", "HYG"]].dropna()
    result = run_of(prices, stocks(TLT=1, HYG=1), HISTORICAL, data=data, start="2023-11-10")
    found = result._setup.data.given_durations
    # iShares published 16.2 and 3.6 years that autumn.
    assert found["TLT"].duration == pytest.approx(16.2, rel=0.25)
    assert found["HYG"].spread_duration == pytest.approx(3.6, rel=0.25)


def test_frtb_gives_a_bond_fund_the_liquidity_horizon_of_its_credit():
    book = run(FUNDS, {"durations": GIVEN})._setup.book
    horizons = horizons_of(book.hold(np.array([len(DAYS) - 1])), {})
    days = {book.market.factors[column].name: one.days for column, one in horizons.items()}
    assert days == {"LONG": 10, "JUNK": 60, "SHARE": 10}


def test_sensitivities_list_the_durations_of_a_book_of_funds_alone():
    table = run(FUNDS, {"durations": GIVEN}).sensitivities.set_index(["kind", "factor"])
    expected = {("rate", "LONG"): -1600, ("rate", "JUNK"): -600, ("spread", "JUNK"): -800}
    assert table["sensitivity"].drop("price", level=0).to_dict() == pytest.approx(expected)


def test_the_dv01_of_an_option_on_a_bond_fund_is_what_a_small_shift_makes():
    put, tests = [option("LONG", quantity=10)], [{"name": "small", "rate_shift": 1e-6}]
    result = run(put, {"durations": {"LONG": 16}}, stress=tests, limits=DV01)
    assert result.limits["value"].item() == pytest.approx(
        100 * stress_of(result)["small"], rel=1e-3
    )
