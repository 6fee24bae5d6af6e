"""Fetches a list of symbols, with pacing, backoff and a cache."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from varengine.base.errors import MarketDataError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.series import Catalog, Series
from varengine.market.sources.base import MarketSource
from varengine.market.sources.cache import Cache, Download
from varengine.market.sources.offline import is_offline
from varengine.market.sources.yahoo import client
from varengine.market.sources.yahoo.bars import SOURCE, as_series, dividend_doubts
from varengine.market.sources.yahoo.spelling import yahoo_symbol

EARLIEST = date(1990, 1, 1)
PACE_SECONDS = 0.2
"""The pause between requests, which keeps a long list clear of Yahoo's rate limit."""
DEADLINE_SECONDS = 60.0
"""The most time that one download may lose to failures and waiting."""
_BLANK_RETRIES = 2
"""How often to ask again when the last close is blank."""


@dataclass
class Yahoo(MarketSource):
    """Adjusted closes. Each symbol is fetched whole: a new dividend changes every earlier one."""

    patience: float = DEADLINE_SECONDS
    _stored: set[str] = field(default_factory=set)
    _lost: float = 0.0
    _outage: str = ""
    _next_request: float = 0.0
    _barred_until: float = 0.0
    """When a Retry-After ends that was not waited for, since the cache could answer."""
    _series: dict[tuple[str, date, int], tuple[Series, list[Finding]]] = field(default_factory=dict)

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        return self.catalog([need.name for need in needs], config.datastart, config.dataend)

    def catalog(self, symbols: Sequence[str], start: date | None, end: date | None) -> Catalog:
        """Unknown symbols are left out, for the caller to name. An outage raises."""
        series, failed, short, start = [], [], [], start or EARLIEST
        findings: list[Finding] = []
        with client.session() as cache:
            for done, name in enumerate(symbols, 1):
                symbol = yahoo_symbol(name)
                try:
                    download = self._get(cache, symbol, start, end, findings)
                    one, changes = self._as_series(symbol, download)
                    series.append(one if symbol == name else replace(one, name=name))
                    if symbol != name:
                        findings.append(note("yahoo-symbol", f"{name} is {symbol} at {SOURCE}."))
                    findings += changes
                    if client.ISIN.fullmatch(symbol.upper()):
                        findings.append(_first_hit(name, download))
                    if _ends_blank(download, end):
                        text = f"{SOURCE} has no close yet for {symbol} on {one.dates[-1]}."
                        findings.append(warning("no-close-yet", text))
                    elif len(one.dates) and not download.covers(start, end):
                        short.append(f"{symbol} on {one.dates[-1]}")
                    findings += dividend_doubts(symbol, download, start, end)
                except client.UnknownSymbolError:
                    pass
                except client.OutageError:
                    failed.append(symbol)
                self.progress("Yahoo", done, len(symbols))
        if failed:
            raise MarketDataError(
                f"{SOURCE} gave no prices for {listing(failed, 50)} ({self._outage}). Try again "
                "later, or use a price file: pass --history-file FILE, or set use_history to 1 and "
                "history_file to the file."
            )
        if short:
            findings.append(
                note(
                    "download-ends-early",
                    f"{SOURCE}'s prices end early for {listing(short, 3)}. Unless the market has "
                    f"been closed since, run again later, which asks again.",
                )
            )
        advice = "Yahoo's symbols look like BRK-B, ^GSPC, SAP.DE or 7203.T."
        return Catalog(SOURCE, tuple(series), tuple(findings), advice)

    def _get(
        self, cache: Cache, symbol: str, start: date, end: date | None, findings: list[Finding]
    ) -> Download:
        ignored = self.refresh and symbol not in self._stored and not is_offline()
        cached = None if ignored else cache.load(symbol)
        spare = cached if cached and cached.covers(start, end) else None
        if spare and (spare.is_current(start) or is_offline()):
            return spare
        if cached and is_offline() and cached.is_current(start):
            return cached
        try:
            download = self._fetch(
                symbol, min(start, cached.start if cached else start), end, spare
            )
        except client.OutageError:
            if spare is None:
                raise
            findings.append(
                warning(
                    "from-cache",
                    f"{SOURCE} is unavailable ({self._outage}), so {symbol} comes from the cache "
                    f"of {spare.before}, which covers the dates asked for.",
                )
            )
            return spare
        # A copy that ends early is kept only for offline runs, and never in place of a longer one.
        whole = download.covers(start, end)
        if not _ends_blank(download, end) and (
            whole or _is_no_shorter(download, cache.load(symbol))
        ):
            cache.store(symbol, download)
            self._stored.add(symbol)
        return download

    def _fetch(
        self, symbol: str, start: date, end: date | None, spare: Download | None
    ) -> Download:
        """With a spare copy at hand, there is no need to wait for Yahoo."""
        if is_offline():
            self._outage = "this run is offline, and the cache does not cover the dates"
            raise client.OutageError
        if (barred := self._barred_until - time.monotonic()) > 0:
            if spare or self._lost + barred >= self.patience:
                raise client.OutageError
            self._lost, self._barred_until = self._lost + barred, 0.0
            time.sleep(barred)
        attempt = 0
        while self._lost < self.patience:
            time.sleep(max(0.0, self._next_request - time.monotonic()))
            began = time.monotonic()
            try:
                download = client.fetch(symbol, start)
                last_try = attempt >= _BLANK_RETRIES or self._lost > self.patience / 2
                if last_try or not _ends_blank(download, end):
                    return download
            except client.OutageError as error:
                self._outage = str(error)
            finally:
                self._next_request = time.monotonic() + PACE_SECONDS
            wait = 0.0 if spare else max(2.0**attempt, client.asked_wait())
            self._lost += time.monotonic() - began + wait
            if spare or self._lost >= self.patience:
                self._barred_until = time.monotonic() + client.asked_wait()
                break
            time.sleep(wait)
            attempt += 1
        self._outage = self._outage or "the last close is blank"
        raise client.OutageError

    def _as_series(self, symbol: str, download: Download) -> tuple[Series, list[Finding]]:
        key = symbol, download.before, hash(download.table.to_numpy().tobytes())
        if key not in self._series:
            self._series[key] = as_series(symbol, download)
        return self._series[key]


def search_symbols(text: str) -> dict[str, str]:
    """The symbols that Yahoo suggests for a name, with their companies."""
    if is_offline():
        raise MarketDataError(f"{SOURCE} cannot be searched, since this run is offline.")
    with client.session():
        try:
            return client.search(text)
        except client.OutageError as error:
            raise MarketDataError(
                f"{SOURCE} cannot be searched now ({error}). Try again later, or use a price file."
            ) from None


def _first_hit(isin: str, download: Download) -> Finding:
    symbol = download.listing or "TICKER"
    text = (
        f"{isin} is priced as {download.listing or 'a listing'} in {download.currency}, the first "
        f"that {SOURCE} finds for it, which may not be the one held. To choose, set "
        f'"identifiers": {{"{isin}": "{symbol}"}} in data_config.'
    )
    return warning("first-listing", text)


def _is_no_shorter(download: Download, cached: Download | None) -> bool:
    return cached is None or len(download.finished) >= len(cached.finished)


def _ends_blank(download: Download, end: date | None) -> bool:
    """Yahoo can list the last day, for some hours, before it has the close."""
    closes = download.finished["Adj Close"]
    wanted = len(closes) > 0 and (end is None or closes.index[-1].date() <= end)
    return wanted and bool(np.isnan(closes.iloc[-1]))
