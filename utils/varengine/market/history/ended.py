"""Tickers whose prices have stopped for good."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from varengine.base.arrays import BoolArray, DateArray
from varengine.base.text import name_key
from varengine.market.market import Market
from varengine.market.series import Series

# Not zero, so that a return and its logarithm exist.
_NOTHING = 1e-12


def cut_at_end(series: Series, absolute: bool) -> tuple[Series, date | None]:
    """Without the zeros that vendors print after the end, and the date of its last price."""
    priced = np.flatnonzero(~np.isnan(series.values) if absolute else series.values > 0)
    if not len(priced):
        return series, None
    last: date = series.dates[priced[-1]].item()
    values = np.where(series.dates > series.dates[priced[-1]], np.nan, series.values)
    faults = [fault for fault in series.faults if fault[0] <= last]
    return replace(series, values=values, faults=faults), last


def rows_after(ends: Mapping[str, date], dates: DateArray) -> dict[str, int]:
    """Return the first row after each ticker's last price, if that is within the dates."""
    rows = {name: int(dates.searchsorted(np.datetime64(d), "right")) for name, d in ends.items()}
    return {name: row for name, row in rows.items() if 0 < row < len(dates)}


def after_end(market: Market, ends: Mapping[str, date]) -> BoolArray:
    """Mark the dates after each ended ticker's last price, as factors x dates."""
    over, columns = np.zeros(market.values.shape[::-1], dtype=bool), market.named("price")
    for name, row in rows_after(ends, market.dates).items():
        over[columns[name], row:] = True
    return over


def is_worthless(market: Market, ticker: str) -> bool:
    """Tell whether data_config says that the ticker ended with nothing left."""
    fates = {name_key(name): fate for name, fate in market.conventions.config.ended.items()}
    return fates.get(name_key(ticker)) == "worthless"


def with_final_prices(market: Market, ends: Mapping[str, date]) -> Market:
    """What each holder got, which is what the realised P&L of its last days needs."""
    if not (rows := rows_after(ends, market.dates)):
        return market
    values, quoted = market.values.copy(), {c: q.copy() for c, q in market.quoted.items()}
    columns = market.named("price")
    for name, row in rows.items():
        column, left = columns[name], _NOTHING if is_worthless(market, name) else 1.0
        values[row:, column] = values[row - 1, column] * left
        if column in quoted:
            quoted[column][row:] = quoted[column][row - 1] * left
    return replace(market, values=values, quoted=quoted)
