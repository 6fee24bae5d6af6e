"""Every risk factor of a run, on one trading calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray, IntArray
from varengine.config.frequency import Frequency
from varengine.market.calendars.calendar import Calendar
from varengine.market.calendars.periods import PeriodCalendar
from varengine.market.currency import major_unit
from varengine.market.factors import Conventions, Factor, Kind, Need


def columns_by_need(factors: Sequence[Factor]) -> dict[Need, list[int]]:
    columns: dict[Need, list[int]] = {}
    for column, factor in enumerate(factors):
        columns.setdefault(factor.need, []).append(column)
    return columns


@dataclass(frozen=True, eq=False)
class Market:
    """The history of every factor. Arrays are dates x factors, with NaN for unknown values."""

    dates: DateArray
    factors: tuple[Factor, ...]
    values: FloatArray
    """Each series in its own units. Its changes are the factor's moves."""
    observed: BoolArray
    """False where a value was filled in."""
    quoted: dict[int, FloatArray]
    """The levels to value at, where they differ: closes that are not adjusted for dividends."""
    splits: dict[str, FloatArray]
    """Today's shares for each share held on the date, for the tickers that have split."""
    conventions: Conventions
    splits_listed: tuple[int, ...] = ()
    """The columns whose source would list a split. A saved market does not say."""
    _changes: dict[int, FloatArray] = field(default_factory=dict, init=False, repr=False)

    @property
    def frequency(self) -> Frequency:
        return self.conventions.config.sampling

    @cached_property
    def calendar(self) -> Calendar | PeriodCalendar:
        if not self.frequency.daily:
            return PeriodCalendar(self.dates, self.frequency)
        tickers = tuple(factor.name for factor in self.factors if factor.kind == "price")
        return Calendar(self.dates, tickers=tickers, named=self.conventions.config.calendar)

    @cached_property
    def _columns(self) -> dict[Need, list[int]]:
        return columns_by_need(self.factors)

    def columns(self, *needs: Need) -> list[int]:
        """Return the columns of all the factors of these needs, in their order."""
        return [column for need in needs for column in self._columns[need]]

    def named(self, kind: Kind) -> dict[str, int]:
        """Return the column of each factor of a kind, by its label."""
        return {f.label: column for column, f in enumerate(self.factors) if f.kind == kind}

    def is_kind(self, kind: Kind) -> BoolArray:
        """Mark the factors of one kind."""
        return np.array([factor.kind == kind for factor in self.factors], dtype=bool)

    @cached_property
    def absolute(self) -> BoolArray:
        """Marks the factors that move by differences, and not by returns."""
        return np.array(list(map(self.conventions.moves_absolutely, self.factors)), dtype=bool)

    @cached_property
    def traded(self) -> BoolArray:
        """Marks the factors that are the price of something that can be held."""
        return np.array([factor.traits.traded for factor in self.factors], dtype=bool)

    @cached_property
    def may_stand_still(self) -> BoolArray:
        """Marks the factors that are held still where they are not known: volatilities."""
        return np.array([factor.traits.may_stand_still for factor in self.factors], dtype=bool)

    @cached_property
    def relative_prices(self) -> BoolArray:
        """Marks the prices that move by returns, which can split or follow a proxy."""
        return self.is_kind("price") & ~self.absolute

    @cached_property
    def durations(self) -> dict[Kind, FloatArray]:
        """For rates and for spreads: each factor's duration in years.

        It is 0 but for the prices that are really bonds.
        """
        rate, spread = np.zeros((2, len(self.factors)))
        for ticker, column in self.named("price").items():
            if bond := self.conventions.bond_like(ticker):
                rate[column], spread[column] = bond.duration, bond.credit_duration
        return {"rate": rate, "spread": spread}

    @cached_property
    def conversion(self) -> IntArray:
        """The exchange rate that each factor's moves include, or -1.

        A relative price moves in the base currency, which keeps a foreign stock linear.
        """
        rates, conventions = np.full(len(self.factors), -1), self.conventions
        for ticker, currency in conventions.currencies.items():
            if (fx := conventions.fx(currency)) and Need("price", ticker) in self._columns:
                rates[self.columns(Need("price", ticker))] = self.columns(*fx)
        return np.where(self.absolute, -1, rates)

    @cached_property
    def history(self) -> FloatArray:
        """`values`, with the conversions made. A volatility stands still where it is not known."""
        foreign, vols = np.flatnonzero(self.conversion >= 0), np.flatnonzero(self.may_stand_still)
        vols = vols[np.isnan(self.values[:, vols]).any(axis=0)]
        history = self.values.copy() if len(foreign) or len(vols) else self.values
        growth = np.nan_to_num(history[1:, vols] / history[:-1, vols], nan=1.0)
        if len(vols):
            history[0, vols], history[1:, vols] = 1.0, np.cumprod(growth, axis=0)
        for column in foreign:
            unit = major_unit(self.conventions.currencies[self.factors[column].name])[1]
            history[:, column] *= unit * self.values[:, self.conversion[column]]
        return history

    @cached_property
    def levels(self) -> FloatArray:
        """What positions are valued at, in each factor's own units."""
        levels = self.values.copy() if self.quoted else self.values
        for column, quoted in self.quoted.items():
            levels[:, column] = quoted
        return levels

    def change(
        self, before: FloatArray, after: FloatArray, columns: IntArray | slice = slice(None)
    ) -> FloatArray:
        """Return the simple returns between rows of some factors, or differences if absolute."""
        absolute = self.absolute[columns]
        if not absolute.any():
            return after / before - 1
        return np.where(absolute, after - before, after / np.where(absolute, 1.0, before) - 1)

    def changes(self, days: int) -> FloatArray:
        """Return the change over the `days` that end on each date, as dates x factors."""
        if days not in self._changes:
            changes = np.full(self.history.shape, np.nan)
            changes[days:] = self.change(self.history[:-days], self.history[days:])
            self._changes[days] = changes
        return self._changes[days]

    @cached_property
    def log_changes(self) -> FloatArray:
        """Daily log returns, or differences for the absolute factors."""
        logs, history, relative = np.full(self.history.shape, np.nan), self.history, ~self.absolute
        if relative.all():
            np.log(np.divide(history[1:], history[:-1], out=logs[1:]), out=logs[1:])
            return logs
        logs[1:] = np.diff(history, axis=0)
        logs[1:, relative] = np.log(history[1:, relative] / history[:-1, relative])
        return logs
