"""What a run follows without holding it: the benchmark, shocked tickers, and the fund's NAV."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import Finding, critical, warning
from varengine.base.text import name_key
from varengine.book.book import Book
from varengine.instruments.position import Position
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.market.currency import currency_of_unit
from varengine.market.quotes.nav import read_nav
from varengine.market.remedies import for_late_start
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig

_MOST_LEVERAGE, _LEAST_INVESTED = 100, 0.002
"""Gross positions over NAV. Outside these, the NAV is likely in thousands or for one share."""


def watched_positions(
    data: DataConfig, params: ParamConfig, held: Sequence[Position]
) -> dict[str, Position]:
    """A share of each, by the setting that names it, so that its prices are read like any other."""
    named = {f"{data.origin}: benchmark {ticker}": ticker for ticker in data.benchmark_weights}
    for stress in (stress for stress in params.stress if stress.propagate):
        for name in stress.shocks:
            if name != "*" and not currency_of_unit(name.upper()):
                named[f"{params.origin}: the shock to {name} in {stress.name}"] = name
    spellings = {name_key(p.priced): p.priced for p in held if p.priced} if named else {}
    return {
        setting: TYPES[DEFAULT_TYPE].model_validate(
            {"ticker": spellings.setdefault(name_key(name), name), "quantity": 1}
        )
        for setting, name in named.items()
    }


def watched_columns(data: DataConfig, params: ParamConfig, book: Book) -> dict[int, str]:
    """What rests on each of those prices, and on its exchange rate, in words."""
    market, found = book.market, dict[int, str]()
    uses = [
        (n, f"the stress test {s.name}") for s in params.stress if s.propagate for n in s.shocks
    ]
    uses += [(ticker, "the benchmark") for ticker in data.benchmark_weights]
    prices = {name_key(name): c for name, c in market.named("price").items()} if uses else {}
    for name, use in uses:
        if (column := prices.get(name_key(name))) is not None:
            found |= dict.fromkeys({column, int(market.conversion[column])} - {-1}, use)
    return found


def require_usable(
    data: DataConfig, watched: dict[str, Position], ends: Mapping[str, date], day: date
) -> None:
    """Before the prices are checked, whose advice is for tickers that are held."""
    for setting, position in watched.items():
        if (last := ends.get(position.priced or "", day)) < day:
            raise InputError(f"{setting} ended on {last}. Name a ticker that still trades.")
    for ticker in (t for t in data.benchmark_weights if name_key(t) in data.absolute_tickers):
        raise InputError(
            f"{data.origin}: benchmark {ticker} moves by differences, so it has no returns and "
            "cannot be held to an amount. Name another benchmark, or take it out of moves."
        )


def require_history(watched: dict[str, Position], book: Book, row: int, window: int) -> None:
    market, columns = book.market, book.market.named("price")
    for setting, position in watched.items():
        ticker = position.priced or ""
        if row < window or np.isnan(market.history[row - window : row + 1, columns[ticker]]).any():
            raise InputError(
                f"{setting} has too few prices to fill the window of {window:,} up to "
                f"{book.dates[row]}. Give it more history. "
                + for_late_start([ticker], market.conventions.config.proxies)
            )


def nav_doubts(
    data: DataConfig, positions: Sequence[Position], book: Book, row: int, nav: float | None
) -> list[Finding]:
    """A NAV in another unit than the positions would pass or breach every share of it."""
    if nav is None or data.nav in (None, "auto"):
        return []
    if data.unsized and nav != data.total_position and any(p.weight for p in positions):
        text = (
            f"the weights are fractions of total_position, which is {data.total_position:,.0f} by "
            f"default, but the NAV is {nav:,.0f}. Set total_position to the amount invested."
        )
        return [critical("weights-not-of-nav", f"{data.origin}: {text}")]
    held = book.hold(np.array([row]))
    worth = float(np.abs(held.values).sum())
    size = max(worth, float(np.abs(held.exposures).sum()))
    if worth > _MOST_LEVERAGE * nav or 0 < size < _LEAST_INVESTED * nav:
        text = (
            f"the NAV is {nav:,.2f}, but the positions come to {size:,.0f} gross. Check that nav "
            "is the whole fund's, in the base currency: not for one share, nor in thousands."
        )
        return [critical("nav-unit", f"{data.origin}: {text}")]
    return []


def net_asset_value(
    data: DataConfig, params: ParamConfig, book: Book, row: int, source: MarketSources
) -> tuple[float | None, list[Finding]]:
    """On a row, or None if none is given; and any warning."""
    day, findings = book.dates[row].item(), list[Finding]()
    if data.nav is None:
        for limit in (limit for limit in params.limits if isinstance(limit.max, str)):
            raise InputError(
                f"{params.origin}: a limit's max is {limit.max} of NAV, but {data.origin} has no "
                'nav. Set nav to an amount, a dated file or "auto", or give the limit in money.'
            )
        if not data.benchmark:
            return None, findings
    if data.nav in (None, "auto"):
        nav, what = float(book.hold(np.array([row])).values.sum()), "the net market value"
        if nav <= 1e-9 * book.hold(np.array([row])).gross[0]:
            nav = min(nav, 0.0)
    elif isinstance(data.nav, str):
        (nav, findings), what = read_nav(data, data.nav, day, source), "the NAV"
    else:
        nav, what = float(data.nav or 0), "nav"
    if not 0 < nav < np.inf:
        raise InputError(
            f"{data.origin}: {what} is {nav:,.2f} on {day}, but a NAV must be above zero. Set nav "
            "to the fund's net asset value, or add its cash to the positions."
        )
    if data.nav is None:
        findings.append(
            warning(
                "no-nav",
                f"There is no nav, so the benchmark is held to the positions' net market value, "
                f"{nav:,.0f}. Set nav to confirm it.",
            )
        )
    return nav, findings
