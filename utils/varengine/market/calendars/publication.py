"""The dates for which a publisher should have values."""

from datetime import date, timedelta

import numpy as np

from varengine.base.arrays import BoolArray, DateArray
from varengine.market.calendars.exchanges import exchange
from varengine.market.calendars.holidays import bank_holidays, years_of


def publishes_on(dates: DateArray, calendar: str | None) -> BoolArray:
    """Mark the weekdays that are no bank holiday, and no holiday of the exchange `calendar`."""
    shut = ~np.is_busday(dates) | np.isin(dates, bank_holidays(years_of(dates)))
    return np.asarray(~(shut | exchange(calendar).shut(dates) if calendar else shut))


def last_published(day: date, lag: int, calendar: str | None) -> date:
    """Return the latest date whose value is usually out by the end of `day`.

    >>> last_published(date(2024, 9, 23), 1, None)
    datetime.date(2024, 9, 20)
    """
    days = np.arange(day - timedelta(2 * lag + 20), day + timedelta(1), dtype="datetime64[D]")
    found: date = days[publishes_on(days, calendar)][-1 - lag].item()
    return found
