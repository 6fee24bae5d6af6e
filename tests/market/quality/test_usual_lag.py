from datetime import UTC, date, datetime

import numpy as np
import pytest

from varengine import MarketDataError
from varengine.market.factors import Factor
from varengine.market.quality.checks import require_fresh
from varengine.market.quality.gaps import days_off
from varengine.market.series import Origin, Series

FETCHED = datetime(2024, 10, 16, tzinfo=UTC)


def weekdays(first, stop):
    days = np.arange(first, stop, dtype="datetime64[D]")
    return days[np.is_busday(days)]


def until_friday(origin):
    """It ends on 11 October 2024. The Monday after was Columbus Day, and Sports Day in Japan."""
    dates = weekdays("2024-08-01", "2024-10-12")
    return Series("IG", "Publisher", dates, np.full(len(dates), 0.01), origin=origin)


@pytest.mark.parametrize(
    ("origin", "last_fresh"),
    [
        (None, 12),
        (Origin("Yahoo", FETCHED, keeps_holidays=False), 12),
        (Origin("Same day", FETCHED), 15),
        (Origin("Next day", FETCHED, lag=1), 16),
    ],
)
def test_age_leaves_out_a_publishers_lag_and_holidays(origin, last_fresh):
    series = {"IG": until_friday(origin)}
    require_fresh(series, date.max, date(2024, 10, last_fresh), 1)
    with pytest.raises(MarketDataError, match="is from 2024-10-11"):
        require_fresh(series, date.max, date(2024, 10, last_fresh + 1), 1)


def test_a_publishers_own_holidays_are_no_gap():
    dates, series = (
        weekdays("2024-09-09", "2024-09-28"),
        until_friday(Origin("P", FETCHED, 0, "XTKS")),
    )
    off = days_off(Factor("rate", "JPY"), series, dates, None)
    assert [day.day for day in dates[off].tolist()] == [16, 23]
