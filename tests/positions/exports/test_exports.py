"""Brokers' and vendors' files, read with no editing."""

import json

import pandas as pd
import pytest

from tests.helpers import ROOT
from varengine import InputError, VaRModel, read_prices

FOLDER = ROOT / "tests" / "fixtures" / "exports"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
PARAMS = {"risk_config": {"horizon": 1}, "models": [{"method": "historical", "window": 250}]}


def cases(role):
    found = [case for case in CASES if case["role"] == role]
    return pytest.mark.parametrize("case", found, ids=[case["file"] for case in found])


def run(positions, **config):
    data = {"history_file": str(FOLDER / "prices.csv"), "positions": positions, **config}
    return VaRModel(data, PARAMS).run()


def stock_value(found):
    return found.positions.query("type == 'stock'")["value"].sum()


def matches(row, holding):
    return all(
        pd.Timestamp(row[key]) == pd.Timestamp(value)
        if key == "expiry"
        else row[key] == pytest.approx(value)
        for key, value in holding.items()
    )


@cases("positions")
def test_positions(case):
    path = str(FOLDER / case["file"])
    if "refuse" in case:
        with pytest.raises(InputError) as error:
            run(path, **case["config"])
        assert all(word in str(error.value) for word in case["refuse"])
        return
    # Some files have no marks to take a volatility from.
    found = run(path, option_config={"implied_vol": 0.3}, **case["config"])
    rows = found.positions.to_dict("records")
    assert len(rows) == len(case["holdings"])
    for holding in case["holdings"]:
        assert sum(matches(row, holding) for row in rows) == 1, holding
    assert stock_value(found) == pytest.approx(case["net_stock_value"])
    assert len(found.forecasts) == case.get("forecast_dates", len(found.forecasts))


@cases("prices")
def test_prices(case):
    prices = read_prices(FOLDER / case["file"])
    assert prices.shape == (case["rows"], case["columns"])
    assert prices.index[-1] == pd.Timestamp(case["last_date"])
    assert prices.iloc[-1].tolist() == pytest.approx(case["last_prices"])


@cases("fx")
def test_exchange_rates(case):
    found = run(case["positions"], fx_file=str(FOLDER / case["file"]), **case["config"])
    assert stock_value(found) == pytest.approx(case["net_stock_value"])
