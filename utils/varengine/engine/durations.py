"""Settles `durations` for a book, and warns of the bond prices that it leaves out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from varengine.base.errors import VarEngineError
from varengine.base.findings import Finding, critical, note, warning
from varengine.base.text import listing, name_key
from varengine.book.book import Book
from varengine.config.credit import BondLike
from varengine.config.market import AUTO
from varengine.market.bond_prices import LEAST_FIT, Fit, fitted_durations, named_like_a_bond
from varengine.market.quotes.spreads import read_spread
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig


def durations_suit(book: Book, row: int, source: MarketSources) -> bool:
    """Tell whether `durations: auto` would find a bond's price in a book, on a row of its dates."""
    return bool(_bonds(_tentative_fits(book, row, source)))


def with_durations(
    data: DataConfig, params: ParamConfig, book: Book, row: int, source: MarketSources
) -> tuple[DataConfig, Book, list[Finding]]:
    """Return the config and the book with what `auto` finds on a row written in, and the findings.

    A saved run then holds its durations, and needs no curve to be recomputed.
    """
    for ticker, bond in data.given_durations.items():
        if bond.spread and data.spread_file:
            read_spread(data, bond.spread, source, f"the spread of {ticker} in durations")
    if not data.estimates_durations:
        return data, book, list(_missed(params, book, row, source))
    market = book.market
    fits = _bonds(fitted_durations(market, row, source))
    found = {name: fit for name, fit in fits.items() if not market.conventions.bond_like(name)}
    entries = data.given_durations | {name: fit.bond for name, fit in found.items()}
    settled = {"durations": {**entries, "*": AUTO}}
    config = market.conventions.config.model_copy(update=settled)
    market = replace(market, conventions=replace(market.conventions, config=config))
    book = Book(book.periods, market, book.tradedays)
    findings = list(_missed(params, book, row, source))
    if found:
        shown = [f"{t} ({_in_words(f.bond)}, R² {f.r_squared:.2f})" for t, f in found.items()]
        text = f"By their returns, these prices are taken for bonds: {listing(shown, 20)}."
        findings.append(note("durations-estimated", text))
    if not data.curves:
        text = (
            f"{data.origin}: durations is auto, which finds nothing without a yield curve. Add "
            'curves, or give each duration, as in "durations": {"TLT": 16.2}.'
        )
        findings.append(warning("durations-without-curve", text))
    return data.model_copy(update=settled), book, findings


def _in_words(bond: BondLike) -> str:
    credit = f", spread duration {bond.credit_duration:.1f} on {bond.spread}" if bond.spread else ""
    return f"duration {bond.duration:.1f}{credit}"


def _bonds(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    return {ticker: fit for ticker, fit in fits.items() if fit.r_squared > LEAST_FIT}


def _tentative_fits(book: Book, row: int, source: MarketSources) -> dict[str, Fit]:
    """A file or a publisher that nothing in the run needs must not stop it."""
    try:
        return fitted_durations(book.market, row, source)
    except VarEngineError:
        return {}


def _missed(params: ParamConfig, book: Book, row: int, source: MarketSources) -> Iterator[Finding]:
    """Name the bond prices without a duration, where a limit or a stress test takes them amiss."""
    limited = any(limit.measure == "dv01" for limit in params.limits)
    tests = [s for s in params.stress if s.rate_shift or s.spread_shift or "*" in s.shocks]
    if not (limited or tests):
        return
    held, conventions = book.hold(np.array([row])), book.market.conventions
    fits, sizes = _bonds(_tentative_fits(book, row, source)), dict[str, float]()
    for position, exposure in zip(held.positions, held.exposures[0].tolist(), strict=True):
        ticker = position.priced
        if not ticker or not exposure or conventions.bond_like(ticker):
            continue
        unshocked = [s for s in tests if name_key(ticker) not in map(name_key, s.shocks)]
        amiss = any(s.rate_shift or s.spread_shift or position.follows_stock for s in unshocked)
        is_bond = ticker in fits or named_like_a_bond(ticker, not position.follows_stock)
        if is_bond and (limited or amiss):
            sizes[ticker] = sizes.get(ticker, 0.0) + exposure
    if not sizes:
        return
    tickers = sorted(sizes, key=lambda ticker: -abs(sizes[ticker]))
    shown = [
        f"{t} ({sizes[t]:,.0f}{f', {_in_words(fits[t].bond)}' if t in fits else ''})"
        for t in tickers
    ]
    given = f'give each one\'s, as in "durations": {{"{tickers[0]}": YEARS}}'
    fix = f'set "durations": "auto", or {given}' if fits.keys() >= sizes.keys() else given
    text = (
        f"These seem to be bonds, but have no duration: {listing(shown, 8)}. DV01, rate_shift and "
        f'spread_shift miss them, and "*" shocks a fund as a stock. In data_config, {fix}.'
    )
    yield (critical if limited else warning)("bonds-without-duration", text)
