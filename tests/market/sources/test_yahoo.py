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
from tests.market.sources.fake_yahoo import FakeYahoo, Listing
from varengine import InputError, MarketDataError
from varengine.base.findings import notes_of, warnings_of
from varengine.market.sources.cache import first_unfinished_day, locked_cache, today_at
from varengine.market.sources.yahoo import Yahoo, download, search_symbols
from varengine.market.sources.yahoo.bars import COLUMNS

PRICES = random_prices(120, start="2023-01-02")
HIST = {"method": "historical", "window": 100}
DAY = PRICES.index[110]
GONE = {"chart": {"result": None, "error": {"description": "Gone"}}}
TODAY_AT = "varengine.market.sources.cache.today_at"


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
    monkeypatch.setattr(TODAY_AT, lambda _: date(2023, 6, 19))
    yield fake
    forget_everything()


def series_of(symbol):
    return Yahoo().catalog([symbol], None, None).series[0]


def age_the_cache(symbol, before):
    with locked_cache("yahoo", COLUMNS) as held:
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
    age_the_cache("A", date(2023, 6, 17))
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


def test_todays_bar_is_left_out(yahoo, monkeypatch):
    monkeypatch.setattr(TODAY_AT, today_at)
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


def test_in_an_outage_the_cache_serves_only_the_dates_that_it_covers(yahoo, monkeypatch):
    series_of("A")
    age_the_cache("A", date(2023, 6, 17))
    monkeypatch.setattr(TODAY_AT, lambda _: date(2023, 6, 21))
    yahoo.failures = [503] * 1000
    run = run_of(None, stocks(A=1), HIST, data={"dataend": "2023-06-18"})
    assert "comes from the cache of 2023-06-17" in run.record.warnings[0]
    assert len(run_of(None, stocks(A=1), HIST, as_of="2023-06-15").forecasts) == 19
    with pytest.raises(MarketDataError):
        model_of(None, stocks(A=1), HIST, data={"dataend": "2023-06-19"}).run()


def test_a_damaged_or_unwritable_cache_does_no_harm(yahoo, tmp_path, monkeypatch):
    with locked_cache("yahoo", COLUMNS) as held:
        held._path("A").write_text("junk")
        (held.folder / "tkr-tz.db").write_text("junk" * 100)
    assert len(series_of("A").dates) == 120
    (tmp_path / "file").touch()
    monkeypatch.setenv("VARENGINE_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert [len(series_of(symbol).dates) for symbol in "BC"] == [120, 120]


def test_symbol_search(yahoo):
    assert search_symbols("a")["A"] == "A Inc"


def rate(closes, opens=None):
    return Listing(closes, None, "USD", "Europe/London", "00:00:00", open=opens)


@pytest.mark.parametrize(("first_late", "tick"), [(0, 0), (60, 0), (0, 1e-5)])
def test_a_rate_whose_close_repeats_its_open_takes_the_next_open(yahoo, first_late, tick):
    true = PRICES["B"] / 80
    opens = true.reindex([*true.index, pd.Timestamp("2023-06-19")]).shift().bfill()
    closes = opens + tick
    closes.iloc[:first_late] = true.iloc[:first_late]
    yahoo.listings |= {"A": Listing(PRICES["A"], None, "EUR"), "EURUSD=X": rate(closes, opens)}
    run = run_of(None, stocks(A=100), HIST, data={"base_currency": "USD"})
    dollars = (PRICES["A"] * true).to_frame("A")
    expected = run_of(dollars, stocks(A=100), HIST)
    pd.testing.assert_frame_equal(run.forecasts, expected.forecasts)
    assert any("EURUSD=X repeats the open" in note for note in run.record.notes)


def test_a_late_rate_without_a_next_open_says_so_and_other_bars_are_left_alone(yahoo):
    same = PRICES["B"]
    yahoo.listings |= {"EURUSD=X": rate(same, same), "GBPUSD=X": rate(same), "B": rate(same, same)}
    catalog = Yahoo().catalog(["EURUSD=X", "GBPUSD=X", "B"], None, None)
    (note,) = notes_of(catalog.findings)
    assert "none after 2023-06-16" in note
    assert all(one.values == pytest.approx(same) for one in catalog.series[1:])


@pytest.mark.parametrize("state", ["before the open", "trading", "not restated", "announced"])
def test_a_split_of_today_restates_dated_quantities_and_strikes(yahoo, monkeypatch, state):
    monkeypatch.setattr(TODAY_AT, today_at)
    today = pd.Timestamp(today_at("America/New_York"))
    old = PRICES["A"].set_axis(pd.bdate_range(end=today - timedelta(1), periods=120))
    bars = old / (4 if state in ("before the open", "trading") else 1)
    if state in ("trading", "not restated"):
        bars[today] = old.iloc[-1] / 4
    day = today + timedelta(state == "announced")
    yahoo.listings["A"] = Listing(
        bars, events={"splits": {day: {"numerator": 4, "denominator": 1}}}
    )
    dated = {"ticker": "A", "quantity": 10, "date": str(old.index[0].date())}
    terms = {"strike": 100, "expiry": str(today.date() + timedelta(90)), "implied_vol": 0.3}
    book = [dated, dated | {"type": "put", **terms}]
    expected = forecasts_of(old.to_frame("A"), book, HIST)
    for _ in ("fetched", "cached"):
        pd.testing.assert_frame_equal(forecasts_of(None, book, HIST), expected)


@pytest.mark.parametrize("end", [None, date(2023, 6, 1)])
def test_a_download_that_stops_early_is_mended_by_a_retry(yahoo, end):
    source = Yahoo()
    yahoo.listings["A"] = Listing(PRICES["A"][:-1])
    notes = notes_of(source.catalog(["A"], None, end).findings)
    assert ["end early for A on 2023-06-15" in note for note in notes] == [True] * (end is None)
    yahoo.listings["A"] = Listing(PRICES["A"])
    assert source.catalog(["A"], None, None).series[0].values == pytest.approx(PRICES["A"])


def test_what_trades_all_week_is_short_without_its_weekend(yahoo):
    days = pd.date_range(end="2023-06-18", periods=120)
    for count in (118, 120):
        yahoo.listings["A"] = Listing(PRICES["A"].set_axis(days)[:count])
        assert len(series_of("A").dates) == count


def test_refresh_ignores_the_cache_even_in_an_outage_and_replaces_it(yahoo, tmp_path):
    series_of("A")
    yahoo.listings["A"] = Listing(PRICES["B"])
    params = {"risk_config": {"horizon": 1}, "models": [HIST]}
    configs = write_configs(
        tmp_path, {"use_history": 0, "positions": stocks(A=1), "datastart": None}, params
    )
    command = ("run", *configs, "--output", tmp_path / "out", "--refresh")
    assert cli(*command).exit_code == 0
    assert series_of("A").values == pytest.approx(PRICES["B"])
    assert yahoo.histories == ["A", "A"]
    yahoo.failures = [503] * 1000
    assert cli(*command).exit_code == 3


@pytest.mark.parametrize("answer", ["not found", "no bars", "other words"])
def test_a_removed_symbol_whose_time_zone_is_cached_exits_with_2(yahoo, tmp_path, answer):
    series_of("A")
    age_the_cache("A", date(2023, 6, 17))
    del yahoo.listings["A"]
    if answer == "no bars":
        yahoo.listings["A"] = Listing(PRICES["A"][:0])
    yahoo.failures = [(404, GONE)] * 1000 * (answer == "other words")
    data = {"use_history": 0, "positions": stocks(A=1, B=1)}
    result = cli("run", *write_configs(tmp_path, data), "--output", tmp_path / "out")
    assert result.exit_code == 2
    assert "A is not in Yahoo" in result.stderr


@pytest.mark.parametrize(
    ("listed", "applied", "warns"),
    [(1, 1, 0), (0.8, 1, 0), (1, 100, 1), (1, 0.01, 1), (100, 100, 1), (0.01, 0.01, 1)],
)
def test_a_dividend_adjustment_in_the_wrong_unit_warns(yahoo, listed, applied, warns):
    close, dividends = PRICES["A"], {}
    adjusted = close.copy()
    for row, amount, step in ((30, 1, 1), (70, 1, 1), (110, listed, applied)):
        dividends[close.index[row]] = {"amount": 0.004 * amount * close.iloc[row - 1]}
        adjusted.iloc[:row] *= 1 - 0.004 * step
    yahoo.listings["A"] = Listing(adjusted, close, events={"dividends": dividends})
    warnings = run_of(None, stocks(A=1), HIST).record.warnings
    text = f"adjustment of A looks wrong on {DAY.date()} (a dividend of {0.4 * listed:.3g}%"
    assert [text in w for w in warnings if "dividend adjustment" in w] == [True] * warns
    assert not warnings_of(Yahoo().catalog(["A"], None, date(2023, 5, 1)).findings)


@pytest.mark.parametrize("pair", ["KWDUSD=X", "USDKWD=X"])
def test_fils_and_cents_are_converted_with_a_pair_either_way_round(yahoo, pair):
    dinar = PRICES["C"] / 30
    yahoo.listings["A"] = Listing(PRICES["A"], None, "KWF")
    yahoo.listings["B"] = Listing(PRICES["B"], None, "USX")
    yahoo.listings[pair] = rate(dinar if pair == "KWDUSD=X" else 1 / dinar)
    book = [{"ticker": ticker, "quantity": 1000} for ticker in "AB"]
    dollars = pd.DataFrame({"A": PRICES["A"] / 1000 * dinar, "B": PRICES["B"] / 100})
    found = forecasts_of(None, book, HIST, data={"base_currency": "USD"})
    pd.testing.assert_frame_equal(found, forecasts_of(dollars, book, HIST))
    assert yahoo.histories == ["A", "B", pair]


def test_a_volatility_index_comes_from_yahoo_too(yahoo):
    prices = PRICES.assign(**{"^VIX": PRICES["B"] / 5})
    yahoo.listings["^VIX"] = Listing(prices["^VIX"], timezone="America/Chicago")
    book = [{"ticker": "A", "type": "put", "quantity": 1, "strike": 100, "expiry": "2023-12-15"}]
    data = {"volatilities": {"A": "^VIX"}}
    found = forecasts_of(None, book, HIST, data=data)
    pd.testing.assert_frame_equal(found, forecasts_of(prices, book, HIST, data=data))
    assert yahoo.histories == ["A", "^VIX"]


def test_an_isin_is_priced_as_yahoos_first_hit_with_a_warning_that_outlasts_the_download(yahoo):
    isin = "DE0007164600"
    yahoo.searches = {isin: {"B": "B Inc", "A": "A Inc"}}
    expected = forecasts_of(PRICES, stocks(B=100), HIST)["var"].tolist()
    for _ in range(2):
        run = run_of(None, stocks(**{isin: 100}), HIST)
        assert run.forecasts["var"].tolist() == pytest.approx(expected)
        (text,) = (one.text for one in run.findings if one.code == "first-listing")
        assert f"{isin} is priced as B in USD" in text
        assert "identifiers" in text
    chosen = run_of(None, stocks(**{isin: 100}), HIST, data={"identifiers": {isin: "A"}})
    assert "first-listing" not in [one.code for one in chosen.findings]


def test_an_isin_that_yahoo_cannot_find_is_bad_input(yahoo):
    yahoo.searches = {}
    with pytest.raises(InputError, match="US0378331005 is not in Yahoo"):
        run_of(None, stocks(US0378331005=100), HIST)


def test_retry_after_holds_for_the_next_symbols_although_the_cache_answers(yahoo, monkeypatch):
    Yahoo().catalog(["A", "B"], None, DAY.date())
    for symbol in "AB":
        age_the_cache(symbol, date(2023, 6, 17))
    monkeypatch.setattr(download.client, "retry_after", lambda _: 3600.0)
    yahoo.failures, yahoo.requests = [429] * 50, []
    catalog = Yahoo().catalog(["A", "B"], None, DAY.date())
    assert [one.code for one in catalog.findings] == ["from-cache"] * 2
    assert not [path for path in yahoo.requests if path.endswith("/B")]


@pytest.mark.parametrize("reply", [(503, "<html>Sorry</html>"), (200, "<html>Sorry</html>")])
def test_an_outage_of_the_search_for_an_isin_is_no_unknown_ticker(yahoo, monkeypatch, reply):
    answer = yahoo._answer
    monkeypatch.setattr(yahoo, "_answer", lambda p, q: reply if "search" in p else answer(p, q))
    with pytest.raises(MarketDataError, match="gave no prices for US5949181045"):
        run_of(None, stocks(US5949181045=100), HIST)
