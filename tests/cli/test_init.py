"""`varengine init --positions`: from an export to configs that run."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import requests

from tests.helpers import EXAMPLES, cli, random_prices, reference_file
from tests.market.sources.fake_yahoo import Listing
from tests.market.sources.test_yahoo import yahoo  # noqa: F401
from varengine.market.sources.yahoo.spelling import yahoo_symbol

PRICES = random_prices(320, ["AAA", "BBB", "CCC"], start="2022-01-03")
OPTIONS = (
    "ticker,type,quantity,strike,expiry,price\nAAA,stock,10,,,\n"
    "AAA,put,1,100,2024-06-21,\nBBB,call,1,100,2024-06-21,\n"
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(export, prices=PRICES, folder="."):
    Path("export.csv").write_text(export)
    if prices is None:
        return cli("init", folder, "--positions", "export.csv")
    prices.to_csv("prices.csv")
    return cli("init", folder, "--positions", "export.csv", "--history-file", "prices.csv")


def written(name="data"):
    return json.loads(Path(f"data/{name}_config.json").read_text())


def held():
    """The book by a real run, without its slow figures."""
    params = written("param") | {"plot_figure": 0, "save_output": 0}
    Path("quick.json").write_text(json.dumps(params))
    result = cli("run", "--param-config", "quick.json")
    assert result.exit_code == 0, result.output
    return pd.read_csv("output/latest/positions.csv")


def test_the_configs_run_after_their_folder_has_moved(tmp_path, monkeypatch):
    Path("old").mkdir()
    monkeypatch.chdir("old")
    result = init("Symbol,Quantity\nAAA,1000\nBBB,-5\n")
    assert f"{1000 * PRICES['AAA'].iloc[-1]:,.2f}" in result.stdout
    assert written("param")["models"] == [{"method": "adaptive", "window": 250}]
    monkeypatch.chdir(tmp_path)
    shutil.move("old", "new")
    monkeypatch.chdir("new")
    assert held()["quantity"].tolist() == [1000, -5]


def test_old_configs_stay_and_none_is_written_beside_them():
    Path("data").mkdir()
    Path("data/param_config.yaml").write_text("mine")
    assert "were not written" in init("Symbol,Quantity\nAAA,1\n").stdout
    assert [path.name for path in Path("data").iterdir()] == ["param_config.yaml"]


def test_a_short_history_gets_a_proxy_and_does_not_shorten_the_window():
    prices = PRICES.assign(CCC=PRICES["CCC"].iloc[-40:])
    init("Symbol,Quantity\nAAA,1\nBBB,1\nCCC,1\n", prices)
    assert written()["proxies"] == {"CCC": "auto"}
    assert written("param")["models"][0]["window"] == 250
    assert len(held()) == 3


def test_rows_that_cannot_be_placed_are_named_and_the_rest_runs():
    result = init(
        "ticker,type,quantity,coupon,expiry,currency,strike,price\n"
        "AAA,stock,1,,,USD,,\nZZZ,stock,1,,,USD,,\nT30,bond,1000,4%,2030-01-15,TWD,,\n"
        "BBB,stock,1,,,CLP,,\nAAA,call,1,,2024-06-21,USD,900,700\n"
    )
    account = result.stdout.split("Could not be placed")[1]
    for words in ("ZZZ is not in", "TWDUSD", "CLPUSD", "no volatility"):
        assert words in account
    assert all(isinstance(name, str) for name in written()["exclude"])
    assert held()["position"].tolist() == ["AAA"]


def test_nothing_is_written_if_no_row_can_be_placed():
    result = init("Symbol,Quantity\nZZZ,1\n")
    assert result.exit_code == 2
    assert "ZZZ is not in" in result.stderr
    assert not Path("data").exists()


def test_the_base_currency_is_that_of_the_exports_values():
    prices = PRICES.assign(EURUSD=1.25 + PRICES["CCC"] / 1e4)
    value = 10 * prices["AAA"].iloc[-1] / prices["EURUSD"].iloc[-1]
    init(f"Symbol,Quantity,Currency,Value (EUR)\nAAA,10,USD,{value:.2f}\n", prices)
    assert written()["base_currency"] == "EUR"
    assert held()["value"].tolist() == pytest.approx([value])


def test_options_with_no_mark_take_their_own_underliers_volatility():
    prices = PRICES.assign(BBB=PRICES["BBB"] ** 2 / 100)
    assert "recent volatility" in init(OPTIONS, prices).stdout
    expected = np.log(prices[["AAA", "BBB"]]).diff().tail(63).std() * 252**0.5
    assert held()["implied_vol"].dropna().tolist() == pytest.approx(expected.tolist(), abs=1e-4)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *[(name, "BRK-B") for name in ("BRK.B", "BRK/B", "BRK B", "BRKB", "BRK-B")],
        *[(name, "^SPX") for name in ("SPX", "$SPX", "SPXW", "^SPX")],
        ("BT.A.L", "BT-A.L"),
        *[(name, name) for name in ("VOD.L", "7203.T", "SAP.DE", "BMW.F", "EURUSD=X", "SPXL")],
    ],
)
def test_yahoos_spellings(ours, theirs):
    assert yahoo_symbol(ours) == theirs


def test_yahoo_is_not_asked_until_the_run_and_then_in_its_spelling(yahoo):  # noqa: F811
    prices = random_prices(1010, ["BRK-B", "^SPX", "SPY"])
    yahoo.listings = {name: Listing(prices[name]) for name in prices}
    result = init("Symbol,Quantity\nBRK.B,10\nSPX,2\n", None)
    assert "BRK.B is BRK-B" in result.stdout
    assert not yahoo.requests
    assert held()["value"].tolist() == pytest.approx(prices.iloc[-1, :2] * [10, 2])


def test_only_the_underliers_are_downloaded_and_an_outage_is_survived(yahoo):  # noqa: F811
    yahoo.failures = [requests.ConnectionError()] * 100
    result = init(OPTIONS, None, "offline")
    assert result.exit_code == 0
    assert "only a guess" in result.stdout
    assert sum(yahoo.sleeps) < 10
    yahoo.failures, yahoo.listings = [], {name: Listing(PRICES[name]) for name in PRICES}
    assert "recent volatility:" in init(OPTIONS + "CCC,stock,1,,,\n", None).stdout
    assert set(yahoo.histories) == {"AAA", "BBB"}


def test_a_pattern_of_snapshots_stays_a_pattern():
    Path("exports").mkdir()
    for day, size in (("2023-03-01", 1), ("2023-03-15", 7)):
        Path(f"exports/{day}.csv").write_text(f"Symbol,Quantity\nAAA,{size}\nZZZ,1\n")
    PRICES.to_csv("prices.csv")
    cli("init", "--positions", "exports/*.csv", "--history-file", "prices.csv")
    assert written()["positions"] == "../exports/*.csv"
    assert held()["quantity"].tolist() == [7]


def test_the_readmes_export_is_worth_its_own_total():
    result = cli("init", "--positions", EXAMPLES / "export.csv", "--history-file", "sample")
    net = result.stdout.split("Net value: ")[1].split()[0]
    assert float(net.replace(",", "")) == pytest.approx(85_031.50, abs=5)


def test_a_first_run_forecasts_three_years_of_a_long_history():
    prices = random_prices(2500, ["AAA"])
    result = init("Symbol,Quantity\nAAA,10\n", prices)
    first = prices.index[prices.index >= prices.index[-1] - pd.Timedelta(days=1095)][0]
    assert written("param")["risk_config"]["start"] == f"{first:%Y-%m-%d}"
    assert "move risk_config.start back" in result.stdout
    assert held()["quantity"].tolist() == [10]


def test_a_short_history_is_forecast_in_full():
    init("Symbol,Quantity\nAAA,10\n", random_prices(1400, ["AAA"]))
    assert "start" not in written("param")["risk_config"]


def test_every_brokers_export_runs(tmp_path, monkeypatch):
    folder = reference_file("exports")
    for case in json.loads((folder / "expected.json").read_text()):
        if case["role"] != "positions" or "refuse" in case:
            continue
        name = case["file"]
        cli(
            "init",
            tmp_path / name,
            "--positions",
            folder / name,
            "--history-file",
            folder / "prices.csv",
        )
        assert (tmp_path / name).exists(), name
        monkeypatch.chdir(tmp_path / name)
        book = held()
        assert "exclude" not in written(), name
        stocks = book["value"][book["type"] == "stock"].sum()
        assert stocks == pytest.approx(case["net_stock_value"]), name
