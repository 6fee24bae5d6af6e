"""How much of a run rests on proxies, and what they hide."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from varengine.base.arrays import BoolArray
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, plural
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.market.history.ended import is_worthless, rows_after
from varengine.market.history.histories import Histories
from varengine.market.history.proxies import StandIn
from varengine.market.remedies import by_ending
from varengine.methods.base import Task

MATERIAL = 0.05
"""The share of VaR from which the risk that proxies leave out is worth a warning."""
_COLUMNS = ("ticker", "proxy", "scale", "window_share", "gross_share")


@dataclass(frozen=True)
class Reliance:
    """Reliance measures how much of the last date's window and exposure rests on proxies."""

    histories: Histories
    book: Book
    task: Task
    window: int

    @cached_property
    def held(self) -> Holdings:
        """The holdings of the last date."""
        return self.book.hold(np.array(self.task.rows[-1:]))

    @property
    def _rows(self) -> slice:
        return slice(max(self.task.rows.stop - self.window, 1), self.task.rows.stop)

    def _borrowed(self, one: StandIn) -> BoolArray:
        """For each return of the last window: whether either of its prices was filled."""
        filled = one.filled(self.book.dates)
        return np.asarray((filled | np.roll(filled, 1))[self._rows])

    def _exposure(self, ticker: str) -> float:
        own = [p.priced == ticker for p in self.held.positions]
        return float(np.abs(self.held.exposures[0, own]).sum())

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each proxied ticker, with its shares of the window and of gross exposure."""
        rows = []
        for one in self.histories.stand_ins:
            share = self._exposure(one.ticker) / (self.held.gross[0] or 1.0)
            rows.append((one.ticker, one.proxy, one.scale, self._borrowed(one).mean(), share))
        return pd.DataFrame(rows, columns=list(_COLUMNS))

    @property
    def findings(self) -> list[Finding]:
        warnings = [*self._hidden_risk(), *self._unpriced()] if self.histories.stand_ins else []
        return [*warnings, *self._explanations()]

    def _hidden_risk(self) -> Iterator[Finding]:
        """Compares a normal VaR with one in which each ticker has its own risk back."""
        market, held = self.book.market, self.held
        moves = np.nan_to_num(held.own(market.changes(1)[self._rows])) * held.deltas[0]
        indices = {int(column): index for index, column in enumerate(held.factors)}
        pnl, columns = moves.sum(axis=1), market.named("price")
        truer, own = pnl.copy(), {}
        for one in self.histories.stand_ins:
            if (index := indices.get(columns[one.ticker])) is not None:
                part = moves[:, index] * self._borrowed(one)
                size = one.volatility_ratio / one.scale
                truer += (one.correlation * size - 1) * part
                variance = (1 - one.correlation**2) * size**2 * np.mean(part**2)
                own[f"{one.ticker} (by {one.proxy})"] = variance
        quantile = NormalDist().inv_cdf(self.task.var_level) * np.sqrt(self.task.horizon)
        now = quantile * np.sqrt(np.mean(pnl**2))
        hidden = quantile * np.sqrt(np.mean(truer**2) + sum(own.values())) - now
        if hidden <= MATERIAL * abs(now):
            return
        names = sorted((name for name in own if own[name] > 0), key=lambda name: -own[name])
        text = (
            f"Proxies leave out the own risk of {listing(names, 3)}, so a hedge against a proxy "
            f"looks better than it is. With that risk, a normal VaR would be about {hidden:,.0f} "
            f"higher than its {now:,.0f}. Choose a proxy that the book does not hedge with, or a "
            "window that the real prices fill."
        )
        yield warning("proxy-risk", text, effect=hidden)

    def _unpriced(self) -> Iterator[Finding]:
        day = self.book.dates[self.held.rows]
        filled = (one for one in self.histories.stand_ins if one.filled(day)[0])
        late = [one for one in filled if self._exposure(one.ticker)]
        if not late:
            return
        names = [f"{one.ticker} (by {one.proxy})" for one in late]
        value = sum(self._exposure(one.ticker) for one in late)
        yield warning(
            "valued-by-proxy",
            f"There is no price on {day[0]} for {listing(names, 3)}, so an exposure of "
            f"{value:,.0f} is valued by proxy. {by_ending(late[0].ticker)}",
        )

    def _explanations(self) -> Iterator[Finding]:
        market = self.book.market
        if stand_ins := self.histories.stand_ins:
            names = [f"{one.ticker} ({one.scale:.3g} times {one.proxy})" for one in stand_ins]
            yield note("proxies", f"Proxies fill the missing returns of {listing(names)}.")
            if count := self._dates_with_hindsight():
                yield note(
                    "proxy-hindsight",
                    f"Forecasts use later prices on {plural(count, 'date')} of "
                    f"{len(self.task.rows):,}, for a proxy's choice or scale, or to join "
                    f"filled prices to real ones. A backtest of those dates has hindsight.",
                )
        ends = [
            f"{name} is {'worthless' if is_worthless(market, name) else 'cash at its last price'} "
            f"after {self.histories.ends[name]}"
            for name in rows_after(self.histories.ends, market.dates)
        ]
        if ends:
            yield note("ended", f"{listing(ends)}.")

    def _dates_with_hindsight(self) -> int:
        dates, rows = self.book.dates, self.task.rows
        later = np.zeros(len(dates), dtype=bool)
        periods = [(period, set(period.tickers)) for period in self.book.periods_in(rows)]
        for one in self.histories.stand_ins:
            flags = one.filled(dates)
            # A gap that is still open has no later price to be joined to.
            if flags[-1]:
                flags &= dates < np.datetime64(one.spans[-1][0])
            if one.settled_on:
                begun = dates >= np.datetime64(one.spans[0][0])
                flags |= begun & (dates < np.datetime64(one.settled_on))
            for period in (period for period, tickers in periods if one.ticker in tickers):
                later[period.start : period.stop] |= flags[period.start : period.stop]
        return int(later[rows.start : rows.stop].sum())
