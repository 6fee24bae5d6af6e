"""Counts trading days ahead: as they really came, or as they could be expected to."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, IntArray
from varengine.market.calendars.exchanges import Exchange
from varengine.market.calendars.holidays import expected_holidays, weekday
from varengine.market.calendars.projection import followed

# Beyond a year, whether a holiday is expected would depend on dates after the forecast's.
_LONGEST_PROJECTION = 240
_FIRST_DATES = 60
"""The days of the week that a market trades on are told from so many dates: twelve weeks."""


@dataclass(frozen=True, eq=False)
class Calendar:
    """Counts trading days from the rows of a book's dates."""

    dates: DateArray
    tickers: tuple[str, ...] | None = field(default=None, kw_only=True)
    """Their suffixes suggest exchanges. With None, only past holidays are projected."""
    named: str | None = field(default=None, kw_only=True)
    """The config's calendar."""

    @cached_property
    def _exchanges(self) -> list[tuple[Exchange, BoolArray]]:
        return [] if self.tickers is None else followed(self.dates, self.tickers, self.named)

    @cached_property
    def _holidays(self) -> DateArray:
        return expected_holidays(self.dates)

    @cached_property
    def _weekdays(self) -> list[bool]:
        """From Monday: those on which the market trades."""
        counts = np.bincount(weekday(self.dates[:_FIRST_DATES]), minlength=7)
        usual = [True] * 5 + [False] * 2
        return usual if counts.max() < 3 else (2 * counts >= counts.max()).tolist()

    def _expected(self, days: int) -> np.busdaycalendar:
        holidays = self._holidays if days <= _LONGEST_PROJECTION else self.dates[:0]
        return np.busdaycalendar(self._weekdays, holidays)

    def end(self, rows: IntArray, days: int, actual: bool = False) -> DateArray:
        """The date on which each row's horizon ends."""
        if actual or days == 0:
            return self.dates[np.minimum(rows + days, len(self.dates) - 1)]
        starts = self.dates[rows]
        ends = np.busday_offset(starts, days, roll="backward", busdaycal=self._expected(days))
        for exchange, fits in self._exchanges:
            ends = np.where(fits[rows], exchange.after(starts, days), ends)
        return ends

    def closes_after(self, rows: IntArray) -> BoolArray:
        """Whether a weekend or a holiday is expected before each row's next date."""
        return np.asarray((self.end(rows, 1) - self.dates[rows]).astype(int) > 1)

    def count(self, rows: IntArray, until: DateArray, days: int, actual: bool = False) -> IntArray:
        """The trading days after each row up to `until`, which lies within a horizon of `days`."""
        if actual:
            return self.dates.searchsorted(until, side="right") - 1 - rows
        starts = self.dates[rows]
        counts = np.busday_count(starts + 1, until + 1, busdaycal=self._expected(days))
        for exchange, fits in self._exchanges:
            counts = np.where(fits[rows], exchange.count(starts, until), counts)
        return counts
