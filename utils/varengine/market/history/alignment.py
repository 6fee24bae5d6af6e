"""Puts series from different calendars onto one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray, IntArray
from varengine.market.factors import Conventions, Factor, Need
from varengine.market.market import Market, columns_by_need
from varengine.market.series import Series


@dataclass(frozen=True, eq=False)
class Aligned:
    """Series on the calendar, one to a row, each carried forward over its gaps and unchecked."""

    series: Mapping[Factor, Series]
    conventions: Conventions
    dates: DateArray
    values: FloatArray
    observed: BoolArray

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(self.series)

    @cached_property
    def rows_by_need(self) -> dict[Need, list[int]]:
        return columns_by_need(self.factors)

    @cached_property
    def absolute(self) -> BoolArray:
        return np.array(list(map(self.conventions.moves_absolutely, self.factors)), dtype=bool)

    @cached_property
    def first_rows(self) -> IntArray:
        """Where each series starts; the calendar's length for one that never does."""
        known = self.observed | ~np.isnan(self.values)
        return np.where(known.any(axis=1), known.argmax(axis=1), len(self.dates))

    def market(self, checked: FloatArray) -> Market:
        """`checked` is `values` without its damage."""
        splits: dict[str, FloatArray] = {}
        quoted, dates, observed = {}, self.dates, self.observed.copy()
        for row, (factor, one) in enumerate(self.series.items()):
            if one.closes is not None:
                quoted[row] = _quoted(one, one.closes, checked[row], dates, self.absolute[row])
            if one.first_quoted:
                observed[row, dates < np.datetime64(one.first_quoted)] = False
            if one.splits and factor.kind == "price":
                splits[factor.name] = np.ones(len(dates))
                for day, ratio in one.splits.items():
                    splits[factor.name][dates < np.datetime64(day)] *= ratio
        values = np.ascontiguousarray(checked.T)
        listed = tuple(row for row, one in enumerate(self.series.values()) if one.lists_splits)
        return Market(
            dates, self.factors, values, observed.T, quoted, splits, self.conventions, listed
        )


def align(series: Mapping[Factor, Series], conventions: Conventions, dates: DateArray) -> Aligned:
    """Put the series on these dates, as factors x dates, carrying values over gaps."""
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
    return Aligned(series, conventions, dates, values, observed)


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


def _quoted(
    one: Series, closes: FloatArray, values: FloatArray, dates: DateArray, absolute: bool
) -> FloatArray:
    """The levels to value at. One that is missing keeps its last distance from the series."""
    if absolute:
        return values + _latest(one.dates, closes - one.values, dates)[0]
    usable = (closes > 0) & (one.values > 0)
    ratio = np.divide(closes, one.values, out=np.full(len(usable), np.nan), where=usable)
    return values * _latest(one.dates, ratio, dates)[0]
