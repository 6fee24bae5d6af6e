"""Drafts configs for an export, and tries them as a run would until they work."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk.coverage import coverage_of
from varengine.analysis.risk.position_tables import positions_table
from varengine.base.errors import InputError, MarketDataError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, name_key, percent
from varengine.engine.credit import credit_suits
from varengine.engine.durations import durations_suit
from varengine.engine.inputs import read_inputs, set_up
from varengine.engine.left_out import omissions
from varengine.engine.model import build_models
from varengine.engine.run import findings
from varengine.instruments.options.terms import Option
from varengine.market.currency import currency_of_unit, major_unit
from varengine.market.factors import Conventions
from varengine.market.quotes.fx import exchange_rates
from varengine.market.series import Catalog, Series, spacing, union_dates
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import ParamConfig
from varengine.methods.spec import DEFAULT_WINDOW
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import Portfolio, load_portfolio
from varengine.workflows.onboarding import dates, estimates, rows
from varengine.workflows.onboarding.account import LeftOut, Proposal
from varengine.workflows.onboarding.market_files import MarketFiles, absolute, volatility_columns

STAND_IN_VOLATILITY = 0.3
"""Typical of a single stock. The user is told wherever it is used."""
TOTAL_POSITION = 1_000_000
"""A round size for a book that is given only in weights."""
YAHOO_START = "2000-01-01"
"""Before every built-in crisis."""
_YAHOO_PATIENCE = 4.0
"""Seconds. It is short, since the configs can be written without an answer."""
_YAHOO = {"use_history": 0, "datastart": YAHOO_START, "proxies": "auto"}
_FEW_TICKERS = 0.05
"""Up to this share of a bond book's value, tickers are left out rather than sought at Yahoo."""
_NO_PRICES = Catalog("", ())
_FEWEST_SOUND_WINDOW = 250
"""A year, the shortest window that the Basel rules allow."""


def propose(
    positions: Sequence[str],
    history: Sequence[str] = (),
    files: MarketFiles | None = None,
    as_of: date | None = None,
) -> Proposal:
    """Draft configs for an export, or snapshots. With no `history`, prices come from Yahoo.

    `as_of` is the date of the holdings, and the last that the configs use.
    Nothing is written. Yahoo is asked only for the underliers of options that have no mark.
    An InputError means that the files cannot be read, or that no row can be placed.
    """
    data: dict[str, Any] = {"positions": _files(positions)}
    if history:
        data["history_file"] = _files(history)
    if as_of:
        data["dataend"] = str(as_of)
    source = MarketSources()
    settings, notes = (files or MarketFiles()).settings(source)
    return _Draft(data | settings, source, findings=notes).proposal()


def _files(names: Sequence[str]) -> str | list[str]:
    paths = [absolute(name) for name in names]
    return paths[0] if len(paths) == 1 else paths


@dataclass
class _Draft:
    data: dict[str, Any]
    source: MarketSources = field(default_factory=MarketSources)
    window: int = DEFAULT_WINDOW
    start: date | None = None
    findings: list[Finding] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    covers: str = ""

    @property
    def config(self) -> DataConfig:
        return DataConfig.load(self.data)

    @property
    def params(self) -> dict[str, Any]:
        start = {"start": str(self.start)} if self.start else {}
        return {
            "risk_config": {"horizon": 1, **start, "var_percentile": 0.99, "es_percentile": 0.975},
            "models": [{"method": "adaptive", "window": self.window}],
        }

    def read(self) -> Portfolio:
        """Even before its options have volatilities."""
        lenient = {"option_config": {"implied_vol": STAND_IN_VOLATILITY}}
        return load_portfolio(DataConfig.load(self.data | lenient))

    def proposal(self) -> Proposal:
        on_file = "history_file" in self.data
        catalog = self.source.prices(self.config, []) if on_file else None
        portfolio = self.read()
        if not catalog and self.data.keys() & {"curves", "real_curves", "fx_file"}:
            catalog = _NO_PRICES if rows.ticker_share(portfolio) <= _FEW_TICKERS else None
        if not catalog:
            self.data |= _YAHOO
        self.settle_base(portfolio, catalog)
        portfolio = self.read()
        if export := portfolio.export:
            own = {"name": export.name, "nav": export.nav}
            self.data |= {key: value for key, value in own.items() if value}
        portfolio = self.leave_out(portfolio, self.unplaced(portfolio, catalog))
        if any(position.weight is not None for position in portfolio.positions):
            self.data["total_position"] = TOTAL_POSITION
            self.needed.append(
                f"The export gives weights, so the book is sized at {TOTAL_POSITION:,}. "
                "Set total_position to its real size."
            )
        if credit_suits(self.config, portfolio.positions, self.source):
            self.data["credit"] = "auto"
        underliers = dict.fromkeys(p.ticker for p in portfolio.positions if isinstance(p, Option))
        if columns := volatility_columns(self.config, list(underliers), self.source):
            self.data["volatilities"] = columns
        return self.tried(portfolio, catalog) if catalog else self.untried(portfolio)

    def settle_base(self, portfolio: Portfolio, catalog: Catalog | None) -> None:
        positions, files = portfolio.positions, self.data["positions"]
        tickers = [position.priced for position in positions if position.priced]
        found = catalog.find(tickers) if catalog else {}
        units = [series.currency for series in found.values() if series.currency]
        held = [p.currency for p in positions if p.currency] or [u for u in units if u.isalpha()]
        own, last = (
            portfolio.export and portfolio.export.currency,
            files if isinstance(files, str) else files[-1],
        )
        stated = [own] if own else estimates.stated_base(last, self.config)
        base, sure = estimates.base_currency(stated, held)
        if not catalog and not base:
            suffixes = {rows.suffix(ticker) for ticker in tickers}
            # Yahoo itself says what the tickers of one exchange are in.
            base = None if len(suffixes) == 1 and "" not in suffixes else "USD"
            sure = len(suffixes) <= 1
        if base:
            self.data["base_currency"] = base
        if not sure:
            self.needed.append(
                f"The export names no currency of its own, so reports are in {base}. If they "
                "should not be, change base_currency."
            )

    def unplaced(self, portfolio: Portfolio, catalog: Catalog | None) -> dict[str, str]:
        """Why a row cannot be valued, by its location."""
        config, base = self.config, self.data.get("base_currency")
        held = list(zip(portfolio.positions, portfolio.locations, strict=True))
        tickers = list(dict.fromkeys(p.priced for p, _ in held if p.priced))
        found = catalog.find(tickers, lone=True) if catalog else {}
        currencies = {p.priced: p.currency for p, _ in held if p.priced and p.currency}
        currencies |= {t: c for t, s in found.items() if (c := s.currency) and c.isalpha()}
        conventions = Conventions(config, currencies, base)
        reasons = {
            entry.location: re.sub(r" Or add .+? to exclude\.", "", entry.problem)
            for entry in portfolio.entries
            if entry.problem
        }
        lacking: dict[str, str] = {}
        for position, location in held:
            code = major_unit(position.currency_in(conventions) or base or "")[0]
            if catalog and base and code != base and code not in lacking:
                lacking[code] = self.lacks_rate(code, base)
            try:
                position.needs(conventions)
            except ValueError as error:
                reasons[location] = str(error)
            if catalog is _NO_PRICES and position.priced:
                reasons[location] = "No prices were given. Name a file with --history-file."
            elif catalog and position.priced and position.priced not in found:
                reasons[location] = f"{catalog.explain_missing(position.priced)} Add its prices."
            elif lacking.get(code):
                reasons[location] = lacking[code]
        return reasons

    def lacks_rate(self, code: str, base: str) -> str:
        if not self.data.keys() & {"history_file", "fx_file"}:
            return f"It is in {code}, and no exchange rates were given. Name them with --fx-file."
        try:
            rate = exchange_rates(self.config, [code], base, self.source)[0][code]
        except InputError:
            if "fx_file" in self.data:
                return f"It is in {code}, for which fx_file has no rate. Add a column {code}{base}."
            return (
                f"It is in {code}, and the prices have no rate for that. Add a column "
                f"{code}{base}, or set fx_file."
            )
        self.findings.append(note("converted", f"{code} is converted to {base} by {rate.name}."))
        return ""

    def leave_out(self, portfolio: Portfolio, reasons: dict[str, str]) -> Portfolio:
        """By name where that hits no sound row, since tomorrow's export has other row numbers."""
        if not reasons:
            return portfolio
        bad = [entry for entry in portfolio.entries if entry.location in reasons]
        sound = [entry for entry in portfolio.entries if entry.location not in reasons]
        self.left_out += [
            LeftOut(e.location, rows.name(e), reasons[e.location], rows.stated_value(e, portfolio))
            for e in bad
        ]
        if not any(e.position and not e.position.money for e in sound):
            lines = (f"{row.location}: {row.reason}" for row in self.left_out[:20])
            hint = (
                ["For bonds, give --curve USD=FILE."]
                if any("curve" in r for r in reasons.values())
                else []
            )
            raise InputError("\n".join(["No position can be placed.", *lines, *hint]))
        taken = {name_key(name) for entry in sound for name in (entry.ticker, rows.name(entry))}
        keys: list[str | int] = []
        for entry in bad:
            names = (n for n in (entry.ticker, rows.name(entry)) if n and name_key(n) not in taken)
            keys.append(next(names, None) or entry.row)
        self.data["exclude"] = list(dict.fromkeys([*self.data.get("exclude", ()), *keys]))
        if numbers := [key for key in keys if isinstance(key, int)]:
            self.needed.append(
                f"exclude lists rows by number ({listing(numbers)}). Check them in each new export."
            )
        kept = self.read()
        still = {entry.location for entry in kept.entries}
        for entry in (entry for entry in bad if entry.location in still):
            raise InputError(f"{entry.location}: {reasons[entry.location]}")
        for entry in (entry for entry in sound if entry.location not in still):
            raise InputError(
                f"{bad[0].location}: {reasons[bad[0].location]}\nIt cannot be left out without "
                f"{entry.location}. Correct or remove it."
            )
        return kept

    def tried(self, portfolio: Portfolio, catalog: Catalog) -> Proposal:
        """With the prices at hand, the draft goes through all that `varengine check` does."""
        while True:
            prices = catalog.find(rows.tickers(portfolio), lone=True)
            self.fit_history(portfolio, prices)
            underliers = [p.ticker for p in portfolio.positions if isinstance(p, Option)]
            vols = {t: estimates.recent_volatility(prices[t]) for t in dict.fromkeys(underliers)}
            # Only a run's own reading tells which prices of options are really marks.
            given = {ticker: vol or STAND_IN_VOLATILITY for ticker, vol in vols.items()}
            config = DataConfig.load(self.data | {"option_config": {"implied_vols": given}})
            try:
                inputs = read_inputs(config, ParamConfig.load(self.params), self.source)
                setup = set_up(inputs)
                left_out = omissions(setup)
                ranked = findings(setup, build_models(setup), left_out).ranked()
                row = setup.task.rows[-1]
                book = positions_table(setup.book.hold(np.array([row])))
            except InputError as error:
                if reasons := rows.blame(str(error), portfolio, catalog):
                    portfolio = self.leave_out(portfolio, reasons)
                    continue
                self.give_volatilities({t: vols[t] for t in rows.unmarked(portfolio)})
                self.needed[:0] = str(error).splitlines()
                return self.result(portfolio, runs=False)
            if "durations" not in self.data and durations_suit(setup.book, row, self.source):
                self.data["durations"] = "auto"
                continue
            self.covers = coverage_of(setup.reliance, left_out).sentence
            used = (
                p.ticker
                for p in inputs.portfolio.positions
                if isinstance(p, Option) and p.price is None and p.implied_vol == given[p.ticker]
            )
            self.give_volatilities({ticker: vols[ticker] for ticker in used})
            if self.window < _FEWEST_SOUND_WINDOW:
                self.needed.append(
                    f"The prices allow a window of only {self.window} returns, which says little "
                    "about a 99% loss. Give a longer history, and raise window."
                )
            day = setup.book.dates[row].item()
            contracts = sum(not p.outright for p in setup.book.period_at(row).positions)
            self.start = estimates.recent_start(setup.book.dates[setup.task.rows], contracts)
            found = [one for one in ranked if not one.is_note]
            found += [one for one in setup.findings if one.is_note]
            return self.result(portfolio, True, (book, day, found))

    def fit_end(self, book: Portfolio, prices: dict[str, Series] | None) -> list[Series]:
        """Settle the last date, and return the book's curves and spreads up to it."""
        rates = dates.rate_series(self.config, book, self.source)
        known = None if prices is None else prices.values()
        if "dataend" not in self.data and (last := dates.last_date(book, known, rates)):
            self.data["dataend"] = str(last[0])
            text = f"The run ends on {last[0]}, {last[1]}. For later files, remove dataend."
            self.findings.append(note("dataend-set", text))
        end = self.config.dataend
        return [dates.until(one, end) for one in rates]

    def fit_history(self, book: Portfolio, prices: dict[str, Series]) -> None:
        others, end = self.fit_end(book, prices), self.config.dataend
        prices = {ticker: dates.until(one, end) for ticker, one in prices.items()}
        if prices and not (frequency := spacing(union_dates(prices.values()))).daily:
            self.data["frequency"] = frequency.name
        base = self.data.get("base_currency")
        codes = {p.currency for p in book.positions} | {s.currency for s in prices.values()}
        foreign = sorted({major_unit(c)[0] for c in codes if c and c.isalpha()} - {base})
        rates = exchange_rates(self.config, foreign, base, self.source)[0] if base else {}
        others += [dates.until(one, end) for one in rates.values()]
        self.window = estimates.window_for(list(prices.values()), others)
        self.data.pop("proxies", None)
        if short := estimates.short_histories(prices, self.window):
            self.data["proxies"] = dict.fromkeys(short, "auto")

    def untried(self, portfolio: Portfolio) -> Proposal:
        from varengine.market.sources.yahoo.spelling import yahoo_symbol

        if rates := self.fit_end(portfolio, None):
            self.window, shortest = estimates.window_for([], rates), min(rates, key=estimates.count)
            known = shortest.dates[~np.isnan(shortest.values)][self.window :]
            self.start = estimates.recent_start(known) if len(known) else None
        spelt = [f"{t} is {s}" for t in rows.tickers(portfolio) if (s := yahoo_symbol(t)) != t]
        self.findings.append(
            note(
                "tickers-unchecked",
                "Prices come from Yahoo when it runs, so the tickers are not checked yet."
                + (f" There, {listing(spelt, 20)}." if spelt else ""),
            )
        )
        abroad = [
            p.priced
            for p in portfolio.positions
            if p.priced
            and not rows.suffix(p.priced)
            and currency_of_unit(p.currency or "USD") != "USD"
        ]
        if self.data.get("base_currency") not in (None, "USD"):
            bare = (p.priced for p in portfolio.positions if p.priced and not p.currency)
            abroad += [ticker for ticker in bare if not rows.suffix(ticker)]
        if abroad:
            self.needed.append(
                f"Yahoo takes {listing(list(dict.fromkeys(abroad)))} for US listings, which may be "
                "other companies. Add the exchange's suffix, as in SAP.DE, or use --history-file."
            )
        if unmarked := rows.unmarked(portfolio):
            found = self.download(unmarked)
            self.give_volatilities(
                {t: estimates.recent_volatility(found[t]) if t in found else None for t in unmarked}
            )
        return self.result(portfolio, runs=True)

    def download(self, tickers: list[str]) -> dict[str, Series]:
        from varengine.market.sources.yahoo import Yahoo

        try:
            return Yahoo(patience=_YAHOO_PATIENCE).catalog(tickers, None, None).find(tickers)
        except MarketDataError:
            self.findings.append(note("yahoo-unreachable", "Yahoo cannot be reached now."))
            return {}

    def give_volatilities(self, vols: dict[str, float | None]) -> None:
        if not vols:
            return
        given = {ticker: vol or STAND_IN_VOLATILITY for ticker, vol in vols.items()}
        self.data["option_config"] = {"implied_vols": given}
        if measured := [f"{ticker} {vol:.1%}" for ticker, vol in vols.items() if vol]:
            self.findings.append(
                warning(
                    "recent-volatility",
                    "Options with no mark take their underlier's recent volatility: "
                    f"{listing(measured)}. Implied volatility is usually higher. Put the market's "
                    f"in option_config.implied_vols, or export the marks.",
                )
            )
        if guessed := listing([ticker for ticker, vol in vols.items() if not vol]):
            self.findings.append(
                warning(
                    "guessed-volatility",
                    f"The options on {guessed} have no mark, and no recent volatility could be "
                    f"measured. {percent(STAND_IN_VOLATILITY)} stands in, and is only a guess.",
                )
            )
            self.needed.append(f"Set the volatility of {guessed} in option_config.implied_vols.")

    def result(
        self,
        portfolio: Portfolio,
        runs: bool,
        valued: tuple[pd.DataFrame, date, Sequence[Finding]] | None = None,
    ) -> Proposal:
        if valued:
            book, day, found = valued
        else:
            book, day = rows.as_stated(portfolio, self.data.get("base_currency")), None
            found = portfolio.findings
        doubts = [one for one in found if not one.is_note]
        assumed = tuple(one for one in self.findings if not one.is_note)
        said = [one for one in (*found, *self.findings) if one.is_note]
        return Proposal(
            data_config=self.data,
            param_config=self.params,
            book=book[["position", "type", "quantity", "value"]],
            valued_on=day,
            findings=(*doubts[:1], *assumed, *doubts[1:], *said),
            left_out=tuple(self.left_out),
            needed=tuple(self.needed),
            runs=runs,
            assumed=assumed,
            covers=self.covers,
        )
