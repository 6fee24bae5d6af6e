"""Every VaR stands beside the share of the book that it covers."""

import json

import pandas as pd
import pytest

from tests.helpers import cli, random_prices, run_of, stocks, write_configs
from varengine.base.progress import no_progress
from varengine.store.run_folder import SavedRun
from varengine.workflows.verify import verify

PRICES, MODEL = random_prices(120), {"method": "historical", "window": 100}


def test_a_priced_book_says_so():
    run = run_of(PRICES, stocks(A=300, B=-100), MODEL)
    assert run.coverage["value"].tolist() == [400, 0, 0]
    assert run.record.covers == "VaR covers the whole book."


def test_the_share_is_on_the_console_and_the_page_and_is_verified(tmp_path):
    options = write_configs(tmp_path, {"positions": stocks(JPM=56, KO=-44), "exclude": ["KO"]})
    said = "VaR covers 56.0% of the book"
    assert said in cli("run", *options, "--output", tmp_path / "out").stdout
    assert said in cli("check", *options).stdout
    folder = tmp_path / "out/latest"
    assert said in (folder / "report.html").read_text("utf-8")
    assert SavedRun.open(folder).record.coverage.share == pytest.approx(0.56)
    assert not verify(folder, no_progress).findings


def test_what_is_left_out_is_valued_where_it_can_be_and_a_future_is_a_warning():
    future = {"ticker": "C", "type": "future", "quantity": 2, "multiplier": 50}
    out = [{"ticker": "B", "quantity": 10}, {"ticker": "GONE", "quantity": 1}, future]
    run = run_of(PRICES, stocks(A=1000) + out, MODEL, data={"exclude": ["B", "GONE", "C"]})
    row, last = run.coverage.iloc[2], PRICES.iloc[-1]
    assert [row["value"], row["notional"]] == pytest.approx([10 * last["B"], 100 * last["C"]])
    assert "at most" in run.record.covers
    assert any(f"notional of {100 * last['C']:,.0f}" in text for text in run.warnings)


def test_init_runs_an_undated_bond_book_on_its_date_with_no_prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (random_prices(400, ["1Y", "10Y"]) / 25).to_csv("yields.csv")
    (tmp_path / "book.csv").write_text(
        "Type,Currency,Quantity,Coupon,Expiry,Price,Market Value\n"
        "bond,USD,900,0.04,2025-03-01,100,900\nbond,USD,900,0.04,2026-03-01,100,900\n"
        "bond,EUR,200,0.04,2025-03-01,100,200\n"
    )
    options = ["--curve", "USD=yields.csv", "--as-of", "2019-03-01"]
    assert "(worth 200 by the file)" in cli("init", "--positions", "book.csv", *options).stdout
    data = json.loads((tmp_path / "data/data_config.json").read_text())
    assert data["curves"] == {"USD": {"file": "../yields.csv", "kind": "par"}}
    assert "use_history" not in data
    assert "VaR covers 90.0%" in cli("run").stdout
    assert pd.read_csv("output/latest/forecasts.csv")["date"].iloc[-1] == "2019-03-01"
