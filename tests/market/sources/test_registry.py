"""A new source is one class and one line of the registry."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from varengine import VaRModel
from varengine.base.errors import InputError
from varengine.config.market import MarketConfig
from varengine.config.sources import NAMED_SOURCES
from varengine.market.factors import Need
from varengine.market.series import Catalog, Series
from varengine.market.sources.base import MarketSource
from varengine.market.sources.cache import Download, locked_cache
from varengine.market.sources.source import MarketSources

DAYS = pd.bdate_range("2021-01-04", periods=300, name="Date")
WALKS = np.random.default_rng(1).normal(size=(5, len(DAYS))).cumsum(axis=1)
LEVELS = pd.DataFrame(
    {
        "ACME": 50 + WALKS[0] / 2,
        "EURUSD=X": 1.1 + WALKS[1] / 200,
        "IG": 1.5 + WALKS[2] / 100,
        "2Y": 3 + WALKS[3] / 30,
        "10Y": 4 + WALKS[4] / 30,
    },
    DAYS,
)
PARAMS = {"models": [{"method": "historical", "window": 250}]}


class Almanac(MarketSource):
    kinds = ("price", "fx", "rate", "spread")

    def answer(self, needs, config):
        curve = needs[0].kind == "rate"
        tenors = {"2Y": 2.0, "10Y": 10.0} if curve else dict.fromkeys(n.name for n in needs)
        dates = DAYS.to_numpy().astype("datetime64[D]")
        series = tuple(
            Series(name, "the almanac", dates, LEVELS[name].to_numpy(), tenor=tenor)
            for name, tenor in tenors.items()
        )
        return Catalog("the almanac", series, advice="It has a few series.")


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(NAMED_SOURCES, "almanac", f"{__name__}:Almanac")


def forecasts(source):
    bond = {"type": "bond", "quantity": 1e5, "coupon": 0.04, "expiry": "2030-01-15", "spread": "IG"}
    data = {
        "positions": [{"ticker": "ACME", "quantity": 100, "currency": "EUR"}, bond],
        "base_currency": "USD",
        "curves": {"USD": {"file": source, "kind": "zero"}},
        **dict.fromkeys(["history_file", "fx_file", "spread_file"], source),
    }
    return VaRModel(data, PARAMS).run().forecasts


def test_a_registered_source_gives_the_var_of_the_same_series_in_a_file(tmp_path):
    LEVELS.to_csv(tmp_path / "levels.csv")
    named = forecasts("Almanac")
    assert (named["var"] > 0).all()
    pd.testing.assert_frame_equal(named, forecasts(str(tmp_path / "levels.csv")), rtol=1e-9)


def test_a_publisher_is_not_offline():
    assert not MarketSources().offline(MarketConfig(history_file="almanac"))


def test_a_source_is_not_asked_for_a_kind_that_it_lacks():
    with pytest.raises(InputError, match="almanac has no volatility series"):
        MarketSources().ask("almanac", [Need("vol", "VIX")], MarketConfig())


def test_the_cache_keeps_each_sources_series_apart():
    download = Download(LEVELS[["IG"]], None, "UTC", date(2021, 1, 1), date(2022, 3, 1))
    with locked_cache("almanac", ["IG"]) as cache:
        cache.store("IG", download)
        kept = cache.load("IG")
    np.testing.assert_array_equal(kept.table["IG"], LEVELS["IG"])
    assert kept.covers(date(2021, 1, 4), DAYS[-1].date())
    assert not kept.covers(date(2021, 1, 4), date(2022, 6, 1))
    with locked_cache("other", ["IG"]) as cache:
        assert cache.load("IG") is None
