"""Drafts configs for an export, and tries them as a run would until they work."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import numpy as np

from varengine.analysis.controls import outcomes
from varengine.analysis.risk.coverage import coverage_of
from varengine.analysis.risk.position_tables import positions_table
from varengine.base.errors import InputError, MarketDataError
from varengine.base.findings import note
from varengine.base.text import listing
from varengine.book.credit import may_take_credit
from varengine.engine.credit import credit_suits
from varengine.engine.durations import durations_suit
from varengine.engine.inputs import read_inputs, set_up
from varengine.engine.left_out import omissions
from varengine.engine.model import build_models
from varengine.engine.run import findings
from varengine.instruments.options.terms import Option
from varengine.market.currency import currency_of_unit
from varengine.market.listings import currency_of_suffix
from varengine.market.series import Catalog, Series
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig
from varengine.positions.identifiers import ISIN
from varengine.positions.portfolio import Portfolio
from varengine.workflows.onboarding import estimates, publishers, rows
from varengine.workflows.onboarding.account import Proposal
from varengine.workflows.onboarding.controls import set_controls, without_prices
from varengine.workflows.onboarding.draft import FEW, NO_PRICES, STAND_IN_VOLATILITY, Draft
from varengine.workflows.onboarding.fitting import (
    fit_end,
    fit_history,
    fit_without_publishers,
    say_if_short,
)
from varengine.workflows.onboarding.market_files import MarketFiles, absolute, volatility_columns
from varengine.workflows.onboarding.placing import leave_out, unplaced
from varengine.workflows.onboarding.sourcing import choose_sources, identify

TOTAL_POSITION = 1_000_000
"""A round size for a book that is given only in weights."""
YAHOO_START = "2000-01-01"
"""Before every built-in crisis."""
_YAHOO_PATIENCE = 4.0
"""Seconds. It is short, since the configs can be written without an answer."""
_YAHOO = {"use_history": 0, "datastart": YAHOO_START, "proxies": "auto"}
_BOND_KEYS = {"curves", "real_curves", "fx_file"}


def propose(
    positions: Sequence[str],
    history: Sequence[str] = (),
    files: MarketFiles | None = None,
    as_of: date | None = None,
    layouts: Sequence[str] = (),
    announce: Callable[[str], None] | None = None,
) -> Proposal:
    """Draft configs for an export, or snapshots. With no `history`, prices come from Yahoo.

    `as_of` is the date of the holdings, and the last that the configs use.
    Only the cache is written. Publishers are asked for the curves and spreads that are chosen, and
    Yahoo for identifiers and for the underliers of options that have no mark. `announce` is
    given a line for each, with its hosts, before it is asked. `layouts` are the user's files.
    An InputError means that the files cannot be read, or that no row can be placed.
    """
    data: dict[str, Any] = {"positions": _files(positions)}
    if layouts:
        data["layouts"] = _files(layouts)
    if history:
        data["history_file"] = _files(history)
    if as_of:
        data["dataend"] = str(as_of)
    source = MarketSources()
    files = files or MarketFiles()
    settings, notes = files.settings(source)
    draft = Draft(data | settings, source, findings=notes, announce=announce)
    return _proposal(draft, files.has_curve_files)


def _files(names: Sequence[str]) -> str | list[str]:
    paths = [absolute(name) for name in names]
    return paths[0] if len(paths) == 1 else paths


def _proposal(draft: Draft, own_curves: bool) -> Proposal:
    on_file = "history_file" in draft.data
    if on_file:
        draft.about_to_ask(publishers.hosts({"history_file": draft.data["history_file"]}))
    catalog = draft.source.prices(draft.config, []) if on_file else None
    portfolio = draft.read()
    priced = [index for index, one in enumerate(portfolio.positions) if one.priced]
    # A book of bonds that comes with its curves stays off the network.
    if on_curves := not catalog and own_curves and rows.share_of(priced, portfolio) <= FEW:
        catalog = NO_PRICES
    unknown = identify(draft, portfolio, at_yahoo=not catalog)
    if not catalog and not rows.tickers(portfolio := draft.read()):
        catalog = NO_PRICES
    if not catalog:
        draft.data |= _YAHOO
    _settle_base(draft, portfolio, catalog)
    portfolio = draft.read()
    if export := portfolio.export:
        own = {"name": export.name, "nav": export.nav}
        draft.data |= {key: value for key, value in own.items() if value}
    answered = choose_sources(draft, portfolio, catalog, add=not on_curves)
    portfolio = leave_out(draft, portfolio, unplaced(draft, portfolio, catalog, answered) | unknown)
    if any(position.weight is not None for position in portfolio.positions):
        draft.data["total_position"] = TOTAL_POSITION
        draft.needed.append(
            f"The export gives weights, so the book is sized at {TOTAL_POSITION:,}. "
            "Set total_position to its real size."
        )
    if draft.data.get("spread_file") == publishers.FRED:
        if any(map(may_take_credit, portfolio.positions)):
            draft.data["credit"] = "auto"
    elif credit_suits(draft.config, portfolio.positions, draft.source):
        draft.data["credit"] = "auto"
    underliers = dict.fromkeys(p.ticker for p in portfolio.positions if isinstance(p, Option))
    if columns := volatility_columns(draft.config, list(underliers), draft.source):
        draft.data["volatilities"] = columns
    try:
        if catalog and answered:
            return _tried(draft, portfolio, catalog)
        return _untried(draft, portfolio, catalog, answered)
    except MarketDataError as error:
        draft.say_unanswered(str(error).partition(". ")[0])
        return _untried(draft, draft.read(), catalog, answered=False)


def _settle_base(draft: Draft, portfolio: Portfolio, catalog: Catalog | None) -> None:
    positions, files = portfolio.positions, draft.data["positions"]
    priced = [position.priced for position in positions if position.priced]
    found = catalog.find(priced) if catalog else {}
    units = [series.currency for series in found.values() if series.currency]
    held = [p.currency for p in positions if p.currency] or [u for u in units if u.isalpha()]
    if held and not catalog:
        bare = (p.priced for p in positions if p.priced and not p.currency)
        held = [*(currency_of_suffix(ticker) or "USD" for ticker in bare), *held]
    own, last = (
        portfolio.export and portfolio.export.currency,
        files if isinstance(files, str) else files[-1],
    )
    stated = [own] if own else estimates.stated_base(last, draft.config)
    base, sure = estimates.base_currency(stated, held)
    if not catalog and not base:
        suffixes = {rows.suffix(ticker) for ticker in priced}
        # Yahoo itself says what the tickers of one exchange are in.
        base = None if len(suffixes) == 1 and "" not in suffixes else "USD"
        sure = len(suffixes) <= 1
    if not base and not draft.data.keys() & _BOND_KEYS and rows.needs_curves(portfolio):
        base, sure = "USD", False
    if base:
        draft.data["base_currency"] = base
    if not sure:
        draft.needed.append(
            f"The export names no currency of its own, so reports are in {base}. If they "
            "should not be, change base_currency."
        )


def _tried(draft: Draft, portfolio: Portfolio, catalog: Catalog) -> Proposal:
    """With the prices at hand, the draft goes through all that `varengine check` does."""
    while True:
        prices = catalog.find(rows.tickers(portfolio), lone=True)
        fit_history(draft, portfolio, prices)
        underliers = [p.ticker for p in portfolio.positions if isinstance(p, Option)]
        vols = {t: estimates.recent_volatility(prices[t]) for t in dict.fromkeys(underliers)}
        # Only a run's own reading tells which prices of options are really marks.
        given = {ticker: vol or STAND_IN_VOLATILITY for ticker, vol in vols.items()}
        config = DataConfig.load(draft.data | {"option_config": {"implied_vols": given}})
        try:
            inputs = read_inputs(config, ParamConfig.load(draft.params), draft.source)
            setup = set_up(inputs)
            left_out = omissions(setup)
            models = build_models(setup)
            ranked = findings(setup, models, left_out).ranked()
            row = setup.task.rows[-1]
            book = positions_table(setup.book.hold(np.array([row])))
        except InputError as error:
            if reasons := rows.blame(str(error), portfolio, catalog):
                portfolio = leave_out(draft, portfolio, reasons)
                continue
            draft.give_volatilities({t: vols[t] for t in rows.unmarked(portfolio)})
            draft.needed[:0] = str(error).splitlines()
            return draft.result(portfolio, runs=False)
        if "durations" not in draft.data and durations_suit(setup.book, row, draft.source):
            draft.data["durations"] = "auto"
            continue
        draft.covers = coverage_of(setup.reliance, left_out).sentence
        set_controls(draft, outcomes(setup.review(models, left_out)))
        used = (
            p.ticker
            for p in inputs.portfolio.positions
            if isinstance(p, Option) and p.price is None and p.implied_vol == given[p.ticker]
        )
        draft.give_volatilities({ticker: vols[ticker] for ticker in used})
        say_if_short(draft)
        day = setup.book.dates[row].item()
        contracts = sum(not p.outright for p in setup.book.period_at(row).positions)
        draft.start = estimates.recent_start(setup.book.dates[setup.task.rows], contracts)
        found = [one for one in ranked if not one.is_note]
        found += [one for one in setup.findings if one.is_note]
        return draft.result(portfolio, True, (book, day, found))


def _untried(
    draft: Draft, portfolio: Portfolio, catalog: Catalog | None, answered: bool
) -> Proposal:
    """Yahoo's prices are yet to be downloaded, or a publisher does not answer."""
    prices = catalog.find(rows.tickers(portfolio), lone=True) if catalog else {}
    if not answered:
        fit_without_publishers(draft, portfolio, prices)
    elif rates := fit_end(draft, portfolio, None):
        draft.window, shortest = estimates.window_for([], rates), min(rates, key=estimates.count)
        known = shortest.dates[~np.isnan(shortest.values)][draft.window :]
        contracts = sum(not position.outright for position in portfolio.positions)
        draft.start = estimates.recent_start(known, contracts) if len(known) else None
        say_if_short(draft)
    if not catalog:
        _check_spellings(draft, portfolio)
    if unmarked := rows.unmarked(portfolio):
        found = prices if catalog else _download(draft, unmarked)
        draft.give_volatilities(
            {t: estimates.recent_volatility(found[t]) if t in found else None for t in unmarked}
        )
    set_controls(draft, without_prices(draft, portfolio))
    return draft.result(portfolio, draft.runs)


def _check_spellings(draft: Draft, portfolio: Portfolio) -> None:
    from varengine.market.sources.yahoo.spelling import yahoo_symbol

    spelt = [f"{t} is {s}" for t in rows.tickers(portfolio) if (s := yahoo_symbol(t)) != t]
    draft.findings.append(
        note(
            "tickers-unchecked",
            "Prices come from Yahoo when it runs, so the tickers are not checked yet."
            + (f" There, {listing(spelt, 20)}." if spelt else ""),
        )
    )
    abroad = [
        p.priced
        for p in portfolio.positions
        if p.priced and not rows.suffix(p.priced) and currency_of_unit(p.currency or "USD") != "USD"
    ]
    if draft.data.get("base_currency") not in (None, "USD"):
        bare = (p.priced for p in portfolio.positions if p.priced and not p.currency)
        abroad += [ticker for ticker in bare if not rows.suffix(ticker)]
    # What Yahoo's search chose is meant, and a bare number is asked for already.
    chosen = draft.data.get("identifiers", {}).values()
    if abroad := [t for t in abroad if t not in chosen and not ISIN.fullmatch(t)]:
        draft.needed.append(
            f"Yahoo takes {listing(list(dict.fromkeys(abroad)))} for US listings, which may be "
            "other companies. Add the exchange's suffix, as in SAP.DE, or use --history-file."
        )


def _download(draft: Draft, tickers: list[str]) -> dict[str, Series]:
    from varengine.market.sources.yahoo import Yahoo

    draft.about_to_ask([publishers.yahoo("the prices of options' underliers")])
    try:
        return Yahoo(patience=_YAHOO_PATIENCE).catalog(tickers, None, None).find(tickers)
    except MarketDataError:
        draft.findings.append(note("yahoo-unreachable", "Yahoo cannot be reached now."))
        return {}
