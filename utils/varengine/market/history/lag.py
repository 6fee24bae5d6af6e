"""Series whose publisher is usually a day or so behind the prices.

Their last value stands until the next is out, so that no move is made up, and none is moved to
another date. That is no gap and no staleness, unless the publisher is later than usual.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from varengine.base.arrays import BoolArray
from varengine.base.findings import Finding, note
from varengine.base.text import listing
from varengine.market.calendars.publication import last_published
from varengine.market.factors import Factor
from varengine.market.history.alignment import Aligned
from varengine.market.series import Series


def _last_value(series: Series, day: date) -> date | None:
    known = series.dates[~np.isnan(series.values) & (series.dates <= np.datetime64(day))]
    return known[-1].item() if len(known) else None


def is_awaited(series: Series, day: date) -> bool:
    """Tell whether a series has no value for a day, but all that are usually out by its end."""
    origin = series.origin
    if not (origin and origin.lag) or not (last := _last_value(series, date.max)):
        return False
    return last_published(day, origin.lag, origin.calendar) <= last < day


def awaited(aligned: Aligned) -> BoolArray:
    """Mark the last dates whose values are not out yet, as factors x dates."""
    marks, day = np.zeros_like(aligned.observed), aligned.dates[-1].item()
    for row, one in enumerate(aligned.series.values()):
        if is_awaited(one, day):
            marks[row] = aligned.dates > np.datetime64(_last_value(one, day))
    return marks & ~np.isnan(aligned.values)


def without_lag(aligned: Aligned) -> Aligned:
    """Return the series as the checks should see them: a value that is not out yet is no gap."""
    return replace(aligned, observed=aligned.observed | awaited(aligned))


def lag_notes(series: Mapping[Factor, Series], day: date) -> list[Finding]:
    """Say which series stand at an earlier value on the last date."""
    late = dict.fromkeys(
        f"{factor.title} ({one.source}, {_last_value(one, day)})"
        for factor, one in series.items()
        if is_awaited(one, day)
    )
    text = (
        f"As usual, {day} is not yet published for {listing(list(late), 12)}. The last value "
        "stands, so that day's move is nil until the next run."
    )
    return [note("publication-lag", text)] if late else []
