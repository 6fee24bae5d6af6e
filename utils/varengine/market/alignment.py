"""Puts series from different calendars onto one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varengine.arrays import BoolArray, DateArray, FloatArray, IntArray
from varengine.market.market import Panel
from varengine.market.series import Series


@dataclass(frozen=True, eq=False)
class Aligned:
    """Series on the calendar, one to a row, each carried forward over its gaps and unchecked."""

    series: Mapping[str, Series]
    dates: DateArray
    values: FloatArray
    observed: BoolArray

    @cached_property
    def first_rows(self) -> dict[str, int]:
        """Where each series starts; the calendar's length for one that never does."""
        known = self.observed | ~np.isnan(self.values)
        first = np.where(known.any(axis=1), known.argmax(axis=1), len(self.dates))
        return dict(zip(self.series, first.tolist(), strict=True))


def align(series: Mapping[str, Series], dates: DateArray) -> Aligned:
    values = np.empty((len(series), len(dates)))
    observed = np.empty(values.shape, dtype=bool)
    spans: dict[int, slice | None] = {}
    for row, one in enumerate(series.values()):
        if id(one.dates) not in spans:
            spans[id(one.dates)] = _span(one.dates, dates)
        span = spans[id(one.dates)]
        if span and not np.isnan(one.values[span]).any():
            values[row], observed[row] = one.values[span], True
        else:
            values[row], observed[row] = _latest(one.dates, one.values, dates)
    return Aligned(series, dates, values, observed)


def _span(own: DateArray, dates: DateArray) -> slice | None:
    start = int(np.searchsorted(own, dates[0]))
    span = slice(start, start + len(dates))
    return span if np.array_equal(own[span].view(np.int64), dates.view(np.int64)) else None


def _latest(own: DateArray, values: FloatArray, dates: DateArray) -> tuple[FloatArray, BoolArray]:
    """The last value on or before each date, and whether it is that date's own."""
    keep = ~np.isnan(values) & (own >= dates[0])
    own, values = own[keep], values[keep]
    latest: IntArray = np.searchsorted(own, dates, side="right") - 1
    on_the_day = np.append(own, np.datetime64("NaT"))[latest] == dates
    return np.append(values, np.nan)[latest], on_the_day


def panel(columns: Mapping[str, FloatArray], length: int) -> Panel:
    values = np.column_stack(list(columns.values())) if columns else np.empty((length, 0))
    return Panel(tuple(columns), values)


def closes(series: Mapping[str, Series], prices: Panel, dates: DateArray) -> Panel:
    """Unadjusted closes. One that is missing keeps the last ratio to the adjusted price."""
    columns = {}
    for name, one in series.items():
        if one.closes is not None:
            usable = (one.closes > 0) & (one.values > 0)
            ratio = np.divide(
                one.closes, one.values, out=np.full(len(usable), np.nan), where=usable
            )
            columns[name] = prices[name] * _latest(one.dates, ratio, dates)[0]
    return panel(columns, len(dates))


def split_factors(series: Mapping[str, Series], dates: DateArray) -> Panel:
    columns = {name: np.ones(len(dates)) for name, one in series.items() if one.splits}
    for name, factors in columns.items():
        for day, ratio in series[name].splits.items():
            factors[dates < np.datetime64(day)] *= ratio
    return panel(columns, len(dates))
