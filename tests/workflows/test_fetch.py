"""Runs on named sources, over HTTP to the stand-in: fetch, offline, lags and provenance."""

import json
import os
import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import cli, random_prices, stocks, write_configs
from tests.market.sources import stand_in as publishers
from tests.market.sources.stand_in_others import per_euro
from varengine import VaRModel
from varengine.base.errors import InputError, MarketDataError
from varengine.market.sources import cache

TONIGHT = date(2023, 3, 16)
CORPORATE = {"type": "bond", "ticker": "ACME", "quantity": 50_000, "coupon": 0.05}
CORPORATE |= {"expiry": "2031-06-15", "price": 98.0, "rating": "BBB"}
PARAMS = {
    "risk_config": {"horizon": 1, "start": "2023-03-01"},
    "models": [{"name": "hist", "method": "historical", "window": 250}],
}


@pytest.fixture
def data(stand_in, monkeypatch, tmp_path):
    """A data_config on the morning after TONIGHT, with FRED a day behind as usual."""
    monkeypatch.setattr(cache, "today_at", lambda _: date(2023, 3, 17))
    stand_in.last = TONIGHT
    stand_in.fail(without_rows(1), when=lambda asked: asked.host == "fred.stlouisfed.org")
    prices = random_prices(400, start="2021-10-01")[: str(TONIGHT)]
    curve = publishers.treasury_curve(stand_in)
    prices["FUND"] = 100 - 7 * curve["10 Yr"]
    prices.rename_axis("Date").to_csv(tmp_path / "prices.csv")
    return {
        "history_file": str(tmp_path / "prices.csv"),
        "datastart": "2021-10-01",
        "base_currency": "USD",
        "curves": {"USD": "treasury"},
        "spread_file": "fred",
        "credit": "auto",
        "positions": [*stocks(A=20_000), CORPORATE],
    }


def without_rows(count):
    return lambda answer: publishers.Answer(b"".join(answer.body.splitlines(True)[:-count]))


def codes(findings):
    return {one.code for one in findings}


def test_a_publisher_that_is_a_day_behind_gives_tonights_var_as_its_file_does(
    data, stand_in, tmp_path
):
    strict = {"max_gap_days": 0, "max_age_days": 0}
    run = VaRModel(data | strict, PARAMS, as_of=TONIGHT).run()
    assert run.forecasts["date"].iloc[-1].date() == TONIGHT
    assert not codes(run.findings) & {"carried-forward", "publisher-late"}
    assert any("BAMLC0A4CBBB spread (FRED, 2023-03-15)" in text for text in run.record.notes)
    market = run.valued_book().market
    spread = market.named("spread")["BAMLC0A4CBBB"]
    published = publishers.fred_series(stand_in, "BAMLC0A4CBBB")[:-1]
    expected = [*published.iloc[-2:], published.iloc[-1]]
    assert market.levels[-3:, spread] * 100 == pytest.approx(expected)
    assert not market.observed[-1, spread]

    publishers.treasury_curve(stand_in).rename_axis("Date").to_csv(tmp_path / "curve.csv")
    published.rename("BBB").rename_axis("Date").to_csv(tmp_path / "spreads.csv")
    curve = {"file": str(tmp_path / "curve.csv"), "kind": "par"}
    files = {"curves": {"USD": curve}, "spread_file": str(tmp_path / "spreads.csv")}
    by_hand = VaRModel(data | files, PARAMS).run()
    pd.testing.assert_frame_equal(run.forecasts, by_hand.forecasts, rtol=1e-10)
    assert "carried-forward" in codes(by_hand.findings)


def test_a_publisher_that_is_later_than_usual_is_stale(data, stand_in):
    stand_in.mend()
    stand_in.fail(without_rows(2), when=lambda asked: asked.host == "fred.stlouisfed.org")
    warned = codes(one for one in VaRModel(data, PARAMS).run().findings if not one.is_note)
    assert {"carried-forward", "publisher-late"} <= warned
    with pytest.raises(MarketDataError, match=r"\(FRED\) is from 2023-03-14"):
        VaRModel(data | {"max_age_days": 0}, PARAMS, as_of=TONIGHT).run()


def test_fetch_gets_what_durations_will_ask_for_and_the_rest_needs_no_request(
    data, stand_in, tmp_path
):
    data |= {"positions": stocks(A=20_000, FUND=30_000), "durations": "auto"}
    options = write_configs(tmp_path, data, PARAMS)
    rows = [" ".join(line.split()) for line in cli("fetch", *options).stdout.splitlines()]
    assert "FUND Price prices.csv 2023-03-16" in rows
    assert any(row.startswith("USD Yield US Treasury 2023-03-16 20") for row in rows)
    assert any(row.startswith("BAMLH0A0HYM2 Spread FRED 2023-03-15 20") for row in rows)
    stand_in.log.clear()
    assert cli("run", *options, "--offline", "--output", tmp_path / "out").exit_code == 0
    assert cli("fetch", *options).exit_code == 0
    assert not stand_in.log
    manifest = json.loads((tmp_path / "out/latest/manifest.json").read_text())
    assert "FUND" in manifest["data_config"]["durations"]
    assert "US Treasury" in {group["source"] for group in manifest["sources"]}
    assert cli("fetch", *options, "--refresh").exit_code == 0
    assert {asked.host for asked in stand_in.log} == {"home.treasury.gov", "fred.stlouisfed.org"}


@pytest.mark.parametrize("command", ["fetch", "check", "run", "whatif", "suite", "quick"])
def test_offline_with_an_empty_cache_is_exit_3_and_no_request(command, data, stand_in, tmp_path):
    options, output = write_configs(tmp_path, data, PARAMS), ["--output", tmp_path / "out"]
    plan = {"data_config": data, "param_config": PARAMS, "cases": [{"name": "one"}]}
    (tmp_path / "plan.yaml").write_text(json.dumps(plan))
    arguments = {
        "run": [*options, *output],
        "whatif": [*options, "--trades", tmp_path / "trades.csv"],
        "suite": [tmp_path / "plan.yaml", *output],
        "quick": ["AAPL"],
    }
    result = cli(command, *arguments.get(command, options), "--offline")
    assert (result.exit_code, stand_in.log) == (3, []), result.stderr
    assert "offline" in result.stderr
    assert not os.environ["VARENGINE_OFFLINE"]


def test_offline_in_python_holds_for_that_model_alone(data, stand_in):
    with pytest.raises(MarketDataError, match="offline"):
        VaRModel(data, PARAMS, offline=True).run()
    assert not stand_in.log
    online = VaRModel(data, PARAMS).run().forecasts
    assert VaRModel(data, PARAMS, offline=True).run().forecasts.equals(online)
    with pytest.raises(InputError, match="Keep one"):
        VaRModel(data, PARAMS, offline=True, refresh=True)


def test_a_saved_run_names_its_sources_holds_no_key_and_needs_no_cache(
    data, stand_in, tmp_path, monkeypatch
):
    monkeypatch.setenv("FRED_API_KEY", publishers.FRED_KEY)
    options = write_configs(tmp_path, data, PARAMS | {"save_output": 1})
    output, held = tmp_path / "out", Path(os.environ["VARENGINE_CACHE_DIR"])
    said = cli("run", *options, "--output", output).output
    assert any(asked.query.get("api_key") for asked in stand_in.log)
    stand_in.fail(publishers.status(500))
    said += cli("run", *options, "--output", output, "--refresh").output
    assert "comes from the cache" in said

    groups = json.loads((output / "latest/manifest.json").read_text())["sources"]
    found = {name: group for group in groups for name in group["series"]}
    assert (found["A"]["source"], found["A"]["fetched"]) == ("prices.csv", None)
    assert (found["USD"]["source"], found["USD"]["last_date"]) == ("US Treasury", "2023-03-16")
    age = pd.Timestamp.now("UTC") - pd.Timestamp(found["BAMLC0A4CBBB"]["fetched"])
    assert pd.Timedelta(0) <= age < pd.Timedelta(hours=1)

    files = [path for folder in (output, held) for path in folder.rglob("*") if path.is_file()]
    assert {".xlsx", ".parquet", ".log", ".html"} <= {path.suffix for path in files}
    assert not [path for path in files if publishers.FRED_KEY in f"{path} {contents(path)}"]
    assert publishers.FRED_KEY not in said

    shutil.rmtree(held)
    stand_in.log.clear()
    assert cli("verify", output).exit_code == 0
    assert cli("backtest", "--results", output, "--output", tmp_path / "tests").exit_code == 0
    assert not stand_in.log
    assert not held.exists()


def contents(path):
    """With what is compressed unpacked."""
    text = path.read_bytes().decode("latin-1")
    if path.suffix == ".xlsx":
        text += "".join(s.to_csv() for s in pd.read_excel(path, None, engine="openpyxl").values())
    if path.suffix == ".parquet":
        table = pd.read_parquet(path)
        text += f"{table.attrs} {table.to_csv()}"
    return text


def test_a_publisher_does_not_serve_another_currency(data, stand_in):
    data |= {"base_currency": "GBP", "curves": {"GBP": "treasury"}}
    with pytest.raises(InputError, match=r"treasury, which has no curve for GBP.*boe \(GBP\)"):
        VaRModel(data, PARAMS).run()


def test_crossed_rates_and_a_foreign_curve_keep_their_origin_and_their_lag(data, stand_in):
    stand_in.last = date(2023, 3, 15)
    bund = {**CORPORATE, "currency": "EUR", "rating": None}
    pounds = {"type": "cash", "currency": "GBP", "quantity": 10_000}
    data |= {"curves": {"EUR": "ecb"}, "fx_file": "ecb", "credit": None, "max_gap_days": 0}
    run = VaRModel(data | {"positions": [*stocks(A=20_000), bund, pounds]}, PARAMS).run()
    assert run.forecasts["date"].iloc[-1].date() == TONIGHT
    assert not codes(run.findings) & {"carried-forward", "publisher-late", "fx-through-euro"}
    (lag,) = (one.text for one in run.findings if one.code == "publication-lag")
    assert all(f"{name} (ECB, 2023-03-15)" in lag for name in ("EUR", "GBP", "EUR yield"))
    market, rates = run.valued_book().market, per_euro(stand_in).iloc[-1]
    pound = market.levels[-2:, market.named("fx")["GBP"]]
    assert pound == pytest.approx(rates["USD"] / rates["GBP"])
