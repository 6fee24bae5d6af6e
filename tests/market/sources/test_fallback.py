"""price_sources, with Yahoo's stand-in behind yfinance and Tiingo's on loopback."""

import os
from datetime import date
from pathlib import Path

import pytest

from tests.helpers import model_of, stocks
from tests.market.sources.fake_yahoo import Listing
from tests.market.sources.stand_in import status
from tests.market.sources.stand_in_others import TIINGO_KEY
from tests.market.sources.test_yahoo import HIST, PRICES, yahoo  # noqa: F401
from varengine import InputError, MarketDataError
from varengine.config.market import MarketConfig
from varengine.market.sources.source import MarketSources

BOTH = {"price_sources": ["yahoo", "tiingo"], "datastart": "2023-01-02"}


@pytest.fixture
def first(yahoo, stand_in, monkeypatch):  # noqa: F811
    """Yahoo, which has KO but not JPM. Tiingo has both."""
    monkeypatch.setenv("TIINGO_API_KEY", TIINGO_KEY)
    stand_in.last = date(2023, 6, 16)
    yahoo.listings = {"KO": Listing(PRICES["A"]), "EURUSD=X": Listing(PRICES["B"] / 90)}
    return yahoo


def ask(*tickers):
    return MarketSources().prices(MarketConfig.load(BOTH), tickers)


def test_each_ticker_comes_whole_from_the_first_source_that_has_it(first, stand_in, tmp_path):
    found = ask("KO", "JPM").find(["KO", "JPM"])
    assert found["KO"].values == pytest.approx(PRICES["A"].to_numpy())
    assert found["JPM"].source == "Tiingo"
    assert [asked.path for asked in stand_in.log] == ["/tiingo/daily/JPM/prices"]
    run = model_of(None, stocks(KO=100, JPM=100), HIST, data=BOTH).run()
    assert "Tiingo gave the prices of JPM, which yahoo does not have." in run.record.notes
    folders = run.save(tmp_path), Path(os.environ["VARENGINE_CACHE_DIR"])
    files = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    assert not [path for path in files if TIINGO_KEY.encode() in path.read_bytes()]


def test_an_outage_hands_over_only_the_tickers_that_failed(first, stand_in):
    ask("KO")
    first.failures = [503] * 200
    catalog = ask("KO", "JPM")
    assert [one.source == "Tiingo" for one in catalog.series] == [False, True]
    (handover,) = (one for one in catalog.findings if one.code == "source-failed")
    assert "Tiingo gave the prices of JPM, since yahoo failed" in handover.text


def test_when_every_source_fails_each_is_named(first, stand_in):
    first.failures = [503] * 200
    stand_in.fail(status(500))
    with pytest.raises(MarketDataError, match=r"(?s)gave KO and JPM.*Yahoo.*Tiingo"):
        ask("KO", "JPM")


def test_a_ticker_that_no_source_knows_is_bad_input(first):
    with pytest.raises(InputError, match=r"NOPE is not in Yahoo.* or Tiingo"):
        model_of(None, stocks(KO=100, NOPE=100), HIST, data=BOTH).run()


def test_tiingo_is_never_asked_for_an_exchange_rate(first, stand_in):
    book = [*stocks(JPM=100), {"type": "cash", "currency": "EUR", "quantity": 100}]
    data = BOTH | {"base_currency": "USD", "price_sources": ["tiingo", "yahoo"]}
    assert "EUR" in model_of(None, book, HIST, data=data).run().valued_book().market.named("fx")
    with pytest.raises(InputError, match=r"tiingo does not have\. Set fx_file to ecb"):
        model_of(None, book, HIST, data=data | {"price_sources": "tiingo"}).run()
    assert [asked.path for asked in stand_in.log] == ["/tiingo/daily/JPM/prices"]
