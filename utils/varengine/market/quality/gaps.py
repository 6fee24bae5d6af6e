"""Tells holidays from missing values, and says once what was carried forward."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, DateArray
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, plural
from varengine.market.calendars.exchanges import exchange, exchange_of, listed_on, together
from varengine.market.calendars.holidays import bank_holidays, weekday, years_of
from varengine.market.calendars.publication import current_until
from varengine.market.factors import Factor
from varengine.market.series import Series


class Carried(NamedTuple):
    """Dates in use on which a series has no value, although its market was open."""

    source: str
    name: str
    noun: str
    dates: DateArray
    traded: bool


def usual_end(series: Series, last: date) -> date:
    """Return the date as of which a series counts, given its publisher's lag and holidays."""
    origin = series.origin
    if origin is None or not origin.keeps_holidays:
        return last
    return current_until(last, origin.lag, origin.calendar)


def days_off(factor: Factor, series: Series, dates: DateArray, calendar: str | None) -> BoolArray:
    """The dates on which the series' own market was shut."""
    own = series.dates[~np.isnan(series.values)]
    counts = np.bincount(weekday(own), minlength=7)
    rests = 10 * counts < counts.max()
    # Friday to Sunday hold every weekend. A series with fewer than four days a week has gaps.
    off = (rests & (np.arange(7) >= 4) & (rests.sum() <= 2))[weekday(dates)]
    if factor.kind != "price":
        if series.origin and series.origin.calendar:
            off |= exchange(series.origin.calendar).shut(dates)
        return np.asarray(off | np.isin(dates, bank_holidays(years_of(dates))))
    if rests.any() and (found := exchange_of(factor.name, own)):
        off |= found.shut(dates)
    return np.asarray(off | exchange(calendar).shut(dates) if calendar else off)


def weekdays_lost(
    dates: DateArray, after: Sequence[int], tickers: Sequence[str], calendar: str | None
) -> list[int]:
    """Count the weekdays that were no holiday between each of the rows `after` and the next."""
    spans = [np.arange(dates[row] + 1, dates[row + 1]) for row in after]
    spans = [days[np.is_busday(days)] for days in spans]
    if any(len(days) >= 3 for days in spans):
        known = [exchange(calendar)] if calendar else []
        if codes := sorted({code for ticker in tickers if (code := listed_on(ticker))}):
            known.append(together(codes))
        for one in filter(None, [*known, exchange_of("", dates)]):
            spans = [days[~one.shut(days)] for days in spans]
    return [len(days) for days in spans]


def carried_forward(carried: Sequence[Carried], window: DateArray) -> list[Finding]:
    """At most one warning and one note. `window` holds the dates of the last forecast.

    A price that is missing there hides a move. Any other series matters if it is stale at the end.
    """
    recent, earlier = list[Carried](), list[Carried]()
    for one in carried:
        matters = np.isin(one.dates, window if one.traded else window[-1:]).any()
        (recent if matters else earlier).append(one)
    made = (warning, recent), (note, earlier)
    return [make("carried-forward", _sentence(group)) for make, group in made if group]


def _sentence(carried: Sequence[Carried]) -> str:
    # The tenors of a curve share its name and its gaps.
    distinct = {(one.source, one.name, one.dates.tobytes()): one for one in carried}
    latest = sorted(distinct.values(), key=lambda one: one.dates[-1], reverse=True)
    parts = [
        f"{one.source}: {one.name} has no {one.noun} on {plural(len(one.dates), 'date')} "
        f"({listing(one.dates[::-1].tolist(), 3)})"
        for one in latest[:3]
    ]
    if rest := [one.name for one in latest[3:]]:
        parts.append(f"there are also gaps in {listing(rest, 10)}")
    return f"{'; '.join(parts)}. The value before is carried forward."
