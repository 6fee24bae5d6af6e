"""Proposes `identifiers`: the listing at Yahoo whose currency and price fit the export."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import prod
from typing import NamedTuple

import numpy as np

from varengine.base.errors import MarketDataError
from varengine.base.text import listing, name_key
from varengine.market.currency import major_unit, may_mean
from varengine.market.listings import currency_of_suffix
from varengine.market.series import Series
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.exports.export import Export
from varengine.positions.funds.entries import NO_TICKER
from varengine.positions.identifiers import ISIN, ListingColumns, looks_like_identifier
from varengine.positions.portfolio import paths_of

SECONDS = 90.0
"""No further request is begun after this long."""
_PATIENCE = 4.0
"""Seconds that may be lost to failures, since the configs can be written without an answer."""
_MOST_LISTINGS = 6
_NEAR = 0.03
"""How far outside the closes of the last few days a price may lie: a day's range, roughly."""
_DAYS_DATED, _DAYS_UNDATED = 5, 21
_REGIONAL = re.compile(r"\.(F|SG|MU|DU|BE|HM|HA)$")
"""Germany's regional floors list nearly everything, with thin and gappy histories."""


class Sought(NamedTuple):
    """A holding that the export names only by a number, or by a ticker that Yahoo would mistake."""

    identifier: str
    locations: tuple[str, ...]
    currency: str | None
    price: float | None
    unusable: bool
    """Whether its row has nothing else that could be a ticker."""


def sought_in(export: Export, config: DataConfig) -> list[Sought]:
    """Return the export's holdings that need an entry in `identifiers`, the largest first."""
    columns, found = ListingColumns(paths_of([export], config)[0], config), dict[str, Sought]()
    values = export.values.amounts
    for entry in sorted(export.entries, key=lambda e: -abs(values.get(e.row, 0.0))):
        position, ticker = entry.position, entry.ticker.upper()
        numbers = [n.upper() for n in (*columns.of(entry.row), *entry.aliases)]
        numbers = [n for n in numbers if looks_like_identifier(n) and n.strip("0")]
        currency = position.currency if position else export.currency
        if position and position.outright and position.priced:
            numbered = bool(ISIN.fullmatch(ticker)) or looks_like_identifier(ticker)
            unusable = numbered or (len(ticker.replace(" ", "")) > 6 and " " in ticker)
            abroad = currency not in (None, "USD")
            if currency_of_suffix(ticker) or not (unusable or abroad):
                continue
            numbers += [ticker] if numbered else []
        elif entry.unfit == NO_TICKER or "there is no ticker" in entry.problem:
            unusable = True
        else:
            continue
        if numbers:
            number = min(numbers, key=lambda one: not ISIN.fullmatch(one))
            first = found.get(number) or Sought(
                number, (), currency, _price(entry, export, currency), unusable
            )
            found[number] = first._replace(locations=(*first.locations, entry.location))
    return list(found.values())


def _price(entry: Entry, export: Export, currency: str | None) -> float | None:
    """In the row's currency. A value in the account's says nothing of it."""
    if price := export.prices.amounts.get(entry.row):
        return price
    unit = export.values.currency
    return entry.price if not (unit and currency) or may_mean(unit, currency) else None


@dataclass
class Search:
    """What came of looking each holding up."""

    tickers: dict[str, str] = field(default_factory=dict)
    evidence: list[str] = field(default_factory=list)
    """Why each ticker was chosen."""
    misfits: dict[Sought, str] = field(default_factory=dict)
    """Those for which Yahoo has nothing that fits, and what it does have."""
    unasked: list[Sought] = field(default_factory=list)
    cause: str = ""
    """Why they were not looked up."""


def search(holdings: list[Sought], day: date | None) -> Search:
    """Look up each holding of an export of that day. One outage, or SECONDS, ends the search."""
    result, listings = Search(), _Listings(day)
    for index, one in enumerate(holdings):
        try:
            listings.choose(one, result)
        except (MarketDataError, TimeoutError) as error:
            result.unasked, result.cause = holdings[index:], str(error).partition(". ")[0]
            break
    return result


class _Listings:
    def __init__(self, day: date | None) -> None:
        from varengine.market.sources import yahoo

        self._search, self._yahoo = yahoo.search_symbols, yahoo.Yahoo(patience=_PATIENCE)
        self._day, self._deadline = day, time.monotonic() + SECONDS

    def _in_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise TimeoutError(f"The search was stopped after {SECONDS:g} seconds")

    def _found(self, one: Sought) -> Iterator[tuple[str, str]]:
        """A number often finds only the main listing, whose full name then finds the others."""
        self._in_time()
        direct = self._search(one.identifier)
        yield from _best_first(direct)
        if one.price and (name := next(iter(direct.values()), "")):
            self._in_time()
            same = {s: n for s, n in self._search(name).items() if name_key(n) == name_key(name)}
            yield from _best_first({s: n for s, n in same.items() if s not in direct})

    def _closes(self, symbol: str) -> tuple[list[float], str] | None:
        """Those around the export's date, in the shares of that date, and their currency."""
        self._in_time()
        day = self._day or date.today()
        start = day - timedelta(_DAYS_DATED if self._day else _DAYS_UNDATED)
        series: Series | None = (
            self._yahoo.catalog([symbol], start, None).find([symbol]).get(symbol)
        )
        if series is None or not series.currency:
            return None
        closes = series.values if series.closes is None else series.closes
        near = (series.dates >= np.datetime64(start)) & (series.dates <= np.datetime64(day) + 1)
        later = prod(ratio for split, ratio in series.splits.items() if split > day)
        known = (closes[near & (closes > 0)] * later).tolist()
        return (known, series.currency) if known else None

    def choose(self, one: Sought, result: Search) -> None:
        seen, fitting = list[str](), dict[str, tuple[str, str]]()
        for symbol, name in self._found(one):
            if not (quoted := self._closes(symbol)):
                continue
            closes, currency = quoted
            seen.append(f"{symbol} at {closes[-1]:,.2f} {currency}")
            if _fits(one, closes, currency):
                fitting.setdefault(major_unit(currency)[0], (symbol, f"{seen[-1]}, {name}"))
                if one.currency:
                    break
        # With no currency in the file, a price that fits in two is not evidence for either.
        if len(fitting) == 1:
            ((symbol, text),) = fitting.values()
            result.tickers[one.identifier] = symbol
            result.evidence.append(f"{one.identifier} is {text}. The file has {_stated(one)}.")
        else:
            has = listing(seen, 4) if seen else "no listing with prices"
            result.misfits[one] = (
                f"The file has {_stated(one)}, and Yahoo has {has}, so no ticker was chosen. Add "
                f'"identifiers": {{"{one.identifier}": "TICKER"}} to data_config.'
            )


def _best_first(names: dict[str, str]) -> list[tuple[str, str]]:
    return sorted(names.items(), key=lambda pair: bool(_REGIONAL.search(pair[0])))[:_MOST_LISTINGS]


def _stated(one: Sought) -> str:
    price = f"{one.price:,.2f}" if one.price else "no price"
    return f"{price} in {one.currency}" if one.currency else f"{price} and no currency"


def _fits(one: Sought, closes: list[float], currency: str) -> bool:
    code, unit = major_unit(currency)
    if one.currency and major_unit(one.currency)[0] != code:
        return False
    if not one.price:
        # Shorter numbers also match other things by chance.
        return bool(ISIN.fullmatch(one.identifier))
    low, high = min(closes) * (1 - _NEAR), max(closes) * (1 + _NEAR)
    # Files give London's prices in pence or in pounds, and call either GBP.
    return any(low * scale <= one.price <= high * scale for scale in {1.0, unit})
