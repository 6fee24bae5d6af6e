"""FRTB's expected shortfall with liquidity horizons (MAR33.4), now and in the worst year."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from varengine.analysis.stress.scenarios import StressTests
from varengine.base.arrays import BoolArray, FloatArray, IntArray, runs
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.config.rules import LIQUIDITY_HORIZONS
from varengine.market.quality.checks import LONGEST_HOLIDAY
from varengine.market.quality.gaps import weekdays_lost
from varengine.numerics.scenarios import RollingScenarios
from varengine.rules.history import YEAR, NotTestedError

# The base horizon in days, and the confidence level, of MAR33.3 and MAR33.4.
BASE_HORIZON = 10
LEVEL = 0.975


def liquidity_adjusted(shortfalls: FloatArray, horizons: Sequence[int]) -> FloatArray:
    """The root of the sum of ES_j^2 (LH_j - LH_j-1) / 10, down the first axis. A gain counts as 0.

    A horizon that no factor has may be left out, since its ES is that of the next.

    >>> float(liquidity_adjusted(np.array([8.0, 3.0]), [10, 50]))
    10.0
    """
    weights = np.diff(horizons, prepend=0) / BASE_HORIZON
    return np.asarray(np.sqrt(weights @ np.maximum(shortfalls, 0) ** 2))


class Stressed(NamedTuple):
    es: float
    rows: range
    note: str


@dataclass(frozen=True)
class Cascade:
    """The terms of one date's ES. Time decay and carry count once, in the first."""

    book: Book
    row: int
    days: Mapping[int, int]
    """The liquidity horizon of each column that moves."""

    @cached_property
    def books(self) -> dict[int, Book]:
        """For each horizon: the book in which only the factors with at least that one move."""
        longer = (days for days in LIQUIDITY_HORIZONS[1:] if days in self.days.values())
        return {BASE_HORIZON: self.book} | {days: self._moving(days) for days in longer}

    def _moving(self, horizon: int) -> Book:
        market, still = self.book.market, self.book.still.copy()
        still[[column for column, days in self.days.items() if days < horizon]] = True
        # A foreign price moves with its exchange rate, so the one that stands still is made flat.
        foreign = np.flatnonzero(market.conversion >= 0)
        if len(foreign):
            values, flat = market.values.copy(), still & market.traded
            values[:, flat] = values[self.row, flat]
            market = replace(market, values=values)
            still[foreign] &= still[market.conversion[foreign]]
        book = Book(self.book.periods, market, self.book.tradedays)
        book.still = still
        return book

    def stressed(self) -> Stressed:
        """By plain historical simulation of the date's holdings."""
        book, dates = self.book, self.book.dates
        factors = self._replay(book)[1]
        missing = np.isnan(book.market.history[: self.row + 1, factors])
        best, searched = (-1.0, 0), []
        for start, stop in self._stretches(missing.sum(axis=1) == 0):
            if stop - start > YEAR:
                searched.append(f"from {dates[start]} to {dates[stop - 1]}")
                terms = [self._rolling(days, start, stop) for days in self.books]
                es = liquidity_adjusted(np.array(terms), list(self.books))
                # Windows that share their worst days tie, but for rounding: the first is taken.
                first = int(np.argmax(es >= es.max() * (1 - 1e-12)))
                best = max(best, (float(es[first]), start + first), key=lambda found: found[0])
        absent = [book.market.factors[column].title for column in factors[missing.any(axis=0)]]
        names = listing(list(dict.fromkeys(absent)), 3)
        if not searched:
            raise NotTestedError(
                f"It needs {YEAR + 1} days in a row of every price, which {names or 'the history'} "
                "lacks. Give more history (see datastart and proxies)."
            )
        es_of_worst, first = best
        note = (
            f"Historical, from {dates[first]} to {dates[first + YEAR]}: the worst {YEAR} days "
            f"{listing(searched)}."
        )
        if absent:
            note += f" Days without prices for {names} are not searched."
        vols = factors[book.market.may_stand_still[factors]]
        if np.isnan(book.market.values[first : first + YEAR + 1, vols]).any():
            note += " Implied volatilities move only where they are known."
        return Stressed(es_of_worst, range(first, first + YEAR + 1), note)

    def _stretches(self, known: BoolArray) -> Iterator[tuple[int, int]]:
        """Of known rows. Weeks that the whole price source lacks end one, as a blank does."""
        market, dates = self.book.market, self.book.dates[: self.row + 1]
        config = market.conventions.config
        most = max(config.max_gap_days, LONGEST_HOLIDAY)
        after = np.flatnonzero(np.busday_count(dates[:-1] + 1, dates[1:]) > most).tolist()
        lost = weekdays_lost(dates, after, list(market.named("price")), config.calendar)
        breaks = [row + 1 for row, count in zip(after, lost, strict=True) if count > most]
        for start, stop in zip(*runs(known), strict=True):
            yield from pairwise([int(start), *(b for b in breaks if start < b < stop), int(stop)])

    def _replay(self, book: Book) -> tuple[StressTests, IntArray]:
        """With the factors that move. Those of expired positions do not limit the search."""
        tests = StressTests(book, book.hold(np.array([self.row])), YEAR)
        return tests, tests.factors[~book.still[tests.factors]]

    def _rolling(self, horizon: int, start: int, stop: int) -> FloatArray:
        """One term's ES, in each year of some rows."""
        tests, factors = self._replay(self.books[horizon])
        losses = tests.past_losses(factors, start + BASE_HORIZON, stop, BASE_HORIZON)
        if horizon > BASE_HORIZON:
            losses = losses + tests.held.carry(BASE_HORIZON)
        return RollingScenarios(losses, YEAR - BASE_HORIZON + 1).es(LEVEL)
