"""The dates for which a publisher should have values."""

from datetime import date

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
    days = np.datetime64(day) + np.arange(-2 * lag - 20, 1)
    found: date = days[publishes_on(days, calendar)][-1 - lag].item()
    return found


def current_until(last: date, lag: int, calendar: str | None) -> date:
    """Return the last weekday on which a history that ends on `last` is no later than usual.

    Friday's value, with a lag of a day and before Labor Day, stands until Tuesday:

    >>> current_until(date(2024, 8, 30), 1, None)
    datetime.date(2024, 9, 3)
    """
    days = np.datetime64(last) + np.arange(1, 2 * lag + 20)
    excused = days[np.is_busday(days) & (np.cumsum(publishes_on(days, calendar)) <= lag)]
    return max([last, *excused.tolist()])
