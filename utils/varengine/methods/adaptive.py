"""Filtered historical simulation that knows the calendar, and borrows a tail from other books.

Nothing is fitted at run time. docs/methods.md gives the reason for each part.
"""

from copy import copy
from functools import cache
from typing import Literal

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.base.findings import note
from varengine.book.holdings import Holdings
from varengine.book.structure import MANY_POSITIONS
from varengine.config.fields import Name
from varengine.market.factors import BY_COLUMN, Need
from varengine.methods.base import Reuse
from varengine.methods.shared.book_history import BookHistory
from varengine.methods.shared.filtering import FilteredScenarios
from varengine.methods.spec import ScenarioSpec
from varengine.numerics.pooling import PooledTail
from varengine.numerics.volatility import MEMORY, Averages, Volatility, adjust_for_thin_trading

QUARTER = 365.25 / 4
NEAREST_ECHO, FARTHEST_ECHO = 46, 2145
"""In calendar days."""
BEFORE_CLOSURE = 1.07
"""What volatility is multiplied by over a weekend or a holiday."""
NOTICEABLE_ECHO = 0.02
"""The share of VaR from which the echo is worth a note."""


@cache
def echo_kernel() -> FloatArray:
    """A company reports every 13 weeks on the same weekday: the weight of each lag in days."""
    lags = np.arange(FARTHEST_ECHO + 1)
    quarters = np.rint(lags / QUARTER)
    same_weekday = np.take([1, 0.25, 0.1, 0, 0, 0.1, 0.25], lags % 7)
    weights = same_weekday * np.exp(-(((lags - quarters * QUARTER) / 3.5) ** 2) / 2)
    weights *= 2 ** (-quarters / 12)
    weights *= (lags >= NEAREST_ECHO) & (weights >= 0.01)
    return np.asarray(weights / weights.sum())


class AdaptiveSpec(ScenarioSpec):
    method: Literal["adaptive"] = "adaptive"
    vol_index: Name | None = None
    """A volatility index to follow, such as VIX: a column of volatility_file, or of the prices."""

    @property
    def needs(self) -> tuple[Need, ...]:
        return (Need("vol", self.vol_index, BY_COLUMN),) if self.vol_index else ()


class Adaptive(FilteredScenarios[AdaptiveSpec]):
    # The echo looks back on surprises, each against their average, and that against the usual size.
    memory = FARTHEST_ECHO + MEMORY + 700
    _without_echo = False

    @property
    def description(self) -> str:
        index = f", following {self.spec.vol_index}" if self.spec.vol_index else ""
        return f"Adaptive, {self.window_words()}{index}{self.vol_words}"

    def volatility(self, history: BookHistory) -> Volatility:
        sizes, average = history.sizes, history.average
        rows = history.start + np.arange(sizes.shape[1])
        medium, slow = average(sizes, 0.97), average.slow(sizes)
        usual = medium.copy()
        # The first known move has nothing before it, and is no surprise.
        np.copyto(usual[:, 1:], medium[:, :-1], where=average.known[:, :-1])
        usual = np.maximum(usual, 1e-150)
        excess = np.maximum(sizes / usual - 2, 0)
        shocks = (sizes + 3 * usual * np.minimum(excess, 4)) * (1 - 0.6 * history.direction)
        fast = average(shocks, 0.75)
        if self.spec.vol_index:
            level = (0.15 * fast + 0.5 * medium + 0.35 * slow) * self._index_ratio(rows) ** 0.6
        else:
            level = 0.2 * fast + 0.5 * medium + 0.3 * slow
        if not self.market.frequency.daily:
            # The echo and the weekend are told by the day.
            return adjust_for_thin_trading(level, sizes, slow, average)
        surprises = np.minimum(excess, 5)
        echo = self._echo((surprises - average.slow(surprises)) * average.known, rows)
        if self._without_echo:
            echo[:, -1] = 0
        level += echo * slow
        if self.days == 1:
            closed = self.market.calendar.closes_after(rows)
            level *= np.where(closed, BEFORE_CLOSURE, 1.0)
        return adjust_for_thin_trading(level, sizes, slow, average)

    def _index_ratio(self, rows: IntArray) -> FloatArray:
        """The index over its recent average; 1 where it is not known."""
        index = self.market.levels[rows, self.market.columns(*self.spec.needs)[0]][None]
        known = ~np.isnan(index)
        usual = Averages(known)(np.where(known, index, 0.0), 0.98)
        return np.asarray(np.divide(index, usual, out=np.ones_like(index), where=known))

    def _echo(self, surprises: FloatArray, rows: IntArray) -> FloatArray:
        """What the surprises of whole quarters ago add to each day's horizon, on average."""
        dates, kernel = self.market.dates, echo_kernel()
        days = (dates[rows] - dates[rows[0]]).astype(int)
        size = -(-(days[-1] + len(kernel) + NEAREST_ECHO) // 1024) * 1024
        by_day = np.zeros((len(surprises), size))
        by_day[:, days] = surprises
        heard = np.fft.irfft(np.fft.rfft(by_day) * np.fft.rfft(kernel, size), size)
        heard, total = 4.5 * np.maximum(heard - 0.07, 0), np.zeros(surprises.shape)
        for step in range(1, min(self.days, NEAREST_ECHO) + 1):
            ahead = (self.market.calendar.end(rows, step) - dates[rows]).astype(int)
            # Further on, the echo would be of days that have not yet come.
            total += heard[:, days + np.minimum(ahead, NEAREST_ECHO)] * (ahead <= NEAREST_ECHO)
        return total / self.days

    def pool(self, history: BookHistory, volatility: Volatility) -> PooledTail:
        # Other books' tail says nothing about one that is curved, or that seldom trades.
        linear = np.maximum(1 - 2 * history.curvature_share, 0)
        trust = linear * (1 - history.today(volatility.thin))
        return PooledTail(self.length, self.days**0.5, history.net, trust / 2)

    def reuse(self, held: Holdings) -> Reuse:
        return "roughly" if len(held.positions) > MANY_POSITIONS else super().reuse(held)

    def conclude(self, held: Holdings, var: float, es: float) -> None:
        plain = copy(self)
        plain._without_echo = True
        quiet = float(plain.distribution(held).var(self.task.var_level)[0])
        if quiet > 0 and var > (1 + NOTICEABLE_ECHO) * quiet:
            text = (
                f"Model {self.spec.name}: the quarterly echo raises the VaR of "
                f"{self.book.dates[held.rows[0]]} by {var / quiet - 1:.0%}, from {quiet:,.0f} "
                f"to {var:,.0f}. The book moved sharply at this point of earlier quarters, as "
                "stocks do when they report."
            )
            self.findings.append(note("quarterly-echo", text))
