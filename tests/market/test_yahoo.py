import socket
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import requests
from yfinance import base, cache
from yfinance._http import new_session
from yfinance.data import SingletonMeta, YfData

from tests.helpers import cli, forecasts_of, model_of, random_prices, run_of, stocks, write_configs
from tests.market.fake_yahoo import FakeYahoo, Listing
from varengine import InputError, MarketDataError
from varengine.market.yahoo import Yahoo, download, search_symbols
from varengine.market.yahoo.cache import first_unfinished_day, locked_cache

PRICES = random_prices(120, start="2023-01-02")
HIST = {"method": "historical", "window": 100}
DAY = PRICES.index[110]


def forget_everything():
    SingletonMeta._instances.pop(YfData, None)
    YfData.cache_get.cache_clear()
    base._tz_info_fetch_ctr = 0
    cache._TzCacheManager._tz_cache = cache._CookieCacheManager._Cookie_cache = None


@pytest.fixture
def yahoo(monkeypatch):
    fake, session = FakeYahoo(), requests.Session()
    fake.listings = {ticker: Listing(PRICES[ticker]) for ticker in PRICES}
    fake.sleeps = []
    session.trust_env = False
    session.mount("https://", fake)
    session.mount("http://", fake)
    forget_everything()
    YfData(session=session)
    monkeypatch.setattr(download.time, "sleep", fake.sleeps.append)
    yield fake
    forget_everything()


def series_of(symbol):
    return Yahoo().catalog([symbol], None, None).series[0]


def age_the_cache(symbol, before):
    with locked_cache() as held:
        held.store(symbol, replace(held.load(symbol), before=before))


def test_yfinances_own_session_cannot_send_a_request():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(BaseException, match="Session") as caught:
            new_session().get(address, timeout=1)
    assert type(caught.value).__name__ == "NetworkUsed"


def test_yahoo_gives_the_numbers_of_a_clean_frame_with_one_paced_request_each(yahoo):
    book = stocks(A=100, B=-50)
    pd.testing.assert_frame_equal(forecasts_of(None, book, HIST), forecasts_of(PRICES, book, HIST))
    assert yahoo.histories == ["A", "B"]
    assert 0 < max(yahoo.sleeps) <= download.PACE_SECONDS


def test_a_second_run_on_the_same_day_asks_for_nothing(yahoo):
    first = forecasts_of(None, stocks(A=100), HIST)
    yahoo.requests.clear()
    assert forecasts_of(None, stocks(A=100), HIST).equals(first)
    assert yahoo.requests == []


def test_an_old_cache_is_replaced_and_never_appended_to(yahoo):
    series_of("A")
    age_the_cache("A", date(2023, 7, 1))
    yahoo.listings["A"] = Listing(PRICES["A"] * 0.98)
    assert series_of("A").values == pytest.approx(PRICES["A"] * 0.98)


def test_returns_use_adjusted_closes_and_dated_shares_undo_later_splits(yahoo):
    close = PRICES["A"]
    adjusted = close.where(close.index >= DAY, close * 0.97)
    events = {
        "dividends": {DAY: {"amount": 3.0}},
        "splits": {PRICES.index[115]: {"numerator": 4, "denominator": 1}},
    }
    yahoo.listings["A"] = Listing(adjusted, close, events=events)
    move = (adjusted.shift(-1) / adjusted - 1)[100:-1]
    for dated, shares in (({}, 10), ({"date": "2023-01-02"}, 40)):
        found = forecasts_of(None, [{"ticker": "A", "quantity": 10, **dated}], HIST)
        assert found["pnl"][:-1].to_numpy() == pytest.approx(shares * close[100:-1] * move)


def test_todays_bar_is_left_out(yahoo):
    today = first_unfinished_day("America/New_York")
    days = pd.date_range(end=today + timedelta(1), periods=6)
    yahoo.listings["A"] = Listing(pd.Series(np.arange(1.0, 7), days))
    assert series_of("A").dates[-1] == today - timedelta(1)


def test_tokyo_keeps_its_own_dates(yahoo):
    yahoo.listings["7203.T"] = Listing(PRICES["A"], None, "JPY", "Asia/Tokyo", "08:00:00")
    series = series_of("7203.T")
    assert (series.currency, series.dates.tolist()) == ("JPY", list(PRICES.index.date))


def test_pence_become_pounds_and_then_the_base_currency(yahoo):
    yahoo.listings["BP.L"] = Listing(PRICES["A"], None, "GBp", "Europe/London", "08:00:00")
    yahoo.listings["GBPUSD=X"] = Listing(PRICES["B"] / 80, None, "USD", "Europe/London", "00:00:00")
    book = [{"ticker": "BP.L", "quantity": 1000}]
    dollars = (PRICES["A"] / 100 * PRICES["B"] / 80).to_frame("BP.L")
    found = forecasts_of(None, book, HIST, data={"base_currency": "USD"})
    pd.testing.assert_frame_equal(found, forecasts_of(dollars, book, HIST))
    with pytest.raises(InputError, match="Set base_currency"):
        run_of(None, [*book, *stocks(A=1)], HIST)


def test_a_null_close_is_carried_forward_with_a_warning(yahoo):
    yahoo.listings["A"] = Listing(PRICES["A"].mask(PRICES.index == DAY))
    (warning,) = run_of(None, stocks(A=1, B=1), HIST).record.warnings
    assert f"A has no price on 1 date ({DAY.date()})" in warning


def test_a_null_last_close_is_retried_reported_and_not_cached(yahoo):
    yahoo.listings["A"] = Listing(PRICES["A"].mask(PRICES.index == PRICES.index[-1]))
    assert "no close yet for A on 2023-06-16" in run_of(None, stocks(A=1), HIST).record.warnings[0]
    assert yahoo.histories == ["A"] * 3
    yahoo.listings["A"] = Listing(PRICES["A"])
    assert not run_of(None, stocks(A=1), HIST).record.warnings


def test_an_unknown_symbol_exits_with_2(yahoo, tmp_path):
    data = {"use_history": 0, "positions": stocks(A=1, NOPE=1, **{"../x?": 1})}
    result = cli("run", *write_configs(tmp_path, data), "--output", tmp_path / "out")
    assert result.exit_code == 2
    assert "NOPE is not in Yahoo" in result.stderr
    assert "../x? is not in Yahoo" in result.stderr
    assert not (tmp_path / "out").exists()


OUTAGES = {
    "429": 429,
    "503": 503,
    "500 as JSON": (500, {"chart": {"result": None, "error": {"description": "Internal"}}}),
    "401": (401, {"finance": {"error": {"code": "Unauthorized"}}}),
    "timeout": requests.exceptions.ReadTimeout(),
}


@pytest.mark.parametrize("kind", OUTAGES)
def test_a_passing_failure_is_retried_with_backoff(yahoo, kind):
    yahoo.failures = [OUTAGES[kind]] * 4
    assert series_of("A").values == pytest.approx(PRICES["A"])
    assert [wait for wait in yahoo.sleeps if wait >= 1][:2] == [1, 2]


@pytest.mark.parametrize("kind", OUTAGES)
def test_an_outage_exits_with_3_within_the_deadline(yahoo, tmp_path, kind):
    yahoo.failures = [OUTAGES[kind]] * 1000
    data = {"use_history": 0, "positions": stocks(A=1, B=1)}
    result = cli("run", *write_configs(tmp_path, data), "--output", tmp_path / "out")
    assert result.exit_code == 3
    assert "A and B" in result.stderr
    assert "--history-file" in result.stderr
    assert sum(yahoo.sleeps) < download.DEADLINE_SECONDS


def test_in_an_outage_the_cache_serves_only_the_dates_that_it_covers(yahoo):
    series_of("A")
    age_the_cache("A", date(2023, 6, 17))
    yahoo.failures = [503] * 1000
    run = run_of(None, stocks(A=1), HIST, data={"dataend": "2023-06-18"})
    assert "comes from the cache of 2023-06-17" in run.record.warnings[0]
    assert len(run_of(None, stocks(A=1), HIST, as_of="2023-06-15").forecasts) == 19
    with pytest.raises(MarketDataError):
        model_of(None, stocks(A=1), HIST, data={"dataend": "2023-06-19"}).run()


def test_a_damaged_or_unwritable_cache_does_no_harm(yahoo, tmp_path, monkeypatch):
    with locked_cache() as held:
        held._path("A").write_text("junk")
        (held.folder / "tkr-tz.db").write_text("junk" * 100)
    assert len(series_of("A").dates) == 120
    (tmp_path / "file").touch()
    monkeypatch.setenv("VARENGINE_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert [len(series_of(symbol).dates) for symbol in "BC"] == [120, 120]


def test_symbol_search(yahoo):
    assert search_symbols("a")["A"] == "A Inc"
