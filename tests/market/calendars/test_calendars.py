import subprocess
import sys
from functools import cache

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from tests.helpers import forecasts_of, random_prices, run_of, sample, stocks
from varengine.base.errors import InputError
from varengine.market.calendars.calendar import Calendar
from varengine.market.calendars.exchanges import exchange
from varengine.market.factors import Factor
from varengine.market.quality.gaps import days_off
from varengine.market.series import Series

HIST = {"method": "historical", "window": 250}


@cache
def sessions(code, start="2017-01-04", end="2019-12-30"):
    return exchange_calendars.get_calendar(code, start=start, end=end).sessions


def days(index):
    return index.to_numpy().astype("datetime64[D]")


def prices_on(**indexes):
    columns = {
        name: random_prices(len(index), "A", seed)["A"].set_axis(index)
        for seed, (name, index) in enumerate(indexes.items())
    }
    return pd.DataFrame(columns).sort_index()


def test_new_yorks_rules_are_the_librarys():
    every = np.arange("1971-01-04", "2040-12-29", dtype="datetime64[D]")
    expected = days(sessions("XNYS", "1971-01-04", "2040-12-28"))
    np.testing.assert_array_equal(every[~exchange("XNYS").shut(every)], expected)


@pytest.mark.parametrize("code", ["XLON", "XTKS", "XTAE", "XBOM", "XMOS"])
def test_other_exchanges_have_the_librarys_sessions(code):
    every = np.arange("2010-01-01", "2025-12-31", dtype="datetime64[D]")
    expected = days(sessions(code, "2010-01-01", "2025-12-30"))
    np.testing.assert_array_equal(every[~exchange(code).shut(every)], expected)


def test_an_exchanges_close_is_that_of_a_whole_day_in_winter():
    assert [exchange(code).close for code in ("XLON", "XTKS")] == [16.5, 6.5]


def test_a_us_book_does_not_load_the_library():
    code = (
        "import sys; from varengine import VaRModel;"
        "VaRModel({'history_file': 'sample', 'positions': [{'ticker': 'KO', 'value': 1}]},"
        "{'models': [{'method': 'adaptive'}]}).run(); sys.exit('exchange_calendars' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_dollar_that_trades_at_weekends_changes_nothing():
    coin = prices_on(COIN=pd.date_range("2015-01-01", "2022-12-31"))
    prices = coin.join(sample()["JPM"])
    alone, both = (
        run_of(prices, book, {"method": "historical"}, horizon=10, start="2022-12-01")
        for book in (stocks(JPM=1e6), stocks(JPM=1e6, COIN=1))
    )
    assert both.forecasts["var"].iloc[-1] == pytest.approx(198_365, abs=2)
    np.testing.assert_allclose(both.forecasts["var"], alone.forecasts["var"], atol=1)
    assert any("moves of COIN" in note for note in both.record.notes)


@pytest.mark.parametrize(("calendar", "count"), [("all_days", 7), ("weekdays", 5), ("nyse", 4)])
def test_the_config_chooses_the_dates(calendar, count):
    prices = prices_on(COIN=pd.date_range("2017-01-04", "2019-12-30"), A=sessions("XNYS"))
    run = run_of(prices, stocks(A=1, COIN=1), HIST, data={"calendar": calendar})
    assert run.forecasts["date"].between("2019-07-01", "2019-07-07").sum() == count
    assert not any("has no price" in text for text in run.record.warnings)


def test_an_unknown_calendar_is_refused():
    with pytest.raises(InputError, match="such as XNYS"):
        run_of(random_prices(), stocks(A=1), HIST, data={"calendar": "Tokio"})


@pytest.mark.parametrize("ticker", ["7203.T", "TOYOTA"])
def test_tokyos_ten_days_are_no_gap(ticker):
    prices = prices_on(**{ticker: sessions("XTKS"), "KO": sessions("XNYS")})
    for book in (stocks(**{ticker: 1}), stocks(**{ticker: 1, "KO": 1})):
        record = run_of(prices, book, HIST, data={"max_gap_days": 0}).record
        assert not any(" price " in text for text in record.warnings)
        assert any("time zones" in note for note in record.notes) == (len(book) == 2)
    prices.loc["2019-04-18":"2019-04-26", ticker] = np.nan
    with pytest.raises(InputError, match="6 trading days"):
        run_of(prices, book, HIST)


@pytest.mark.parametrize("ticker", ["7203.T", "TOYOTA"])
def test_tokyos_horizon_ends_by_its_calendar_but_for_its_outage(ticker):
    dates = days(sessions("XTKS", "2017-01-04", "2021-12-30"))
    calendar, rows = Calendar(dates, tickers=(ticker,)), np.arange(250, len(dates) - 10)
    wrong = calendar.end(rows, 1) != dates[rows + 1]
    assert dates[rows][wrong].astype(str).tolist() == ["2020-09-30"]
    rows = rows[dates[rows + 10] < np.datetime64("2020-10-01")]
    np.testing.assert_array_equal(calendar.end(rows, 10), dates[rows + 10])
    assert (calendar.count(rows, dates[rows + 7], 10) == 7).all()


def test_later_dates_do_not_change_a_horizons_end():
    dates = days(sessions("XTKS")[:400].union(sessions("XNYS")[400:]))
    whole = Calendar(dates, tickers=("A",)).end(np.arange(len(dates)), 10)
    for stop in range(61, len(dates), 23):
        part = Calendar(dates[:stop], tickers=("A",)).end(np.arange(stop), 10)
        np.testing.assert_array_equal(part, whole[:stop])


def test_stray_rows_of_a_future_add_no_dates():
    strays = pd.to_datetime(["2019-07-04", "2019-07-14", "2019-11-28"])
    prices = prices_on(ES=sessions("XNYS").union(strays), KO=sessions("XNYS"))
    clean, stray = (forecasts_of(p, stocks(ES=1, KO=1), HIST) for p in (prices.dropna(), prices))
    pd.testing.assert_frame_equal(clean, stray)


def test_a_curve_may_rest_on_bank_holidays():
    dates = days(sessions("XNYS"))
    asked = days(pd.to_datetime(["2019-04-22", "2019-10-14", "2019-10-15", "2019-11-11"]))
    curve = Series("10Y", "curve", dates, np.ones(len(dates)))
    assert days_off(Factor("rate", "USD"), curve, asked, None).tolist() == [True, True, False, True]


@pytest.mark.parametrize(("row", "warned"), [(50, False), (390, True)])
def test_gaps_are_one_warning_or_one_note(row, warned):
    prices = random_prices()
    prices.iloc[row, :2] = np.nan
    record = run_of(prices, stocks(A=1, B=1, C=1), HIST).record
    said = [sum("carried" in text for text in texts) for texts in (record.warnings, record.notes)]
    assert said == [warned, not warned]
