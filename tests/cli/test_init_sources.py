"""`varengine init` chooses publishers and tickers. All of them are stand-ins on loopback."""

import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import cli, reference_file
from tests.market.sources import stand_in as made_up
from tests.market.sources import stand_in_others as others
from tests.market.sources.fake_yahoo import Listing
from tests.market.sources.test_yahoo import forget_everything
from varengine import VaRModel
from varengine.market.sources.yahoo import download
from varengine.workflows.onboarding import propose, tickers

YEAR = date.today().year
HEADER = "Symbol,Description,Type,Quantity,Price,Currency,Coupon,Maturity,Rating\n"
STOCKS = "AAA,Alpha Inc,stock,1000,,USD,,,\nBBB,Beta Inc,stock,500,,USD,,,\n"
TREASURY = f"T1,US Treasury Note,bond,200000,100.5,USD,4.25%,{YEAR + 8}-11-15,\n"
CORPORATE = f"C1,Acme Corp,bond,100000,98.2,USD,5%,{YEAR + 6}-06-01,BBB\n"
TIPS = f"I1,US Treasury TIPS,linker,100000,99.1,USD,1.75%,{YEAR + 7}-01-15,\n"
GILT = f"G1,UK Treasury Gilt,bond,80000,97.5,GBP,4.25%,{YEAR + 7}-07-31,\n"
EUROS = "EUR,Euro cash,cash,50000,,EUR,,,\n"
ONE_YEAR = {"models": [{"method": "historical", "window": 250}]}
BOOK = HEADER + STOCKS + TREASURY + CORPORATE + TIPS + GILT + EUROS


@pytest.fixture
def world(stand_in, tmp_path, monkeypatch):
    """Three years of everything, as FRED has of its spreads."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(download, "PACE_SECONDS", 0.0)
    stand_in.first = (pd.Timestamp.today() - pd.DateOffset(years=3)).date()
    stand_in.prices = pd.DataFrame({t: stand_in.values(t, 100.0, 1.0) for t in ("AAA", "BBB")})
    listings = {ticker: Listing(stand_in.prices[ticker]) for ticker in stand_in.prices}
    stand_in.yahoo = made_up.serve_yahoo(monkeypatch, listings)
    forget_everything()
    yield stand_in
    forget_everything()


def init(export, *options):
    Path("export.csv").write_text(export)
    result = cli("init", "--positions", "export.csv", *options)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


def written(name="data"):
    return json.loads(Path(f"data/{name}_config.json").read_text())


def sources():
    keys = ("curves", "real_curves", "spread_file", "credit", "fx_file", "volatility_file")
    return {key: value for key, value in written().items() if key in keys}


def asked(world):
    return {one.host for one in world.log}


def saved(table, name):
    table.to_csv(name, index_label="Date")
    return str(Path(name).absolute())


def test_an_export_alone_reaches_its_report_in_two_commands(world):
    said = init(BOOK)
    assert sources() == {
        "curves": {"USD": "treasury", "GBP": "boe"},
        "real_curves": {"USD": "treasury"},
        "spread_file": "fred",
        "credit": "auto",
        "fx_file": "ecb",
    }
    assert written("param")["models"][0]["window"] == 500
    result = cli("run")
    assert result.exit_code == 0, result.output
    assert Path("output/latest/report.html").exists()
    assert len(pd.read_csv("output/latest/positions.csv")) == 7
    assert [host for host in asked(world) if host not in said] == []

    world.log.clear()
    fetched = VaRModel("data/data_config.json", "data/param_config.json").run()
    assert world.log == []

    gilts = others.gilt_curve(world).drop(columns=[1 / 12, 1.5])
    gilts = gilts.rename(columns=lambda y: f"{y:g}Y" if y >= 1 else f"{12 * y:g}M")
    spreads = pd.DataFrame({n: made_up.fred_series(world, n) for n in made_up.FRED if "BAML" in n})
    files = {
        "positions": str(Path("export.csv").absolute()),
        "use_history": 1,
        "history_file": saved(world.prices, "prices.csv"),
        "curves": {
            "USD": {"file": saved(made_up.treasury_curve(world), "usd.csv"), "kind": "par"},
            "GBP": {"file": saved(gilts, "gbp.csv"), "kind": "zero"},
        },
        "real_curves": {
            "USD": {"file": saved(made_up.treasury_curve(world, True), "real.csv"), "kind": "par"}
        },
        "spread_file": saved(spreads, "spreads.csv"),
        "fx_file": saved(others.per_euro(world).add_prefix("EUR"), "fx.csv"),
    }
    from_files = VaRModel(written() | files, "data/param_config.json").run()
    assert len(fetched.forecasts) > 200
    pd.testing.assert_frame_equal(fetched.forecasts, from_files.forecasts, rtol=1e-9)


def test_stocks_alone_need_only_yahoo_and_init_asks_nothing(world):
    assert "Yahoo (query1.finance.yahoo.com" in init(HEADER + STOCKS)
    assert (sources(), world.log) == ({}, [])


def test_a_treasury_needs_no_spreads(world):
    export = "Symbol,Description,Quantity,Price,Market Value\nAAA,ALPHA INC,1,100,100\n"
    said = init(f"{export}91282ZZZ9,US TREASURY NOTE 4.25% 11/15/{YEAR + 8},50000,99,49500\n")
    assert sources() == {"curves": {"USD": "treasury"}}
    assert "Net value: 49,600.00" in said


def test_bonds_alone_are_valued_at_once_and_never_ask_yahoo(world):
    said = init(HEADER + TREASURY + CORPORATE)
    assert "valued on" in said
    assert "yahoo" not in said.lower()
    assert asked(world) == {"home.treasury.gov", "fred.stlouisfed.org"}


def test_a_price_file_gets_only_what_a_position_cannot_do_without(world):
    prices = saved(world.prices.assign(EURUSD=others.per_euro(world)["USD"]), "prices.csv")
    option = f"AAA {YEAR + 1 - 2000}0618C00100000,,,1,9,USD,,,\n"
    init(HEADER + STOCKS + option + EUROS, "--history-file", prices)
    assert (sources(), world.log) == ({}, [])
    said = init(HEADER + STOCKS + CORPORATE, "other", "--history-file", prices)
    assert "--spread-file fred" in said
    assert asked(world) == {"home.treasury.gov"}


def test_what_is_given_wins_and_may_be_a_publisher(world):
    curve = saved(made_up.treasury_curve(world), "mine.csv")
    rates = saved(others.per_euro(world).add_prefix("EUR"), "fx.csv")
    options = ["--curve", f"USD={curve}", "--fx-file", rates, "--spread-file", "FRED"]
    init(HEADER + "AAA,Alpha Inc,stock,9000,,USD,,,\n" + CORPORATE + EUROS, *options)
    assert sources() == {
        "curves": {"USD": {"file": "../mine.csv", "kind": "par"}},
        "spread_file": "fred",
        "credit": "auto",
        "fx_file": "../fx.csv",
    }
    wrong = cli("init", "--positions", "export.csv", "--curve", "GBP=treasury")
    assert (wrong.exit_code, "no curve for GBP" in wrong.stderr) == (2, True)


def test_a_currency_that_the_ecb_lacks_leaves_the_rates_to_yahoo(world):
    init(HEADER + STOCKS + "2330.TW,Chips,stock,10,,TWD,,,\nEEE.DE,Eta,stock,10,,EUR,,,\n")
    assert sources() == {}


@pytest.mark.parametrize("offline", [True, False])
def test_configs_that_were_written_in_an_outage_run_once_it_is_over(world, offline):
    world.fail(made_up.status(503))
    said = init(HEADER + TREASURY + CORPORATE + EUROS, *(["--offline"] if offline else []))
    assert bool(world.log) != offline
    assert "US Treasury gave no" in said
    assert "exclude" not in written()
    world.mend()
    run = VaRModel("data/data_config.json", "data/param_config.json").run()
    assert len(run.positions) == 3


def test_spreads_that_begin_after_an_old_export_are_left_out_and_said_to_be(world, monkeypatch):
    whole = made_up.fred_series
    monkeypatch.setattr(made_up, "fred_series", lambda *args: whole(*args).tail(100))
    said = init(HEADER + CORPORATE, "--as-of", str(world.prices.index[-200].date()))
    assert "credit risk is left out" in said
    assert sources() == {"curves": {"USD": "treasury"}}


ETA, PHI = "DE000ZZZ0019", "GB000ZZZ0021"


@pytest.fixture
def listed(world):
    """Eta trades at 40 euros in Frankfurt, and at 40 dollars elsewhere. Phi trades at 250 pence."""
    path = world.prices["AAA"] / world.prices["AAA"].iloc[-1]
    quoted = {"ETAY": (40, "USD"), "ETA.MI": (90, "EUR"), "ETA.SG": (40, "EUR")}
    quoted |= {"ETA.DE": (40, "EUR"), "PHI.L": (250, "GBp")}
    world.yahoo.listings |= {s: Listing(p * path, currency=c) for s, (p, c) in quoted.items()}
    world.yahoo.searches = {
        ETA: {"ETAY": "Eta Werke AG"},
        "Eta Werke AG": dict.fromkeys(["ETAY", "ETA.SG", "ETA.MI", "ETA.DE"], "Eta Werke AG"),
        PHI: {"PHI.L": "Phi plc"},
    }
    return world


def test_the_listing_whose_currency_and_price_fit_is_written_down(listed):
    said = init(f"ISIN,Quantity,Price,Currency\n{ETA},10,40,EUR\n{PHI},100,2.5,GBP\n")
    assert written()["identifiers"] == {ETA: "ETA.DE", PHI: "PHI.L"}
    assert f"{ETA} is ETA.DE at 40.00 EUR, Eta Werke AG" in said
    run = VaRModel("data/data_config.json", written("param") | ONE_YEAR).run()
    pounds = 250 / others.per_euro(listed)["GBP"].iloc[-1]
    assert run.positions["value"].tolist() == pytest.approx([400, pounds])


@pytest.mark.parametrize("row", [f"{ETA},10,55,EUR", f"{ETA},10,40,CHF", f"{ETA},10,40,"])
def test_no_ticker_is_guessed_where_none_fits_or_two_do(listed, row):
    said = init(f"Symbol,Quantity,Price,Currency\nAAA,1,100,USD\n{row}\n")
    assert "identifiers" not in written()
    assert written()["exclude"] == [ETA]
    assert "no ticker was chosen" in said


def test_degiros_export_of_an_earlier_day_is_matched_at_that_days_price(listed):
    closes = listed.yahoo.listings["ETA.DE"].adjusted
    day = (closes / 40 - 1).abs().idxmax()
    export = "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
    export += f"ETA WERKE AG,{ETA},1,{closes[day]:.2f},EUR,{closes[day]:.2f},{closes[day]:.2f}\n"
    init(export, "--as-of", str(day.date()))
    assert (written()["identifiers"], written()["base_currency"]) == ({ETA: "ETA.DE"}, "EUR")


def test_options_take_the_treasurys_curve_which_init_does_not_fetch(world):
    init(HEADER + STOCKS + f"AAA {YEAR + 1 - 2000}0618C00100000,,,1,9,USD,,,\n")
    assert (sources(), world.log) == ({"curves": {"USD": "treasury"}}, [])


def test_a_local_symbol_is_replaced_through_its_isin(listed):
    init(f"Symbol,ISIN,Quantity,Price,Currency\nETA,{ETA},10,40,EUR\nAAA,US000ZZZ0012,1,100,USD\n")
    assert written()["identifiers"] == {ETA: "ETA.DE"}


@pytest.mark.parametrize("options", [["--offline"], []])
def test_a_search_that_is_cut_short_drops_no_row(listed, monkeypatch, options):
    monkeypatch.setattr(tickers, "SECONDS", 90.0 if options else 0.0)
    said = init(f"ISIN,Quantity,Price,Currency\n{ETA},10,40,EUR\n", *options)
    assert listed.log == []
    assert f"{ETA} got no ticker" in said
    assert "They do not run yet" in said
    assert "exclude" not in written()
    assert cli("check").exit_code == 2


def test_each_host_is_named_before_it_is_asked(world):
    named = []

    def announce(line):
        assert [host for host in asked(world) if host in line] == []
        named.append(line)

    Path("export.csv").write_text(BOOK)
    propose(["export.csv"], announce=announce)
    assert asked(world)
    assert [host for host in asked(world) if host not in " ".join(named)] == []
    assert f"May now ask {named[0]}" in cli("init", "--positions", "export.csv").output


def test_a_brokers_treasury_bill_is_kept(world):
    world.first = date(2022, 1, 3)
    export, prices = (reference_file(f"vendors/{n}.csv") for n in ("no_curve_schwab", "prices"))
    said = init(export.read_text(), "--history-file", str(prices))
    assert sources() == {"curves": {"USD": "treasury"}}
    assert "exclude" not in written()
    assert " bond 20,000 19,484.00" in said
    assert "Schwab" in said.partition("The book")[0]
