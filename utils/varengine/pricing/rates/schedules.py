"""Coupon dates and day counts."""

from datetime import date
from typing import Literal

import numpy as np

from varengine.base.arrays import DateArray, FloatArray, IntArray

DayCount = Literal["ACT/ACT", "30/360", "ACT/360", "ACT/365"]


def coupon_dates(expiry: date, frequency: int, earliest: date) -> DateArray:
    """Return the rising, unadjusted coupon dates, from one on or before `earliest` to `expiry`.

    `frequency` is the coupons in a year. An expiry at a month's end keeps them all at months' ends.

    >>> coupon_dates(date(2025, 2, 28), 2, date(2024, 3, 1)).astype(str).tolist()
    ['2024-02-29', '2024-08-31', '2025-02-28']
    """
    step, last = 12 // frequency, np.datetime64(expiry, "M")
    periods = max(0, int((last - np.datetime64(earliest, "M")).astype(int))) // step + 1
    months = last - step * np.arange(periods, -1, -1)
    ends = (months + 1).astype("datetime64[D]") - 1
    if ends[-1] != np.datetime64(expiry):
        ends = np.minimum(ends, months.astype("datetime64[D]") + expiry.day - 1)
    first = int(ends.searchsorted(np.datetime64(earliest), side="right")) - 1
    return np.asarray(ends[min(first, len(ends) - 2) :])


def accrual(
    day_count: DayCount, start: DateArray, until: DateArray, end: DateArray, frequency: int
) -> FloatArray:
    """Return the share of a year's coupon earned by `until`, in the period from `start` to `end`.

    ACT/ACT is ICMA's, and 30/360 is the bond basis of ISDA 2006, section 4.16(f).
    """
    days = (until - start).astype(float)
    if day_count == "ACT/ACT":
        return np.asarray(days / (end - start).astype(float) / frequency)
    if day_count == "30/360":
        (first_month, first), (last_month, last) = _month_and_day(start), _month_and_day(until)
        first = np.minimum(first, 30)
        last = np.where(first == 30, np.minimum(last, 30), last)
        return np.asarray((30 * (last_month - first_month) + last - first) / 360)
    return np.asarray(days / (360 if day_count == "ACT/360" else 365))


def _month_and_day(days: DateArray) -> tuple[IntArray, IntArray]:
    months = days.astype("datetime64[M]")
    return months.astype(int), (days - months.astype("datetime64[D]")).astype(int) + 1
