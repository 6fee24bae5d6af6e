"""Applies data_config's `proxies` and `ended` to a book's prices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np

from varengine.base.arrays import DateArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, name_key, suggest
from varengine.config.market import AUTO, MarketConfig, Proxy
from varengine.market.factors import Factor
from varengine.market.history import proxies
from varengine.market.history.ended import cut_at_end, with_final_prices
from varengine.market.history.provenance import provenance_of
from varengine.market.history.proxies import Span, StandIn
from varengine.market.market import Market
from varengine.market.quality.conventions import in_todays_shares, without_filled_weekends
from varengine.market.quotes.gather import Quotes
from varengine.market.series import Series
from varengine.market.sources.source import MarketSources

BROAD_MARKET = "SPY"
"""What `auto` adds to the book's own tickers, where the source cannot list its series."""
# A candidate has to reach every built-in crisis, and no further: few series are older.
_EARLIEST_WANTED = np.datetime64("2000-01-01")


@dataclass(frozen=True)
class Histories:
    """The prices of a run that no source gave."""

    stand_ins: tuple[StandIn, ...] = ()
    ends: Mapping[str, date] = field(default_factory=dict)
    """The last date on which each ticker of `ended` has a price."""

    def marked(self, market: Market) -> Market:
        """With filled prices flagged as such, and the ended tickers at their final prices."""
        if self.stand_ins:
            observed, columns = market.observed.copy(), market.named("price")
            for one in self.stand_ins:
                observed[one.filled(market.dates), columns[one.ticker]] = False
            market = replace(market, observed=observed)
        return with_final_prices(market, self.ends)

    def facts(self) -> dict[str, Any]:
        """For the manifest."""
        ends = {ticker: str(day) for ticker, day in self.ends.items()}
        return {"proxies": [one._asdict() for one in self.stand_ins], "ended": ends}

    @classmethod
    def of_facts(cls, facts: Mapping[str, Any]) -> Self:
        ends = {ticker: date.fromisoformat(day) for ticker, day in facts.get("ended", {}).items()}
        return cls(tuple(StandIn(**one) for one in facts.get("proxies", ())), ends)


def completed(
    quotes: Quotes, config: MarketConfig, source: MarketSources, window: int
) -> tuple[Quotes, Histories]:
    """Cut ended prices, and fill missing ones by proxy. `window` is the models' longest."""
    prices, ends, stand_ins = quotes.prices, {}, []
    if not prices or not (config.proxies or config.ended):
        return quotes, Histories()
    _require_known(quotes, config)
    absolute = {t for t in prices if quotes.conventions.moves_absolutely(Factor("price", t))}
    ended = set(map(name_key, config.ended))
    for ticker in (t for t in prices if name_key(t) in ended):
        prices[ticker], last = cut_at_end(prices[ticker], ticker in absolute)
        if last:
            ends[ticker] = last
    filler = _Filler(quotes, config, source, dict(prices), window)
    rules = {name_key(name): rule for name, rule in config.proxies.items()}
    for ticker in prices if rules else ():
        named = rules.get(name_key(ticker))
        if named and (ticker in absolute or name_key(named.proxy) == name_key(ticker)):
            why = "it moves by differences" if ticker in absolute else "that is its own name"
            raise InputError(
                f"{config.origin}: proxies gives {ticker} the proxy {named.proxy}, but {why}. "
                "Correct or remove that entry."
            )
        rule = None if ticker in absolute else named or rules.get("*")
        if rule and (found := filler.fill(ticker, rule, ticker in ends)):
            prices[ticker] = found[0]
            stand_ins.append(found[1])
    series = quotes.series | {Factor("price", ticker): one for ticker, one in prices.items()}
    findings = [*quotes.findings, *filler.findings, *filler.weak_proxies()]
    provenance = (*quotes.provenance, *provenance_of(filler.borrowed, config.span[1]))
    quotes = replace(quotes, series=series, findings=findings, provenance=provenance)
    return quotes, Histories(tuple(stand_ins), ends)


def _require_known(quotes: Quotes, config: MarketConfig) -> None:
    """A name that the source does not have, and that is close to a held one, is misspelt."""
    known = {"*", *map(name_key, (*quotes.prices, *(quotes.offered or ())))}
    for key, names in (("proxies", config.proxies), ("ended", config.ended)):
        for name in (name for name in names if name_key(name) not in known):
            if quotes.offered is not None and (hint := suggest(name, quotes.prices)):
                raise InputError(f"{config.origin}: {key} names {name}, which is not held.{hint}")


@dataclass
class _Filler:
    quotes: Quotes
    config: MarketConfig
    source: MarketSources
    prices: dict[str, Series]
    window: int
    findings: list[Finding] = field(default_factory=list)
    borrowed: dict[Factor, Series] = field(default_factory=dict)
    """The proxies in use that the book does not hold."""
    _named: dict[str, Span] = field(default_factory=dict)
    _refused: list[str] = field(default_factory=list)
    _doubted: list[str] = field(default_factory=list)

    def weak_proxies(self) -> Iterator[Finding]:
        """Warn of the proxies that `auto` refused, and of named ones that it would have."""
        least = f"a correlation of {proxies.LEAST_CORRELATION:g}"
        if self._refused:
            yield warning(
                "no-proxy",
                f"No series with the missing dates reaches {least} with "
                f"{listing(self._refused, 3)}, so auto fills nothing there. Add a longer series "
                "of the same market to the prices, or name a proxy.",
            )
        if self._doubted:
            yield warning(
                "weak-proxy",
                f"The named proxy does not reach {least} with {listing(self._doubted, 3)}, so "
                "the filled returns say little. Name a series of the same market.",
            )

    def _span(self, series: Series) -> Span:
        return Span(series, *self.config.span)

    def _outside(self, found: Mapping[str, Series]) -> list[Span]:
        series = without_filled_weekends({n: in_todays_shares(s) for n, s in found.items()})[0]
        return [self._span(replace(one, name=name)) for name, one in series.items()]

    @cached_property
    def _held(self) -> dict[str, Span]:
        return {t: self._span(replace(one, name=t)) for t, one in self.prices.items()}

    @cached_property
    def _book_dates(self) -> DateArray:
        return _union([one.present for one in self._held.values()])

    def _proxy(self, name: str) -> Span:
        if name not in self._named:
            held = [one for t, one in self._held.items() if name_key(t) == name_key(name)]
            if not held:
                catalog = self.source.prices(self.config, [name])
                if not (held := self._outside(catalog.find([name]))):
                    raise InputError(
                        f"{self.config.origin}: proxies: {catalog.explain_missing(name)} "
                        f'{catalog.contents} Name another proxy, or "auto".'
                    )
                self.findings += [one for one in catalog.findings if not one.is_note]
            self._named[name] = held[0]
        if self.quotes.conventions.moves_absolutely(Factor("price", name)):
            raise InputError(
                f"{self.config.origin}: proxies names {name}, which moves by differences and so "
                "has no returns. Name another proxy."
            )
        return self._named[name]

    @cached_property
    def _candidates(self) -> list[Span]:
        """The source's prices, without what the run reads as a rate or a volatility."""
        taken = {name_key(one.name) for one in self.quotes.series.values()}
        taken |= set(map(name_key, self.prices))
        series = self.source.prices(self.config, [BROAD_MARKET]).series
        others = self._outside({s.name: s for s in series if name_key(s.name) not in taken})
        absolute = self.quotes.conventions.moves_absolutely
        return [
            one
            for one in (*self._held.values(), *others)
            if len(one.sound[0]) and not absolute(Factor("price", one.series.name))
        ]

    @cached_property
    def _wanted_dates(self) -> DateArray:
        """The book's dates, and those before them that most of the source has.

        So one long series does not stretch a book that already fills its windows.
        """
        dates, short = self._book_dates, len(self._book_dates) <= self.window
        if (short or self.quotes.offered is not None) and self._candidates:
            starts = np.sort([one.sound[0][0] for one in self._candidates])
            start = starts[0 if short else (len(starts) - 1) // 2]
            earlier = _union([one.sound[0] for one in self._candidates])
            dates = np.union1d(dates, earlier[(earlier >= start) & (earlier < dates[0])])
        return dates

    def fill(self, ticker: str, rule: Proxy, ended: bool) -> tuple[Series, StandIn] | None:
        own, limit = self._held[ticker], self.config.max_gap_days
        if not len(own.sound[0]):
            return None
        if rule.proxy == AUTO:
            wanted = proxies.missing(own, self._wanted_dates, limit, ended)
            if (recent := wanted >= _EARLIEST_WANTED).sum() > self.window:
                wanted = wanted[recent]
            others = [one for one in self._candidates if one is not own] if len(wanted) else []
            if not (best := proxies.best_proxy(own, wanted, others)):
                return None
            (proxy, fit), dates = best, self._wanted_dates
            if fit.is_weak:
                self._refused.append(f"{ticker} ({proxy.series.name} has {fit.correlation:.2f})")
                return None
        else:
            proxy = self._proxy(rule.proxy)
            fit = proxies.fit(own, proxy)
            # A proxy adds history, but no later date than the book has.
            dates = np.union1d(self._book_dates, proxy.sound[0])
            dates = dates[dates <= self._book_dates[-1]]
        days = proxies.missing(own, dates, limit, ended)
        if not len(days := days[proxy.has(days)]):
            return None
        if proxy.series.name not in self.prices:
            self.borrowed[Factor("price", proxy.series.name)] = proxy.series
        enough = fit.days >= proxies.FEWEST_DAYS and fit.last is not None
        scale = rule.scale or (fit.ratio if enough else 1.0)
        if enough and np.sign(scale) * fit.correlation < proxies.LEAST_CORRELATION:
            self._doubted.append(f"{ticker} ({proxy.series.name} has {fit.correlation:.2f})")
        series, spans = proxies.fill(own, proxy, days, scale)
        estimated = (enough and not rule.scale) or rule.proxy == AUTO
        return replace(series, name=self.prices[ticker].name), StandIn(
            ticker=ticker,
            proxy=proxy.series.name,
            scale=scale,
            correlation=fit.correlation if enough else proxies.USUAL_CORRELATION * np.sign(scale),
            volatility_ratio=fit.ratio if enough else abs(scale),
            settled_on=str(fit.last) if estimated and fit.last else None,
            spans=spans,
        )


def _union(parts: Sequence[DateArray]) -> DateArray:
    distinct = {part.tobytes(): part for part in parts}
    return np.unique(np.concatenate(list(distinct.values())))
