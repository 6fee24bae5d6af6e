"""Yahoo over real HTTP, through yfinance's own session."""

from datetime import date

import numpy as np
import pytest

from tests.helpers import random_prices
from tests.market.sources.fake_yahoo import Listing
from tests.market.sources.stand_in import serve_yahoo, status
from tests.market.sources.test_yahoo import forget_everything
from varengine import MarketDataError
from varengine.market.sources import cache
from varengine.market.sources.yahoo import Yahoo, download

PRICES = random_prices(120, start="2023-01-02")


@pytest.fixture(autouse=True)
def _yahoo(stand_in, monkeypatch):
    forget_everything()
    serve_yahoo(monkeypatch, {ticker: Listing(PRICES[ticker]) for ticker in PRICES})
    monkeypatch.setattr(download.time, "sleep", stand_in.waits.append)
    monkeypatch.setattr(cache, "today_at", lambda _: date(2023, 6, 17))
    yield
    forget_everything()


def prices_of(symbol):
    return Yahoo().catalog([symbol], None, None).series[0]


def test_yahoo_goes_through_the_mirror(stand_in):
    series = prices_of("A")
    np.testing.assert_allclose(series.values, PRICES["A"])
    assert series.origin.title == "Yahoo Finance"
    assert stand_in.log[-1].host == "query2.finance.yahoo.com"


def test_yahoos_retry_after_is_honoured(stand_in):
    stand_in.fail(status(429, Retry_After="9"), times=2, when=lambda a: "period1" in a.query)
    prices_of("A")
    assert 9 in stand_in.waits


def test_offline_yahoo_is_not_asked(stand_in, monkeypatch):
    prices_of("A")
    stand_in.log.clear()
    monkeypatch.setenv("VARENGINE_OFFLINE", "1")
    monkeypatch.setattr(cache, "today_at", lambda _: date(2023, 6, 19))
    np.testing.assert_allclose(prices_of("A").values, PRICES["A"])
    with pytest.raises(MarketDataError, match=r"no prices for B.*offline"):
        prices_of("B")
    monkeypatch.setattr(cache, "today_at", lambda _: date(2023, 6, 22))
    with pytest.raises(MarketDataError, match=r"no prices for A.*offline"):
        prices_of("A")
    assert not stand_in.log


def test_prices_that_end_early_serve_offline_on_the_day_they_were_fetched(stand_in, monkeypatch):
    monkeypatch.setattr(cache, "today_at", lambda _: date(2023, 6, 20))  # After a holiday.
    prices_of("A")
    stand_in.log.clear()
    monkeypatch.setenv("VARENGINE_OFFLINE", "1")
    catalog = Yahoo().catalog(["A"], None, None)
    assert [one.code for one in catalog.findings] == ["download-ends-early"]
    assert not stand_in.log
