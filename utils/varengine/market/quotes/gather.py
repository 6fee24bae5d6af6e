"""Gathers every series that a book needs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import name_key, suggest
from varengine.config.market import MarketConfig
from varengine.market.currency import major_unit, settle_base, settle_currency
from varengine.market.factors import Conventions, Factor, Need
from varengine.market.history.provenance import Provenance
from varengine.market.quality.actions import action_findings
from varengine.market.quality.conventions import in_todays_shares, without_filled_weekends
from varengine.market.quotes.curves import read_curve
from varengine.market.quotes.fx import exchange_rates
from varengine.market.quotes.spreads import read_spread
from varengine.market.quotes.volatilities import Loaded, read_volatility
from varengine.market.series import Catalog, Series, require_prices
from varengine.market.sources.source import MarketSources


class Holding(Protocol):
    """What the market has to know of a position."""

    @property
    def priced(self) -> str | None: ...

    @property
    def currency(self) -> str | None: ...

    @property
    def label(self) -> str: ...

    def needs(self, conventions: Conventions) -> tuple[Need, ...]: ...


@dataclass(frozen=True)
class Quotes:
    """The raw market data of one book."""

    source: str
    conventions: Conventions
    offered: tuple[str, ...] | None
    """Every ticker that the source has; None if it cannot list them."""
    series: dict[Factor, Series] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    spare: tuple[Series, ...] = ()
    """For the dates of a book that depends on no series at all."""
    provenance: tuple[Provenance, ...] = ()
    """Of the series as they were read, and of any proxies."""

    @property
    def prices(self) -> dict[str, Series]:
        return {f.name: series for f, series in self.series.items() if f.kind == "price"}

    def dating(self, positions: Iterable[Holding]) -> dict[str, Series]:
        """The series that give a book its dates: its prices, or else its curves, or its fx."""
        held = {position.priced for position in positions}
        prices = {ticker: one for ticker, one in self.prices.items() if ticker in held}
        curves, fx = (
            {f.title: one for f, one in self.series.items() if f.kind == kind}
            for kind in ("rate", "fx")
        )
        return prices or curves or fx or {one.name: one for one in self.spare} or self.prices


def load_quotes(
    config: MarketConfig,
    positions: Sequence[Holding],
    locations: Sequence[str],
    source: MarketSources,
    further: Iterable[Need] = (),
) -> Quotes:
    """Gather every series that the positions need, and those of `further`.

    `locations` says where each position was written, for messages.
    """
    catalog, prices, findings = _prices(config, positions, locations, source)
    currencies = _currencies(config, positions, prices, catalog)
    others = {p.label: p.currency for p in positions if p.currency and not p.priced}
    base = settle_base(others | currencies, config.base_currency, config.origin)
    conventions = Conventions(config, currencies, base)
    needs = _needs(positions, locations, conventions)
    foreign = sorted({major_unit(c)[0] for c in (*currencies.values(), *others.values())} - {base})
    fx, fx_findings = exchange_rates(config, foreign, base or "", source)
    series = {Factor("price", name): one for name, one in prices.items()}
    series |= {Factor("fx", code): one for code, one in fx.items()}
    findings += fx_findings
    for need in dict.fromkeys([*needs, *further]):
        if need.kind in _LOADERS:
            factors, doubts = read_need(config, need, source)
            series |= factors
            findings += doubts
    if base and len(currencies) < len(prices) and not config.base_currency:
        unknown = next(ticker for ticker in prices if ticker not in currencies)
        findings.append(
            warning(
                "assumed-currency",
                f"Tickers with no known currency, such as {unknown}, are taken to be in {base}. "
                "Set base_currency to confirm it, or give their currencies.",
            )
        )
    offered = None if catalog.advice else tuple(one.name for one in catalog.series)
    spare = () if series else _spare(config, source)
    name = catalog.source or next((one.source for one in (*series.values(), *spare)), "")
    return Quotes(name, conventions, offered, series, findings, spare)


def read_need(
    config: MarketConfig, need: Need, source: MarketSources
) -> tuple[dict[Factor, Series], list[Finding]]:
    """Return the series of a curve, a spread or a volatility by factor, and the findings."""
    by_tenor, findings = _LOADERS[need.kind](config, need, source)
    return {Factor(need.kind, need.name, t, need.file): s for t, s in by_tenor.items()}, findings


def _prices(
    config: MarketConfig,
    positions: Sequence[Holding],
    locations: Sequence[str],
    source: MarketSources,
) -> tuple[Catalog, dict[str, Series], list[Finding]]:
    tickers = list(dict.fromkeys(p.priced for p in positions if p.priced))
    if not tickers:
        return Catalog("", (), advice="No prices are read."), {}, []
    catalog = source.prices(config, tickers)
    found = catalog.find(tickers, lone=True)
    if len(found) < len(tickers):
        missing = dict.fromkeys(
            f"{location}: {catalog.explain_missing(position.priced)}"
            for position, location in zip(positions, locations, strict=True)
            if position.priced and position.priced not in found
        )
        fix = "Correct the tickers, add their prices, or list them under exclude."
        raise InputError("\n".join([*missing, f"{catalog.contents} {fix}".strip()]))
    _require_known(config, "moves", config.moves, tickers, catalog)
    _require_known(config, "volatilities", config.volatilities, tickers, catalog)
    _require_known(config, "durations", config.given_durations, tickers, catalog)
    prices, filled = without_filled_weekends({t: in_todays_shares(found[t]) for t in tickers})
    absolute = config.absolute_tickers
    for ticker in (t for t in tickers if name_key(t) not in absolute):
        require_prices(found[ticker])
    actions = action_findings(found, prices, config)
    return catalog, prices, [*catalog.findings, *catalog.mismatches(found), *filled, *actions]


def _require_known(
    config: MarketConfig, key: str, names: Iterable[str], meant: Sequence[str], catalog: Catalog
) -> None:
    """A name that the source does not have, and that is close to one of `meant`, is misspelt."""
    held = set(map(name_key, meant)) if names else set()
    for name in names:
        known = name_key(name) in held or catalog.find([name])
        if not known and (hint := suggest(name, meant)):
            raise InputError(f"{config.origin}: {key} names {name}, which is not held.{hint}")


def _currencies(
    config: MarketConfig, positions: Sequence[Holding], prices: dict[str, Series], catalog: Catalog
) -> dict[str, str]:
    declared: dict[str, set[str]] = {name_key(ticker): set() for ticker in prices}
    strangers = [name for name in config.currencies if name_key(name) not in declared]
    for ticker, code in config.currencies.items():
        declared.setdefault(name_key(ticker), set()).add(code)
    for position in positions:
        if position.currency and position.priced:
            declared[name_key(position.priced)].add(position.currency)
    settled = {
        ticker: settle_currency(
            ticker, declared[name_key(ticker)], series.currency, config.base_currency
        )
        for ticker, series in prices.items()
    }
    unknown = [ticker for ticker, code in settled.items() if not code]
    _require_known(config, "currencies", strangers, unknown, catalog)
    return {ticker: code for ticker, code in settled.items() if code}


def _needs(
    positions: Sequence[Holding], locations: Sequence[str], conventions: Conventions
) -> list[Need]:
    needs: list[Need] = []
    problems = []
    for position, location in zip(positions, locations, strict=True):
        try:
            needs += position.needs(conventions)
        except ValueError as error:
            problems.append(f"{location}: {position.label}: {error}")
    if problems:
        raise InputError("\n".join(problems))
    return list(dict.fromkeys(needs))


def _spare(config: MarketConfig, source: MarketSources) -> tuple[Series, ...]:
    if config.curves:
        return tuple(read_curve(config, next(iter(config.curves)), source)[0].values())
    if series := source.offline(config) and source.prices(config, []).series:
        return series
    raise InputError(
        f"{config.origin}: nothing in the book depends on the market, so it has no risk and no "
        "dates. Add the other positions, or set base_currency if its cash is foreign."
    )


def _curve(config: MarketConfig, need: Need, source: MarketSources) -> Loaded:
    by_tenor, findings = read_curve(config, need.name, source)
    return dict(by_tenor.items()), findings


def _spread(config: MarketConfig, need: Need, source: MarketSources) -> Loaded:
    series, findings = read_spread(config, need.name, source)
    return {None: series}, findings


_LOADERS = {"rate": _curve, "spread": _spread, "vol": read_volatility}
