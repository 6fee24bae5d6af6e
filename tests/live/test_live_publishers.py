"""Whether each publisher still answers as we expect: its address, layout, units and lag."""

import os
from datetime import date, timedelta

import numpy as np
import pytest

from varengine.config.market import MarketConfig
from varengine.config.sources import YAHOO
from varengine.market.factors import BY_COLUMN, Need
from varengine.market.sources.source import MarketSources

START = date.today() - timedelta(400)
"""Far enough back to need an archive, and a second year's file."""


def ask(source, need, **keys):
    config = MarketConfig.model_validate({"datastart": START, **keys})
    catalog = MarketSources().ask(source, [need], config)
    assert catalog.series
    assert not [one.text for one in catalog.findings if one.code == "publisher-late"]
    return catalog.series


def known(series):
    values = series.values[~np.isnan(series.values)]
    assert len(values) > 180
    assert not series.faults
    return values


def require_key(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")


@pytest.mark.parametrize(
    ("source", "kind", "name", "shortest", "longest"),
    [
        ("treasury", "par", "X", 1 / 12, 30),
        ("treasury", "par", "X real", 5, 30),
        ("ecb", "zero", "X", 0.25, 30),
        ("boe", "zero", "X", 0.5, 40),
        ("boe", "zero", "X real", 5, 40),
        ("mof", "par", "X", 1, 40),
    ],
)
def test_a_curve_has_its_tenors_and_moves_by_basis_points(source, kind, name, shortest, longest):
    key = "real_curves" if "real" in name else "curves"
    points = ask(source, Need("rate", name), **{key: {"X": {"file": source, "kind": kind}}})
    assert points[0].tenor <= shortest
    assert points[-1].tenor == longest
    ten_years = known(next(one for one in points if one.tenor == 10))
    assert -0.04 < ten_years.min() < ten_years.max() < 0.15
    assert 0.5e-4 < np.diff(ten_years).std() < 20e-4


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize(
    ("need", "low", "high"),
    [(Need("spread", "BAMLH0A0HYM2"), 0.015, 0.25), (Need("vol", "VIX", BY_COLUMN), 0.08, 0.9)],
)
def test_fred_gives_spreads_and_the_vix(monkeypatch, keyed, need, low, high):
    if keyed:
        require_key("FRED_API_KEY")
    else:
        monkeypatch.delenv("FRED_API_KEY", raising=False)
    (series,) = ask("fred", need)
    assert low < np.median(known(series)) < high


def test_the_ecb_gives_yen_for_one_euro():
    (series,) = ask("ecb", Need("fx", "EURJPY=X"))
    assert 80 < np.median(known(series)) < 300


@pytest.mark.parametrize("factor", ["Mkt-RF", "Mom"])
def test_a_factor_moves_by_about_a_percent_a_day(factor):
    (series,) = (one for one in ask("french", Need("price", factor)) if one.name == factor)
    assert 0.002 < np.diff(np.log(known(series))).std() < 0.04


@pytest.mark.parametrize("source", [YAHOO, "tiingo"], ids=["yahoo", "tiingo"])
def test_apples_split_of_2020_is_listed_and_is_no_loss(source):
    if source == "tiingo":
        require_key("TIINGO_API_KEY")
    (series,) = ask(source, Need("price", "AAPL"), datastart=date(2020, 1, 2))
    assert series.splits[date(2020, 8, 31)] == 4
    row = series.dates.searchsorted(np.datetime64("2020-08-31"))
    # It closed at 499.23 before the split, and at 129.04 after it.
    assert series.values[row] / series.values[row - 1] == pytest.approx(4 * 129.04 / 499.23, 1e-3)
    assert series.dates[-1] > np.datetime64(date.today()) - 7
