"""Which dates can be forecast, and which market data that uses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, IntArray
from varengine.base.errors import InputError
from varengine.base.text import plural
from varengine.book.ledger import Period
from varengine.config.settings import RiskConfig
from varengine.instruments.position import Position
from varengine.market.factors import Need
from varengine.market.history.alignment import Aligned
from varengine.market.quality.checks import series_name
from varengine.market.remedies import for_late_start
from varengine.methods.registry import METHODS
from varengine.methods.spec import ModelSpec


def _row_after(dates: DateArray, day: date) -> int:
    return int(dates.searchsorted(np.datetime64(day), side="right"))


def needed_until(positions: Iterable[Position], aligned: Aligned) -> IntArray:
    """Return, for each factor, the row after the last on which any position depends on it."""
    conventions, ends = aligned.conventions, dict[Need, date]()
    for position in positions:
        end = position.ends or date.max
        for need in (
            *position.needs(conventions),
            *conventions.fx(position.currency_in(conventions)),
        ):
            ends[need] = max(end, ends.get(need, end))
    stops = np.zeros(len(aligned.factors), dtype=int)
    rows = {day: _row_after(aligned.dates, day) for day in {*ends.values()}}
    for need, day in ends.items():
        stops[aligned.rows_by_need[need]] = max(1, rows[day])
    return stops


@dataclass(frozen=True)
class ForecastSchedule:
    """A schedule says on which dates all the models have the history that they need."""

    aligned: Aligned
    periods: Sequence[Period]
    specs: Sequence[ModelSpec]

    @property
    def dates(self) -> DateArray:
        return self.aligned.dates

    @cached_property
    def _may_stand_still(self) -> BoolArray:
        return np.array(
            [factor.traits.may_stand_still for factor in self.aligned.factors], dtype=bool
        )

    @cached_property
    def _windows(self) -> IntArray:
        """How many earlier rows of each factor a forecast needs."""
        moved = max((spec.window for spec in self.specs if spec.insists_on_volatility), default=0)
        return np.where(self._may_stand_still, moved, max(spec.window for spec in self.specs))

    @cached_property
    def _until(self) -> dict[Period, IntArray]:
        until = {period: needed_until(period.positions, self.aligned) for period in self.periods}
        for need in (need for spec in self.specs for need in spec.needs):
            for stops in until.values():
                stops[self.aligned.rows_by_need[need]] = len(self.dates)
        return until

    @property
    def needed_until(self) -> IntArray:
        return np.asarray(np.max(list(self._until.values()), axis=0))

    def _ready(self, period: Period) -> tuple[int, str]:
        """The first row with all the history that a period needs, and why no earlier one is."""
        aligned, dates, needed = self.aligned, self.dates, np.flatnonzero(self._until[period])
        if not len(needed):
            return 0, ""
        index = needed[(aligned.first_rows + self._windows)[needed].argmax()]
        first, window = int(aligned.first_rows[index]), int(self._windows[index])
        series = aligned.series[aligned.factors[index]]
        what = f"{series.source}: {series_name(aligned.factors[index], series)}"
        if first == len(dates):
            return first, f"{what} has no values from {dates[0]} to {dates[-1]}."
        unit = aligned.conventions.config.sampling.unit
        if first + window >= len(dates):
            return first + window, (
                f"{what} starts on {dates[first]}, and has {plural(len(dates) - first, 'price')} "
                f"up to {dates[-1]}, but a {window:,}-{unit} window needs {window + 1:,}."
            )
        full = f", so a {window:,}-{unit} window is first full on {dates[first + window]}"
        return first + window, f"{what} starts on {dates[first]}{full if window else ''}."

    def forecast_rows(self, risk: RiskConfig, origin: str) -> range:
        """Return the rows to forecast, or raise an InputError that says what history is lacking."""
        dates = self.dates
        stop = _row_after(dates, risk.end) if risk.end else len(dates)
        if risk.start is None:
            starts = ((max(p.start, self._ready(p)[0]), p.stop) for p in self.periods)
            start = next((row for row, end in starts if row < end), len(dates) - 1)
        else:
            start = int(dates.searchsorted(np.datetime64(risk.start)))
        if start >= len(dates):
            raise InputError(
                f"{origin}: risk_config.start is {risk.start}, after the last price in use, on "
                f"{dates[-1]}. Choose an earlier start, or later prices."
            )
        if start < self.periods[0].start:
            first = dates[self.periods[0].start]
            raise InputError(
                f"{origin}: risk_config.start is {risk.start}, but the dated positions begin on "
                f"{first}. Set risk_config.start to that date or later."
            )
        for period in self.periods:
            if period.start < max(stop, start + 1) and period.stop > start:
                self._require_history(period, max(start, period.start))
        if start >= stop:
            raise InputError(
                f"{origin}: risk_config.end is {risk.end}, before the first date that can be "
                f"forecast, {dates[start]}. Set it to that date or later."
            )
        return range(start, stop)

    def can_forecast(self, rows: range) -> bool:
        """Return whether the positions and the history reach back far enough for these rows."""
        periods = (p for p in self.periods if p.start < rows.stop and p.stop > rows.start)
        return rows.start >= self.periods[0].start and all(
            self._ready(period)[0] <= max(rows.start, period.start) for period in periods
        )

    def _require_history(self, period: Period, row: int) -> None:
        ready, reason = self._ready(period)
        if ready >= len(self.dates):
            raise InputError(
                f"{reason} Give more history (see datastart), or shorten the window."
                + self._remedy(period, len(self.dates) - 1)
            )
        if ready > row:
            raise InputError(
                f"{reason} It is needed for {self.dates[row]}. Set risk_config.start to "
                f"{self.dates[ready]} or later, shorten the window, or give more history."
                + self._remedy(period, row)
            )

    def _remedy(self, period: Period, row: int) -> str:
        """For every price that is too short on a row, so that one edit is enough."""
        aligned, firsts = self.aligned, self.aligned.first_rows
        short = (self._until[period] > 0) & (firsts + self._windows > row) & ~aligned.absolute
        factors = (aligned.factors[index] for index in np.flatnonzero(short))
        tickers = [factor.name for factor in factors if factor.kind == "price"]
        return f" {for_late_start(tickers, aligned.conventions.config.proxies)}" if tickers else ""

    def in_use(self, rows: range, horizon: int) -> BoolArray:
        """Return a factors x dates mask of what the rows' forecasts and realised P&L depend on."""
        whole = any(METHODS[spec.method].uses_all_history for spec in self.specs)
        mask, each = np.zeros_like(self.aligned.observed), np.arange(len(self.dates))
        # A volatility that ends within the horizon only leaves that P&L unknown.
        ahead = np.where(self._may_stand_still, 0, horizon)
        for period, until in self._until.items():
            start, stop = max(rows.start, period.start), min(rows.stop, period.stop)
            if start < stop:
                firsts = np.where(whole & ~self._may_stand_still, 0, start - self._windows)
                spans = np.column_stack([firsts, np.minimum(stop + ahead, until)])
                for first, last in {*map(tuple, spans.tolist())}:
                    chosen = (spans == (first, last)).all(axis=1)
                    mask[chosen] |= (first <= each) & (each < last)
        return mask
