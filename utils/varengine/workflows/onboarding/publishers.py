"""Chooses the publishers that a book needs, and finds out whether they answer."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any, NamedTuple

from varengine.base.errors import InputError, MarketDataError
from varengine.base.text import listing
from varengine.book.credit import is_credit, may_take_credit
from varengine.config.curves import PUBLISHED_CURVES
from varengine.config.sources import NAMED_SOURCES
from varengine.instruments.position import Position
from varengine.instruments.rates.credit import Credit
from varengine.instruments.rates.debt import Debt
from varengine.market.currency import major_unit
from varengine.market.factors import Conventions, Need
from varengine.market.listings import currency_of_suffix
from varengine.market.quotes.fx import exchange_rates
from varengine.market.quotes.spreads import credit_class, credit_series
from varengine.market.series import Catalog
from varengine.market.sources.publishers.publisher import Publisher
from varengine.market.sources.source import MarketSources
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.portfolio import Portfolio
from varengine.tables.words import vocabulary

FRED, ECB = "fred", "ecb"
FRED_WINDOW = 500
"""What the three years of ICE's spreads that FRED keeps allow."""
_ECB_CURRENCIES = vocabulary(
    "EUR USD JPY CZK DKK GBP HUF PLN RON SEK CHF ISK NOK TRY AUD BRL CAD CNY HKD IDR ILS INR KRW "
    "MXN MYR NZD PHP SGD THB ZAR"
)
"""Those with a daily reference rate."""
_GOVERNMENT = re.compile(
    r"(?i)\b((US)?912[0-9A-Z]{5}\d\d?|(U\.?S\.?|UK|United States) Treas\w*|gilt|JGB)\b"
)
"""A government whose own curve a row is valued on. The Treasury's CUSIPs start 912."""
_CURVE_KEYS = ("curves", "real_curves")
_WHAT = {
    "history_file": "prices",
    "curves": "yields",
    "real_curves": "real yields",
    "spread_file": "credit spreads",
    "fx_file": "exchange rates",
    "volatility_file": "volatilities",
}


class Choice(NamedTuple):
    """One setting of data_config that names a publisher."""

    key: str
    publisher: str
    currency: str = ""
    """Of a curve."""
    users: tuple[int, ...] = ()
    """The indices of the positions that could not be held without it."""

    @property
    def what(self) -> str:
        return f"{self.currency} {_WHAT[self.key]}".strip()

    @property
    def option(self) -> str:
        """The option of init that asks for it."""
        flag = f"--{self.key.removesuffix('s').replace('_', '-')}"
        return f"{flag} {self.currency}={self.publisher}".replace(" =", " ")

    def added_to(self, data: dict[str, Any]) -> dict[str, Any]:
        if self.currency:
            return data | {self.key: data.get(self.key, {}) | {self.currency: self.publisher}}
        return data | {self.key: self.publisher}


def named_in(data: dict[str, Any]) -> list[Choice]:
    """Return the settings of a draft data_config that name a publisher."""
    named = [Choice(key, n, code) for key in _CURVE_KEYS for code, n in data.get(key, {}).items()]
    named += [Choice(key, data[key]) for key in _WHAT if key in data and key not in _CURVE_KEYS]
    return [one for one in named if isinstance(one.publisher, str) and _class_of(one.publisher)]


def _class_of(name: str) -> type[Publisher] | None:
    kind = resolve_name(NAMED_SOURCES[name]) if name in NAMED_SOURCES else None
    return kind if isinstance(kind, type) and issubclass(kind, Publisher) else None


def hosts(data: dict[str, Any]) -> tuple[str, ...]:
    """Return a line for each publisher that a run of a draft asks: its hosts, and what for."""
    uses: dict[str, list[str]] = {}
    for one in named_in(data):
        uses.setdefault(one.publisher, []).append(one.what)
    lines = [
        f"{kind.title} ({', '.join(kind.hosts)}): {listing(what)}"
        for name, what in uses.items()
        if (kind := _class_of(name))
    ]
    return (yahoo("prices"), *lines) if "use_history" in data else tuple(lines)


def yahoo(what: str) -> str:
    """Return Yahoo's line, as `hosts` writes it."""
    from varengine.market.sources.yahoo.client import HOSTS

    return f"Yahoo ({', '.join(HOSTS)}): {what}"


def wanted(
    data: dict[str, Any],
    portfolio: Portfolio,
    prices: Catalog | None,
    source: MarketSources,
) -> list[Choice]:
    """Return the publishers that could serve the book, where the draft names nothing.

    `prices` is None if they are yet to be downloaded. Nothing is requested.
    """
    config, base, positions = DataConfig.load(data), data.get("base_currency"), portfolio.positions
    found = prices.find([p.priced for p in positions if p.priced], lone=True) if prices else {}
    currencies = {p.priced: p.currency for p in positions if p.priced and p.currency}
    currencies |= {t: c for t, one in found.items() if (c := one.currency) and c.isalpha()}
    if prices is None:
        listed = (p.priced for p in positions if p.priced)
        currencies = {t: currency_of_suffix(t) or "USD" for t in listed} | currencies
    choices = list(_curves(data, positions, currencies))
    conventions = Conventions(config, currencies, base)
    codes = [major_unit(p.currency_in(conventions) or base or "")[0] for p in positions]
    foreign = set(codes) - {base} if base and "fx_file" not in data else set()
    at_hand = {code for code in foreign if prices and _has_rate(config, code, source)}
    # Yahoo or the price file may have a currency that the ECB lacks, and one source gives all.
    lost = (foreign if prices is None else at_hand).difference(_ECB_CURRENCIES)
    lacking = (foreign - at_hand).intersection(_ECB_CURRENCIES)
    if lacking and not lost and base in _ECB_CURRENCIES:
        users = (i for i, code in enumerate(codes) if prices and code in lacking)
        choices.append(Choice("fx_file", ECB, users=tuple(users)))
    if "spread_file" not in data:
        series = {i: p.spread_series for i, p in enumerate(positions) if isinstance(p, Credit)}
        named = tuple(i for i, name in series.items() if name and _is_freds(name))
        if named or any(map(_may_be_credit, portfolio.entries)):
            choices.append(Choice("spread_file", FRED, users=named))
    return choices


def _is_freds(series: str) -> bool:
    return series in ("IG_OAS", "HY_OAS") or (series[:4] == "BAML" and bool(credit_class(series)))


def _may_be_credit(entry: Entry) -> bool:
    """Only the curve will tell whether a bare price has a spread in it."""
    position = entry.position
    if not (position and may_take_credit(position)) or _GOVERNMENT.search(entry.text):
        return False
    return is_credit(position) or (isinstance(position, Debt) and position.mark is not None)


def _has_rate(config: DataConfig, code: str, source: MarketSources) -> bool:
    with suppress(InputError):
        return bool(
            config.use_history
            and exchange_rates(config, [code], config.base_currency or "", source)
        )
    return False


def _curves(
    data: dict[str, Any], positions: Sequence[Position], currencies: dict[str, str]
) -> Iterator[Choice]:
    """Each position says what it would use if all the curves were there, and fails without."""
    offered = [
        Choice(key, name, curve.currency)
        for name, curve in PUBLISHED_CURVES.items()
        for key in (_CURVE_KEYS if curve.has_real else _CURVE_KEYS[:1])
        if curve.currency not in data.get(key, {})
    ]
    full = data
    for one in offered:
        full = one.added_to(full)
    now, then = (
        Conventions(DataConfig.load(one), currencies, data.get("base_currency"))
        for one in (data, full)
    )
    used: dict[str, list[int]] = {}
    for index, position in enumerate(positions):
        for need in _needs(position, then) or ():
            if need.kind == "rate":
                users = used.setdefault(then.config.curve_entry(need.name)[0], [])
                if _needs(position, now) is None:
                    users.append(index)
    for one in offered:
        if (key := f"{one.key}.{one.currency}") in used:
            yield one._replace(users=tuple(used[key]))


def _needs(position: Position, conventions: Conventions) -> tuple[Need, ...] | None:
    with suppress(ValueError):
        return position.needs(conventions)
    return None


def outages(
    data: dict[str, Any], positions: Sequence[Position], source: MarketSources
) -> dict[str, str]:
    """Ask for what bears on the window, and return the failure of each publisher, by its name."""
    config, failures = DataConfig.load(data), dict[str, str]()
    base = config.base_currency
    # With no price file, the stocks and their options wait for the run.
    held = [p for p in positions if config.use_history or not p.priced]
    conventions = Conventions(config, {}, base)
    curves = {
        config.curve_entry(need.name)[0]: need
        for position in held
        for need in _needs(position, conventions) or ()
        if need.kind == "rate"
    }
    foreign = sorted({major_unit(p.currency)[0] for p in held if p.currency} - {base})
    for one in (one for one in named_in(data) if one.publisher not in failures):
        try:
            if need := curves.get(f"{one.key}.{one.currency}"):
                source.ask(one.publisher, [need], config)
            elif one.key == "spread_file":
                credit_series(config, source)
            elif one.key == "fx_file" and base and foreign:
                source.ask(one.publisher, [Need("fx", f"{c}{base}=X") for c in foreign], config)
        except MarketDataError as error:
            failures[one.publisher] = str(error).partition(". ")[0]
    return failures
