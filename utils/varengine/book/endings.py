"""Turns the holdings of a ticker that has ended into the cash that they left."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from varengine.base.errors import InputError
from varengine.book.ledger import Period
from varengine.instruments.cash import Cash
from varengine.market.currency import major_unit
from varengine.market.history.ended import is_worthless, rows_after
from varengine.market.market import Market


def settled(periods: Sequence[Period], market: Market, ends: Mapping[str, date]) -> list[Period]:
    """Return the periods in which each ticker of `ends` is held as ever up to its last price, and
    is cash from the next date.
    """
    rows, result = rows_after(ends, market.dates), []
    for period in periods:
        held = {name: rows[name] for name in period.tickers if name in rows} if rows else {}
        cuts = sorted({row for row in held.values() if period.start < row < period.stop})
        for start, stop in pairwise([period.start, *cuts, period.stop]):
            part = _part(period, start, stop) if cuts else period
            over = {name: row for name, row in held.items() if row <= start}
            result.append(_as_cash(part, market, over) if over else part)
    return result


def _part(period: Period, start: int, stop: int) -> Period:
    changes = period.changes
    kept = slice(changes.searchsorted(start, "right") - 1, changes.searchsorted(stop))
    stated_on = None if period.stated_on is None else period.stated_on[kept]
    sizes = period.units[kept], period.values[kept]
    return Period(
        start, stop, period.positions, np.maximum(changes[kept], start), stated_on, *sizes
    )


def _as_cash(period: Period, market: Market, over: Mapping[str, int]) -> Period:
    positions, units, values = list(period.positions), period.units.copy(), period.values.copy()
    columns = market.named("price")
    for index, position in enumerate(period.positions):
        ticker = position.priced or ""
        if ticker not in over:
            continue
        last = market.dates[over[ticker] - 1].item()
        if position.ends and position.ends <= last:
            continue
        if not position.outright and position.type != "future":
            raise InputError(
                f"{market.conventions.config.origin}: {ticker} ended on {last}, but "
                f"{position.label} is still held on {market.dates[period.start]}. Replace it with "
                "the cash that it was settled for."
            )
        currency = position.currency_in(market.conventions)
        code, unit = major_unit(currency) if currency else (None, 1.0)
        # A future's gains are already paid.
        kept = float(position.outright and not is_worthless(market, ticker))
        if period.stated_on is not None and ticker in market.splits:
            units[:, index] *= market.splits[ticker][period.stated_on]
        units[:, index] *= kept * unit * market.levels[over[ticker] - 1, columns[ticker]]
        values[:, index] *= kept
        shared = {key: getattr(position, key) for key in ("ticker", "book", "sector", "date")}
        positions[index] = Cash.model_construct(currency=code, quantity=1.0, **shared)
    return replace(period, positions=tuple(positions), units=units, values=values)
