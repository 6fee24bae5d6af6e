"""Counts weeks and months."""

from dataclasses import dataclass

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, IntArray
from varengine.config.frequency import MONTHLY, WEEKLY, Frequency

_LONG_WEEKEND = 4
"""A date less than so many days before a month's end may be its last close."""


def period_of(dates: DateArray, frequency: Frequency) -> IntArray:
    """Number the dates' calendar months, or their weeks from Monday. Day 0 was a Thursday."""
    if frequency == MONTHLY:
        return dates.astype("datetime64[M]").astype(np.int64)
    return (dates.astype(np.int64) + 3) // 7


def _month_end(months: IntArray) -> DateArray:
    return np.asarray((months + 1).astype("datetime64[M]").astype("datetime64[D]") - 1)


def periods_later(dates: DateArray, count: int, frequency: Frequency) -> DateArray:
    """Return the dates `count` weeks or months on. A month's last close gives a last weekday."""
    if frequency == WEEKLY:
        return dates + 7 * count
    months = period_of(dates, MONTHLY)
    last = _month_end(months + count)
    same_day = np.minimum(_month_end(months + count - 1) + (dates - _month_end(months - 1)), last)
    at_end = (_month_end(months) - dates).astype(int) < _LONG_WEEKEND
    return np.where(at_end, np.busday_offset(last, 0, roll="backward"), same_day)


@dataclass(frozen=True, eq=False)
class PeriodCalendar:
    """Counts weeks or months ahead, as `Calendar` counts trading days."""

    dates: DateArray
    frequency: Frequency

    def end(self, rows: IntArray, days: int, actual: bool = False) -> DateArray:
        if actual or days == 0:
            return self.dates[np.minimum(rows + days, len(self.dates) - 1)]
        return periods_later(self.dates[rows], days, self.frequency)

    def closes_after(self, rows: IntArray) -> BoolArray:
        """Every period has its weekends, so none stands out."""
        return np.zeros(len(rows), dtype=bool)

    def count(self, rows: IntArray, until: DateArray, days: int, actual: bool = False) -> IntArray:
        """A part of a period counts as a whole one, or what expires in it would have no risk."""
        return np.asarray(sum(self.end(rows, step, actual) < until for step in range(days)))
