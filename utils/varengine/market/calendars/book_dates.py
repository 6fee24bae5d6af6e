"""Chooses the dates of a book."""

from collections.abc import Iterable, Mapping
from datetime import date
from itertools import groupby

import numpy as np

from varengine.base.arrays import BoolArray, DateArray
from varengine.base.findings import Finding, note
from varengine.base.text import listing, plural
from varengine.market.calendars.exchanges import (
    FEWEST_HOLIDAYS,
    NEW_YORK,
    Attendance,
    exchange,
    exchange_of,
    listed_on,
    published_calendar,
)
from varengine.market.calendars.holidays import weekday
from varengine.market.series import Series, spacing, union_dates

_HOURS_APART = 3
"""Closes this far apart get a note. Those within Europe, or within America, are nearer."""


def trades_every_day(dates: DateArray) -> bool:
    """Say whether daily dates include Saturdays and Sundays as a rule."""
    # Month ends fall on weekends too.
    if not spacing(dates).daily:
        return False
    saturdays, sundays = np.bincount(weekday(dates), minlength=7)[5:]
    return bool(min(saturdays, sundays) >= max(2, len(dates) / 20))


def _patterns(series: Mapping[str, Series]) -> list[tuple[list[str], DateArray]]:
    """The tickers that have the same dates and suffix, and those dates."""
    groups: dict[tuple[int, bytes, str | None], list[str]] = {}
    for name, one in series.items():
        key = id(one.dates), np.packbits(np.isnan(one.values)).tobytes(), listed_on(name)
        groups.setdefault(key, []).append(name)
    return [(names, union_dates(series[name] for name in names)) for names in groups.values()]


def _strays(dates: DateArray) -> BoolArray:
    """The odd row on a weekend or a US holiday, in a series that has been keeping them."""
    odd = exchange(NEW_YORK).shut(dates)
    if not odd.any():
        return odd
    seen, weekend = Attendance(dates), weekday(dates) >= 5
    kept, broken, _ = seen.against(exchange(NEW_YORK))
    rare = 50 * seen.recent(seen.present & (weekday(seen.days) >= 5)) <= seen.recent(seen.present)
    return odd & np.where(weekend, rare, (kept >= FEWEST_HOLIDAYS) & (kept >= 2 * broken))


def _dates_of(series: Mapping[str, Series], calendar: str | None) -> DateArray:
    if calendar:
        dates = union_dates(series.values())
        return dates[~exchange(calendar).shut(dates)]
    parts = [dates for _, dates in _patterns(series)]
    parts = [dates for dates in parts if len(dates) and not trades_every_day(dates)] or parts
    if len(parts) == 1:
        return parts[0]
    every, counts = np.unique(np.concatenate(parts), return_counts=True)
    begun = np.sort(np.concatenate([dates[:1] for dates in parts])).searchsorted(every, "right")
    regular = [dates[~_strays(dates)] for dates in parts]
    return np.unique(np.concatenate([*regular, every[counts == begun]]))


def book_dates(
    series: Mapping[str, Series],
    holdings: Iterable[tuple[date | None, str | None]],
    calendar: str | None,
) -> DateArray:
    """Return the dates on which a ticker held then has a price. `holdings` are dated tickers.

    So a stock from another exchange adds no dates before it is bought, or after it is sold.
    What trades seven days a week adds none to other prices: it would shorten their horizon.
    """
    held = dict[date, set[str | None]]()
    for since, ticker in holdings:
        held.setdefault(since or date.min, set()).add(ticker)
    known = np.array([], dtype="datetime64[D]")
    for tickers, days in groupby(sorted(held), key=held.__getitem__):
        own = _dates_of({t: series[t] for t in tickers if t} or series, calendar)
        if len(known):
            day = np.datetime64(next(days))
            own = np.union1d(known[known < day], own[(own >= day) | (own < known[0])])
        known = own
    return known


def _ended_calendars(patterns: list[tuple[list[str], DateArray]]) -> list[Finding]:
    inferred: dict[tuple[str, np.datetime64], set[date]] = {}
    for names, dates in patterns:
        found = published_calendar(names[0], dates)
        if found and len(days := found.inferred_holidays(dates)):
            inferred.setdefault((found.code, found.last), set()).update(days.tolist())
    return [
        note(
            "calendar-ended",
            f"The calendar of {code} ends on {last}, so later holidays come from the prices: "
            f"{plural(len(days), 'weekday')} without one ({listing(sorted(days), 3)}). A newer "
            "exchange_calendars may tell them from missing rows.",
        )
        for (code, last), days in inferred.items()
    ]


def calendar_notes(prices: Mapping[str, Series], calendar: str | None) -> list[Finding]:
    """Note calendars that have ended, prices that trade all week, and closes hours apart."""
    patterns = _patterns(prices)
    findings, always, closes = _ended_calendars(patterns), [], {}
    if len(patterns) < 2:
        return findings
    for names, dates in patterns:
        if trades_every_day(dates):
            always += names
        elif found := exchange_of(names[0], dates):
            closes[found.close] = f"{names[0]} ({found.code})"
    if always and len(always) < len(prices) and calendar != "all_days":
        which = listing(always, 3)
        text = f"The weekend and holiday moves of {which} fall into the book's next date."
        findings.append(note("weekend-moves", text))
    if closes and (hours := max(closes) - min(closes)) >= _HOURS_APART:
        text = (
            f"The book spans time zones: {closes[min(closes)]} closes about {hours:.0f} hours "
            f"before {closes[max(closes)]}, so one-day correlations between them are "
            f"understated. A longer horizon suffers less."
        )
        findings.append(note("time-zones", text))
    return findings
