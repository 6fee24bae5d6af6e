"""Beyond the last year of an exchange's calendar, whichever year that is."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from tests.helpers import run_of, stocks
from varengine import InputError
from varengine.market.calendars.exchanges import exchange

END = pd.Timestamp(exchange("XSHG").last)
KNOWN = exchange_calendars.get_calendar("XSHG", END - pd.Timedelta(days=800), END).sessions
LATER = pd.bdate_range(END + pd.Timedelta(days=1), periods=60)


def run(closed, tickers):
    shut = LATER.isin(LATER[25 : 25 + closed]) | (LATER.day_of_year == 1)
    days = KNOWN.union(LATER[~shut] if closed else LATER)
    every = pd.bdate_range(days[0], days[-1])
    walks = np.exp(np.random.default_rng(0).normal(0, 0.01, (len(every), 2)).cumsum(axis=0))
    table = pd.DataFrame(100 * walks, every, ["600519.SS", "OTHER"])
    table.loc[~every.isin(days), "600519.SS"] = np.nan
    model = {"method": "historical", "window": 250}
    data = {"currencies": dict.fromkeys(tickers, "CNY"), "base_currency": "CNY"}
    held = stocks(**dict.fromkeys(tickers, 1e5))
    return run_of(table[tickers].dropna(how="all"), held, model, data=data)


@pytest.mark.parametrize("tickers", [["600519.SS"], ["600519.SS", "OTHER"]])
def test_a_new_year_of_six_weekdays_is_a_holiday_but_three_weeks_are_a_gap(tickers):
    found = {one.code: one for one in run(6, tickers).findings}
    assert found["calendar-ended"].is_note
    assert f"{LATER[25]:%Y-%m-%d}" in found["calendar-ended"].text
    assert not {"missing-days", "carried-forward"} & set(found)
    with pytest.raises(InputError, match="max_gap_days"):
        run(15, tickers)


def test_nothing_is_said_until_a_day_is_missing():
    assert "calendar-ended" not in {one.code for one in run(0, ["600519.SS"]).findings}
