"""Brings a book's market data to one date for each week or month."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeVar

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, IntArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, plural
from varengine.config.frequency import WEEKLY
from varengine.config.market import MarketConfig
from varengine.market.calendars.book_dates import trades_every_day
from varengine.market.calendars.exchanges import exchange
from varengine.market.calendars.periods import period_of, periods_later
from varengine.market.history.histories import Histories
from varengine.market.quotes.gather import Holding, Quotes
from varengine.market.series import Series, require_frequency, spacing, union_dates

Key = TypeVar("Key")


def sampled(
    quotes: Quotes, histories: Histories, held: Sequence[Holding]
) -> tuple[Quotes, Histories]:
    """Bring the quotes, and the tickers' last dates, to the config's frequency."""
    config = quotes.conventions.config
    if config.sampling.daily:
        return quotes, histories
    sampler = Resampler(config, quotes.source, list(quotes.dating(held).values()))
    series, spare = sampler.sample_all(quotes.series), tuple(map(sampler.sample, quotes.spare))
    findings = [*quotes.findings, *sampler.findings]
    quotes = replace(quotes, series=series, spare=spare, findings=findings)
    ends = {ticker: sampler.closing_date(day) for ticker, day in histories.ends.items()}
    return quotes, replace(histories, ends=ends)


@dataclass
class Resampler:
    """Puts series on the last date that a book has in each period."""

    config: MarketConfig
    source: str
    dating: Sequence[Series]
    """The series that give the dates."""
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.frequency = self.config.sampling
        self._first, self._last = map(np.datetime64, self.config.span)
        resting = [one for one in self.dating if not trades_every_day(union_dates([one]))]
        days = union_dates(resting or self.dating)
        if self.config.calendar and spacing(days).daily:
            days = days[~exchange(self.config.calendar).shut(days)]
        self._slots, last = np.unique(self._slot(days)[::-1], return_index=True)
        self.dates = days[::-1][last]
        self._used = (self._first <= self.dates) & (self.dates <= self._last)
        if self._used.any():
            self._describe(days[(self._first <= days) & (days <= self._last)])

    def _slot(self, dates: DateArray) -> IntArray:
        """The run's last day ends a period, so that no later price leaks into it."""
        return 2 * period_of(dates, self.frequency) + (dates > self._last)

    def _describe(self, days: DateArray) -> None:
        unit, dates = self.frequency.unit, self.dates[self._used]
        if len(days) > len(dates):
            self.findings.append(
                note("sampled", f"{self.source}: each {unit}'s last price is used.")
            )
            due = periods_later(dates[-2:-1], 1, self.frequency)
            if len(due) and np.busday_count(dates[-1], due[0]) > 0:
                self.findings.append(
                    note(
                        "short-period",
                        f"The last {unit} ends early, on {dates[-1]}, and counts as one.",
                    )
                )
        missing = np.diff(period_of(dates, self.frequency)) - 1
        if missing.max(initial=0) > self.config.max_gap_days:
            row = int(missing.argmax())
            raise InputError(
                f"{self.source}: there are no prices in the {plural(int(missing[row]), unit)} "
                f"between {dates[row]} and {dates[row + 1]}. Fill the gap, set datastart after it "
                f"or, if the market was closed, set max_gap_days to {missing[row]}."
            )
        if len(gaps := dates[:-1][missing > 0]):
            self.findings.append(
                warning(
                    "missing-period",
                    f"{self.source}: no ticker has a price in the {unit} after "
                    f"{listing(gaps[::-1].tolist(), 3)}. The move over such a gap counts as one "
                    f"{unit}'s.",
                )
            )

    def closing_date(self, day: date) -> date:
        """The book's date that ends the period of `day`."""
        later = self.dates[self.dates >= np.datetime64(day)]
        return later[0].item() if len(later) else day

    def sample_all(self, series: Mapping[Key, Series]) -> dict[Key, Series]:
        return {key: self.sample(one) for key, one in series.items()}

    def sample(self, one: Series) -> Series:
        damaged = np.array([day for day, _ in one.faults], dtype="datetime64[D]")
        rows = np.flatnonzero(~np.isnan(one.values) | np.isin(one.dates, damaged))
        days = one.dates[rows]
        if not len(days) or not len(self.dates):
            return one
        in_range = days[(self._first <= days) & (days <= self._last)]
        require_frequency(in_range, one.source, one.name, self.frequency)
        if spacing(days) == self.frequency:
            # Vendors stamp a period with its first day, its last, or its last close.
            latest = self._slot(days).searchsorted(self._slots, side="right") - 1
        else:
            latest = days.searchsorted(self.dates, side="right") - 1
        found = (latest >= 0) & (np.diff(latest, prepend=-1) > 0)
        found[0] &= self._slots[0] - self._slot(days[latest[:1]])[0] <= 2
        rows, dates = rows[latest[found]], self.dates[found]
        self._warn_if_apart(one, one.dates[rows], dates, self._used[found])
        moved = dict(zip(one.dates[rows].tolist(), dates.tolist(), strict=True))
        return replace(
            one,
            dates=dates,
            values=one.values[rows],
            closes=None if one.closes is None else one.closes[rows],
            faults=[(moved[day], fault) for day, fault in one.faults if day in moved],
        )

    def _warn_if_apart(
        self, one: Series, own: DateArray, dates: DateArray, used: BoolArray
    ) -> None:
        limit = 2 if self.frequency == WEEKLY else 5
        # A first or last week may be short, and holidays shorten others.
        apart = np.flatnonzero((np.abs(np.busday_count(own, dates)) > limit) & used)
        if len(apart) and (
            dates[apart[-1]] == self.dates[self._used][-1] or len(apart) > used.sum() / 10
        ):
            self.findings.append(
                warning(
                    "dates-apart",
                    f"{one.source}: the value of {one.name} on {own[apart[-1]]} is used for "
                    f"{dates[apart[-1]]}, the book's date in that {self.frequency.unit}. If they "
                    f"are not the same close, correlations are understated.",
                )
            )
