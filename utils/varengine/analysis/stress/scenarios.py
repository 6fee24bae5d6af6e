"""What one date's book would make in past crises and hypothetical shocks, revalued in full."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varengine.analysis.stress.shocks import by_duration, in_words, shifts_of, shocked
from varengine.analysis.stress.tenors import on_shifted_tenors
from varengine.base.arrays import BoolArray, FloatArray, IntArray, rows_per_block, runs
from varengine.base.findings import Finding, critical, note
from varengine.base.text import listing, percent
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.config.settings import Stress
from varengine.market.history.proxies import filled_prices
from varengine.market.moves import Moves, past_path
from varengine.market.remedies import for_late_start
from varengine.methods.base import Task
from varengine.numerics.scenarios import RollingScenarios

# Each runs from a close of the S&P 500 before the fall to its low.
CRISES = {
    "Dot-com bust 2000-2002": (date(2000, 3, 24), date(2002, 10, 9)),
    "Autumn 2008": (date(2008, 9, 12), date(2008, 11, 20)),
    "Covid crash February-March 2020": (date(2020, 2, 19), date(2020, 3, 23)),
    "Stocks and bonds fall together 2022": (date(2022, 1, 3), date(2022, 10, 12)),
}
# A history that starts within a month of the others is not worth a warning.
_FEW_DAYS = 20
_LONG_WEEKEND = np.timedelta64(4, "D")


class StressResult(NamedTuple):
    """A scenario's P&L is in the base currency, and a loss is negative."""

    scenario: str
    pnl: float
    """NaN where a price is missing; `note` then says which."""
    start: date | None = None
    end: date | None = None
    note: str = ""


@dataclass(frozen=True)
class StressTests:
    """Stress tests revalue one date's holdings in full.

    The moves are instant, so no position ages.
    """

    book: Book
    held: Holdings
    window: int
    """Of the regressions that propagate a shock."""
    by_position: dict[str, FloatArray] = field(default_factory=dict)
    """The P&L of each scenario that has been run."""

    def results(self, scenarios: Sequence[Stress]) -> Iterator[StressResult]:
        """Yield the result of each scenario, and then of each past crisis that the prices cover."""
        for stress in scenarios:
            if stress.start and stress.end:
                yield self.replay(stress, stress.start, stress.end)
            else:
                yield self.shock(stress)
        named = {stress.name for stress in scenarios}
        for name, (start, end) in CRISES.items():
            if name not in named and self.covers(start, end):
                yield self.replay(Stress(name=name, start=start, end=end), start, end)

    def covers(self, start: date, end: date) -> bool:
        dates = self.book.dates
        first, last = dates[0] - _LONG_WEEKEND, dates[-1] + _LONG_WEEKEND
        return bool(first <= np.datetime64(start) and np.datetime64(end) <= last)

    @cached_property
    def _live_links(self) -> BoolArray:
        units = self.held.by_position(lambda batch: batch.units)
        return np.asarray(units[0, self.held.structure.link_positions] != 0)

    @cached_property
    def factors(self) -> IntArray:
        """Those that the positions which are still held depend on."""
        columns = self.held.structure.columns
        return columns[np.isin(columns, self.held.structure.link_columns[self._live_links])]

    @cached_property
    def _filled(self) -> dict[int, BoolArray]:
        """By factor that has a proxy, the dates that it fills."""
        found = {int(column): filled_prices(self.book.market, column) for column in self.factors}
        return {column: flags for column, flags in found.items() if flags.any()}

    def _on_proxies(self, rows: slice | list[int]) -> str:
        """Say what share of the book has a proxy's price on any of these rows, if there is one."""
        columns = np.array([column for column, flags in self._filled.items() if flags[rows].any()])
        if not len(columns):
            return ""
        structure, sizes = self.held.structure, np.abs(self.held.exposures[0])
        resting = np.unique(structure.link_positions[np.isin(structure.link_columns, columns)])
        share = sizes[resting].sum() / (sizes.sum() or 1.0)
        return f" {share:.1%} of gross exposure rests on proxies: {self._names(columns, 5)}."

    def _position_pnl(self, changes: FloatArray, stress: Stress) -> FloatArray:
        """NaN for a position with a factor whose change is not known."""
        structure, known = self.held.structure, np.nan_to_num(changes)[None, :, None]
        moves = Moves(self.factors, known, shifts=shifts_of(stress))
        held, moves = on_shifted_tenors(self.held, moves)
        pnl = held.pnl_by_position(moves)[0, :, 0]
        blind = np.isin(structure.link_columns, self.factors[np.isnan(changes)]) & self._live_links
        pnl[structure.link_positions[blind]] = np.nan
        self.by_position[stress.name] = pnl
        return pnl

    def shock(self, stress: Stress) -> StressResult:
        """A ticker's shock is in its own currency, and compounds with that currency's."""
        market, factors = self.book.market, self.factors
        sizes, note = shocked(stress, self.held, self.window), in_words([], stress)
        if stress.propagate:
            note += " What has no shock moves by its regression on what has."
            stop = int(self.held.rows[0]) + 1
            note += self._on_proxies(slice(max(stop - self.window - 1, 0), stop))
        own = np.append(np.nan_to_num(sizes), 0.0)
        changes = own[factors] + (1 + own[factors]) * own[market.conversion[factors]]
        still = factors[market.is_kind("price")[factors] & np.isnan(sizes[factors])]
        if "*" in stress.shocks and len(still):
            note += f" Not stocks, so standing still unless named: {self._names(still)}."
        if stress.spread_shift and not self.held.by_position(lambda b: b.slope("spread")).any():
            note += " No position has a spread, typed or implied above 50 bp, so none moves."
        pnl = float(self._position_pnl(changes, stress).sum())
        return StressResult(stress.name, pnl, note=note)

    def replay(self, stress: Stress, start: date, end: date) -> StressResult:
        market, dates, name, factors = self.book.market, self.book.dates, stress.name, self.factors
        first = max(int(dates.searchsorted(np.datetime64(start), side="right")) - 1, 0)
        last = int(dates.searchsorted(np.datetime64(end), side="right")) - 1
        if not self.covers(start, end):
            note = f"The prices in use run from {dates[0]} to {dates[-1]} only."
            return StressResult(name, math.nan, start, end, note)
        if first >= last:
            note = f"It needs two {market.frequency.period}s, close to close."
            return StressResult(name, math.nan, start, end, note)
        levels, vol = market.history[first : last + 1, factors], market.may_stand_still[factors]
        changes = market.change(levels[0], levels[-1], factors)
        # A blank in between may stand for a change of unit.
        changes[np.isnan(levels).any(axis=0)] = np.nan
        ends = market.values[[first, last]][:, factors[vol]]
        changes[vol] = ends[1] / ends[0] - 1
        moves = ["implied volatilities move as they did, where they are known"]
        note = in_words([] if np.isnan(changes[vol]).all() else moves, stress)
        if dates[first].item() > start:
            note = f"{note} The prices in use begin only on {dates[first]}.".strip()
        changes[vol] = np.nan_to_num(changes[vol])
        # A shift comes on top of the replay, for a bond's price as for a bond.
        further = np.nan_to_num(by_duration(shifts_of(stress), self.held)[factors])
        changes += further * np.where(market.absolute[factors], 1.0, 1 + changes)
        pnl = self._position_pnl(changes, stress)
        if np.isnan(pnl).any():
            note = f"No prices for {self._names(factors[np.isnan(changes)])} over this period."
            bad = np.isnan(market.values[first : last + 1]) & market.observed[first : last + 1]
            for row, index in np.argwhere(bad[:, factors])[:1]:
                title = market.factors[factors[index]].title
                note += f" The value of {title} on {dates[first + row]} is bad, and is left out."
            if not np.isnan(pnl).all():
                note += f" The other positions alone make {np.nansum(pnl):,.0f}."
        # Real prices at both ends settle the move, whatever was filled between them.
        note = (note + self._on_proxies([first, last])).strip()
        return StressResult(name, float(pnl.sum()), dates[first].item(), dates[last].item(), note)

    def _names(self, columns: IntArray, most: int = 20) -> str:
        names = (self.book.market.factors[column].title for column in columns)
        return listing(list(dict.fromkeys(names)), most)

    def stressed_risk(self, task: Task, vol_risk: bool) -> list[StressResult]:
        """Return historical VaR and ES, as negative P&L, in the past year whose VaR is highest."""
        book, horizon = self.book, task.horizon
        vol = book.volatilities[self.factors]
        factors = self.factors[~vol | vol_risk]
        year, unit = book.market.frequency.per_year, book.market.frequency.unit
        length, stop = year - horizon + 1, int(self.held.rows[0]) + 1
        missing = np.isnan(book.market.history[:stop, factors])
        best: tuple[float, float, int] | None = None
        searched = []
        for first, end in zip(*runs(missing.sum(axis=1) == 0), strict=True):
            if end - first > year and length > 1:
                searched.append(f"from {book.dates[first]} to {book.dates[end - 1]}")
                losses = self.past_losses(factors, first + horizon, end, horizon)
                windows = RollingScenarios(losses, length)
                var, es = windows.var(task.var_level), windows.es(task.es_level)
                worst = int(np.lexsort((-es, -var))[0])
                found = float(var[worst]), float(es[worst]), int(first) + worst
                best = max(found, best or found)
        levels = percent(task.var_level), percent(task.es_level)
        names = f"Stressed VaR ({levels[0]})", f"Stressed ES ({levels[1]})"
        if best is None:
            note = f"It needs {year} {unit}s of every price, and a horizon within them."
            return [StressResult(name, math.nan, note=note) for name in names]
        span = book.dates[best[2]].item(), book.dates[best[2] + year].item()
        note = f"{horizon}-{unit}, in the worst {year} {unit}s {listing(searched)}."
        note += self._not_searched(factors[missing.any(axis=0)])
        note += self._on_proxies(slice(best[2], best[2] + year + 1))
        if vol_risk and vol.any():
            blank = np.isnan(book.market.values[best[2] :, self.factors[vol]][: year + 1])
            where = ", where they are known" if blank.any() else ""
            note += f" Implied volatilities move too{where}."
        losses_found = zip(names, best[:2], strict=True)
        return [StressResult(name, -loss, *span, note) for name, loss in losses_found]

    def _not_searched(self, lacking: IntArray) -> str:
        """The days that a proxy fills are searched like any others."""
        proxied, text = np.isin(lacking, list(self._filled)), ""
        if not proxied.all():
            text += f" Days without prices for {self._names(lacking[~proxied])} are not searched."
        if proxied.any():
            names = self._names(lacking[proxied])
            text += f" For {names}, the days that a proxy fills are searched, and no other gaps."
        return text

    def short_histories(self, scenarios: Sequence[Stress]) -> list[Finding]:
        """Say if a late start hides a crisis, or part of stressed VaR's search.

        It is only a note where the history reaches back to the first of the crises.
        """
        market, dates = self.book.market, self.book.dates[: self.held.rows[0] + 1]
        factors = self.factors[~market.may_stand_still[self.factors]]
        starts = np.isnan(market.values[: len(dates), factors]).argmin(axis=0)
        first, named = int(starts.max(initial=0)), {stress.name for stress in scenarios}
        blank = [
            name
            for name, (start, end) in CRISES.items()
            if first and name not in named and self.covers(start, end) and start < dates[first]
        ]
        if first <= _FEW_DAYS and not blank:
            return []
        order = np.argsort(-starts, kind="stable")
        late = factors[order[starts[order] > min(_FEW_DAYS, first - 1)]]
        text = (
            f"The history of {self._names(late, 3)} is short, so stressed VaR does not search "
            f"{dates[0]} to {dates[first - 1]} and may be too low."
        )
        if blank:
            text += f" There is no result for {listing(blank)}."
        fillable = late[market.relative_prices[late]]
        tickers = [market.factors[column].name for column in fillable]
        if tickers:
            text += f" {for_late_start(tickers, market.conventions.config.proxies)}"
        every_crisis = dates[first].item() <= min(start for start, _ in CRISES.values())
        return [(note if every_crisis else critical)("short-history", text)]

    def past_losses(self, factors: IntArray, start: int, stop: int, horizon: int) -> FloatArray:
        """Return the loss, in the base currency, under the move of `factors` over the `horizon`
        rows that end on each row from `start` up to `stop`.
        """
        market, step, pieces = self.book.market, rows_per_block(self.held.structure.width), []
        for row in range(start, stop, step):
            ends = np.arange(row, min(row + step, stop))
            path = past_path(market, factors, ends - horizon, lambda rows: rows.T[None])
            changes = market.changes(horizon)[np.ix_(ends, factors)].T[None]
            pieces.append(-self.held.pnl(Moves(factors, changes, horizon, path))[0])
        return np.concatenate(pieces)
