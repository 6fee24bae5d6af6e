"""Which trading day a time stamp belongs to, and which of a day's bars is its last."""

from typing import NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray
from varengine.market.calendars.holidays import weekday
from varengine.tables.times import DAY

_HOUR = 3600
_FRIDAY, _SUNDAY = 4, 6
_OPEN_ON_SUNDAYS = (".SR", ".TA", ".QA", ".KW", ".CA")


class Stamped(NamedTuple):
    dates: DateArray
    superseded: BoolArray
    """The bars that are not their day's last."""
    note: str


def trading_days(
    name: str, dates: DateArray, seconds: FloatArray, priced: BoolArray
) -> Stamped | None:
    """None where the dates can stand as they are written."""
    moments = np.unique(dates[priced].astype(np.int64) * DAY + seconds[priced])
    _, bars = np.unique(moments // DAY, return_counts=True)
    # Midnight in another zone doubles up on a date twice a year, and a live quote does once.
    if 10 * np.count_nonzero(bars > 1) > max(len(bars), 10) or bars.max(initial=0) > 2:
        return _last_bars(dates, seconds, priced)
    late = (seconds >= 10 * _HOUR) & (seconds % (_HOUR / 2) == 0)
    counts = np.bincount(weekday(dates[late & priced]), minlength=7)
    # Prices from Sunday to Thursday are those of Monday to Friday, at midnight further east.
    early = counts[_SUNDAY] > 10 * counts[_FRIDAY:_SUNDAY].sum()
    if not early or name.upper().endswith(_OPEN_ON_SUNDAYS):
        return None
    note = (
        "stamps late in the day, from Sunday to Thursday, are taken for midnight in a time zone "
        "further east, and moved to the next date"
    )
    return Stamped(dates + late.astype(int), np.zeros(len(dates), dtype=bool), note)


def _last_bars(dates: DateArray, seconds: FloatArray, priced: BoolArray) -> Stamped:
    moments = dates.astype(np.int64) * DAY + seconds
    days = _sessions(dates, seconds, priced)
    distinct, which = np.unique(days, return_inverse=True)
    last = np.full(len(distinct), -np.inf)
    np.maximum.at(last, which[priced], moments[priced])
    superseded = moments != last[which]
    # A market that opens on Sunday evening has no close until Monday.
    sunday = weekday(days) == _SUNDAY
    if (seconds[sunday & priced] >= 17 * _HOUR).all():
        superseded |= sunday
    return Stamped(days, superseded, "there are intraday bars, so each day's last price is used")


def _sessions(dates: DateArray, seconds: FloatArray, priced: BoolArray) -> DateArray:
    """A session that spans the clock's midnight, as Sydney's does in UTC, is one day."""
    clock = np.unique(seconds[priced])
    pauses = np.diff(clock)
    if pauses.max() < max(4 * _HOUR, DAY - clock[-1] + clock[0]):
        return dates
    opening = (seconds > clock[pauses.argmax()]).astype(int)
    choices = dates, dates + opening, dates + opening - 1
    return min(choices, key=lambda days: np.count_nonzero(~np.is_busday(days[priced])))
