"""From two configs to a checked book, ready to forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.findings import caveats
from varengine.analysis.findings.names import check_names
from varengine.analysis.findings.reconcile import reconcile
from varengine.analysis.findings.stand_ins import Reliance
from varengine.analysis.findings.vega import vega_warnings
from varengine.analysis.risk.coverage import Omission
from varengine.analysis.risk.review import Review
from varengine.base.arrays import DateArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, distinct, notes_of
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.book.credit import with_credit
from varengine.book.endings import settled
from varengine.book.ledger import Period, build_periods
from varengine.book.marks import mark_rows, mismatched_marks, spent_marks, with_implied_terms
from varengine.config.rules import Frtb
from varengine.engine.credit import credit_findings, series_for
from varengine.engine.durations import with_durations
from varengine.engine.frame_currencies import check_suffixes
from varengine.engine.provenance import behind_durations
from varengine.engine.watched import (
    nav_doubts,
    net_asset_value,
    require_history,
    require_usable,
    watched_positions,
)
from varengine.instruments.position import Position
from varengine.market.calendars.book_dates import book_dates, calendar_notes
from varengine.market.factors import Need
from varengine.market.history.alignment import Aligned, align
from varengine.market.history.ended import after_end
from varengine.market.history.histories import Histories, completed
from varengine.market.history.lag import lag_notes, without_lag
from varengine.market.history.provenance import Provenance, provenance_of
from varengine.market.history.sampling import sampled
from varengine.market.quality.checks import Checker, require_fresh
from varengine.market.quality.frozen import require_moving
from varengine.market.quality.suspects import Suspect
from varengine.market.quotes.gather import Quotes, load_quotes
from varengine.market.series import require_frequency, union_dates
from varengine.market.sources.source import MarketSources
from varengine.methods.base import Model, Task
from varengine.methods.param_config import ParamConfig
from varengine.methods.schedule import ForecastSchedule, needed_until
from varengine.positions.data_config import DataConfig
from varengine.positions.exports.dating import with_export_date
from varengine.positions.exports.underlier_prices import without_underliers_prices
from varengine.positions.portfolio import Portfolio, load_portfolio
from varengine.positions.priceless import needing_prices
from varengine.rules.history import backtests_use
from varengine.rules.horizons import given_horizons


@dataclass(frozen=True)
class Inputs:
    """Everything that a run reads."""

    data: DataConfig
    params: ParamConfig
    as_of: date | None
    portfolio: Portfolio
    quotes: Quotes
    histories: Histories = field(default_factory=Histories)
    source: MarketSources = field(default_factory=MarketSources)
    """For the NAV of the last date, and the prices of further trades."""
    credit: dict[str, str] = field(default_factory=dict)
    """The column of spread_file that `credit` gives each grade and rating."""

    @property
    def last_day(self) -> date:
        """The last date whose prices may be used."""
        return min(self.data.dataend or date.max, self.as_of or date.max)


@dataclass(frozen=True)
class Setup:
    """A checked book, and what to forecast for it."""

    data: DataConfig
    params: ParamConfig
    as_of: date | None
    positions: tuple[Position, ...]
    book: Book
    task: Task
    excluded: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    damage: tuple[Suspect, ...] = ()
    histories: Histories = field(default_factory=Histories)
    nav: float | None = None
    """On the last date."""
    source: MarketSources | None = None
    portfolio: Portfolio | None = None
    """The positions as they were read. A saved run has none."""
    provenance: tuple[Provenance, ...] = ()
    export_date: date | None = None
    """That of a single export, whose positions are held on every date."""

    @property
    def position_dates(self) -> list[date]:
        """The dates of the holdings in rising order, or that of the one export."""
        dates = {position.date for position in self.positions} | {self.export_date}
        return sorted(filter(None, dates))

    @property
    def reliance(self) -> Reliance:
        return Reliance(self.histories, self.book, self.task, _longest_window(self.params))

    def review(
        self,
        models: Sequence[Model[Any]],
        left_out: Sequence[Omission],
        forecasts: pd.DataFrame | None = None,
    ) -> Review:
        """Return what the tables are computed from. The controls need no `forecasts`."""
        known = pd.DataFrame() if forecasts is None else forecasts
        facts = self.data, self.params, self.nav or np.nan, self.reliance, left_out
        return Review(self.book, models, known, *facts, self.position_dates)


def _longest_window(params: ParamConfig) -> int:
    return max(spec.window for spec in params.specs)


def read_inputs(
    data: DataConfig, params: ParamConfig, source: MarketSources, as_of: date | None = None
) -> Inputs:
    """Read the positions, and all the market data that they and the models need."""
    # Reading the positions looks into the price source too.
    with source.restricted():
        portfolio = load_portfolio(data, as_of)
    return with_quotes(data, params.at(data.sampling), portfolio, source, as_of)


def with_quotes(
    data: DataConfig,
    params: ParamConfig,
    portfolio: Portfolio,
    source: MarketSources,
    as_of: date | None,
) -> Inputs:
    """Add the market data to positions that are read, or raise every problem of both."""
    problems = [*portfolio.problems, *needing_prices(portfolio, data)]
    until = last_day = min(filter(None, (data.dataend, as_of)), default=None)
    if portfolio.date_is_open and not data.history_file:
        # The export's date is judged by the last price, so a download must not stop at as_of.
        until = data.dataend
    if portfolio.positions:
        config, read = data.model_copy(update={"dataend": until}), portfolio
        needs = [need for spec in params.specs for need in spec.needs]
        watched = watched_positions(data, params, read.positions)

        def load(held: Portfolio) -> Quotes:
            positions = (*held.positions, *watched.values())
            return load_quotes(config, positions, (*held.locations, *watched), source, needs)

        try:
            credit = series_for(config, read.positions, source)
            needs += [Need("spread", column) for column in credit.values()]
            quotes = load(read)
            read = with_export_date(read, data, quotes, as_of)
            portfolio = without_underliers_prices(read, data, quotes.prices, as_of)
            if portfolio is not read:
                # Without their prices, the options may need a file of volatilities.
                quotes = load(portfolio)
            if source.has_frame:
                doubts = check_suffixes(portfolio.positions, quotes.conventions)
                quotes = replace(quotes, findings=[*quotes.findings, *doubts])
            quotes = replace(quotes, provenance=provenance_of(quotes.series, last_day or date.max))
            quotes, histories = completed(quotes, config, source, _longest_window(params))
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    quotes, histories = sampled(quotes, histories, portfolio.positions)
    return Inputs(data, params, as_of, portfolio, quotes, histories, source, credit)


def make_task(params: ParamConfig, rows: range) -> Task:
    """Return what to forecast on these rows of the calendar: horizon, levels and seed."""
    risk = params.risk_config
    return Task(rows, risk.horizon, risk.var_percentile, risk.es_percentile, params.seed)


def set_up(inputs: Inputs, last_only: bool = False) -> Setup:
    """Align and check the inputs, and choose the dates: with `last_only`, just the last."""
    dates = calendar(inputs)
    positions, mark_findings = _with_marks(inputs)
    inputs, positions = _with_credit(inputs, positions)
    data, params, quotes, portfolio = inputs.data, inputs.params, inputs.quotes, inputs.portfolio
    periods = build_periods(positions, dates, data.total_position)
    aligned = align(quotes.series, quotes.conventions, dates)
    histories, over = inputs.histories, np.zeros_like(aligned.observed)
    if histories.ends:
        unchecked = aligned.market(aligned.values)
        periods = settled(periods, unchecked, histories.ends)
        over = after_end(unchecked, histories.ends)
    _require_fresh(inputs, periods[-1], aligned)
    schedule = ForecastSchedule(aligned, periods, params.specs)
    try:
        rows = schedule.forecast_rows(params.risk_config, params.origin)
    except InputError:
        # Weekly prices seldom fill a window of days, and more of them would not help.
        names = listing(list(quotes.dating(positions)), 3)
        require_frequency(dates, quotes.source, names, data.sampling)
        raise
    task, window = make_task(params, rows[-1:] if last_only else rows), _longest_window(params)
    in_use = schedule.in_use(task.rows, task.horizon) & ~over
    rules = () if last_only else params.rules
    if rules:
        in_use |= backtests_use(params, aligned, periods, rows[-1]) & ~over
    watched = watched_positions(data, params, positions)
    require_usable(data, watched, histories.ends, dates[rows[-1]].item())
    watched_until = needed_until(watched.values(), aligned)
    in_use[watched_until > 0, max(rows[-1] - window, 0) : rows.stop] = True

    checker = Checker(data.max_gap_days, data.accept_jumps, calendar=data.calendar)
    checker.window = dates[max(rows[-1] - window, 0) : task.rows.stop]
    used = dates[in_use.any(axis=0)] if in_use.any() else dates[task.rows]
    if data.sampling.daily:
        checker.check_calendar(used, quotes.source, list(quotes.dating(positions)))
    until = np.maximum(schedule.needed_until, watched_until)
    market = aligned.market(checker.clean(without_lag(aligned), in_use, until))
    checker.raise_errors()

    book = Book(periods, histories.marked(market), params.periods_per_year)
    data, book, duration_findings = with_durations(data, params, book, rows[-1], inputs.source)
    require_history(watched, book, rows[-1], window)
    for rule in rules:
        if isinstance(rule, Frtb):
            # A misspelt factor stops the run before anything is forecast.
            given_horizons(rule.liquidity_horizons, book.market, params.origin)
    nav, nav_findings = net_asset_value(data, params, book, rows[-1], inputs.source)
    reliance = Reliance(histories, book, task, window)
    findings = [*data.findings, *portfolio.findings]
    checked = _reconciled(inputs, positions, book)
    # Among equals, a mismatch with the file comes first, and an agreement after how it was read.
    findings = findings + checked if notes_of(checked) else checked + findings
    findings += [*quotes.findings, *checker.findings]
    findings += lag_notes(quotes.series, dates[rows[-1]].item())
    wanted = min(params.risk_config.end or date.max, inputs.as_of or date.max)
    findings += caveats.date_warnings(portfolio, wanted, book, task)
    findings += caveats.horizon_warnings(quotes, book, task)
    findings += vega_warnings(book, params.specs, task) + mark_findings + duration_findings
    findings += credit_findings(book, rows[-1], inputs.credit)
    findings += check_names(params, positions, quotes, book)
    findings += calendar_notes(quotes.prices, data.calendar) if data.sampling.daily else []
    findings += caveats.approximations(positions, book, task)
    findings += reliance.findings + nav_findings + nav_doubts(data, positions, book, rows[-1], nav)

    return Setup(
        data=data,
        params=params,
        as_of=inputs.as_of,
        positions=positions,
        book=book,
        task=task,
        excluded=portfolio.excluded,
        damage=tuple(checker.left_out),
        findings=distinct(findings),
        histories=histories,
        nav=nav,
        source=inputs.source,
        portfolio=portfolio,
        export_date=portfolio.day,
        provenance=tuple(
            dict.fromkeys([*quotes.provenance, *behind_durations(book, inputs.source)])
        ),
    )


def _reconciled(inputs: Inputs, positions: tuple[Position, ...], book: Book) -> list[Finding]:
    """The file's own values go with its own date, whatever as_of is."""
    export, quotes, market = inputs.portfolio.export, inputs.quotes, book.market
    if not export or not (export.values.amounts or export.prices.amounts):
        return []
    if inputs.as_of:
        aligned = align(quotes.series, quotes.conventions, calendar(replace(inputs, as_of=None)))
        market = aligned.market(aligned.values)
    return reconcile(inputs.portfolio, positions, market, book.tradedays, inputs.as_of)


def _with_marks(inputs: Inputs) -> tuple[tuple[Position, ...], list[Finding]]:
    """A price goes with its own date, or with the last of the market data, whatever as_of is."""
    data, positions, quotes = inputs.data, inputs.portfolio.positions, inputs.quotes
    if not any(position.marked for position in positions):
        return positions, []
    dates = calendar(replace(inputs, as_of=None))
    aligned = align(quotes.series, quotes.conventions, dates)
    in_use = np.zeros_like(aligned.observed)
    for row, indices in mark_rows(positions, dates).items():
        in_use[:, row] = needed_until((positions[index] for index in indices), aligned) > row
    checker = Checker(data.max_gap_days, data.accept_jumps, calendar=data.calendar)
    checked = checker.clean(without_lag(aligned), in_use, np.full(len(in_use), len(dates)))
    checker.raise_errors()
    for column, row in np.argwhere(in_use & np.isnan(checked))[:1]:
        factor = aligned.factors[column]
        raise InputError(
            f"{quotes.series[factor].source}: {factor.title} has no value on {dates[row]}, which "
            "the positions' prices go with. Add it, or remove those prices."
        )
    market = aligned.market(checked)
    implied = with_implied_terms(positions, market, inputs.params.periods_per_year)
    return implied, mismatched_marks(positions, market) + spent_marks(positions, dates)


def _with_credit(
    inputs: Inputs, positions: tuple[Position, ...]
) -> tuple[Inputs, tuple[Position, ...]]:
    """Spreads are judged on their prices' dates. An index that nothing then follows is dropped."""
    if not inputs.credit:
        return inputs, positions
    quotes = inputs.quotes
    aligned = align(quotes.series, quotes.conventions, calendar(replace(inputs, as_of=None)))
    market = aligned.market(aligned.values)
    positions = with_credit(positions, inputs.credit, market, inputs.data.total_position)
    used = {need for position in positions for need in position.needs(quotes.conventions)}
    series = {f: one for f, one in quotes.series.items() if f.kind != "spread" or f.need in used}
    return replace(inputs, quotes=replace(quotes, series=series)), positions


def calendar(inputs: Inputs) -> DateArray:
    """Return the book's dates that are in range, in rising order."""
    series = inputs.quotes.dating(inputs.portfolio.positions)
    held = ((position.date, position.priced) for position in inputs.portfolio.positions)
    if inputs.data.sampling.daily:
        known = book_dates(series, held, inputs.data.calendar)
    else:
        known = union_dates(series.values())
    first, last = np.datetime64(inputs.data.datastart or date.min), np.datetime64(inputs.last_day)
    dates = known[known.searchsorted(first) : known.searchsorted(last, side="right")]
    if not len(dates):
        span = f"run from {known[0]} to {known[-1]}" if len(known) else "are all blank"
        raise InputError(
            f"{inputs.quotes.source}: the prices of {listing(list(series), 3)} "
            f"{span}, so none is in range. Check datastart, dataend and --as-of."
        )
    return dates


def _require_fresh(inputs: Inputs, latest: Period, aligned: Aligned) -> None:
    if (limit := inputs.data.max_age_days) is not None:
        quotes, today = inputs.quotes, inputs.as_of or date.today()
        live = [position for position in latest.positions if (position.ends or today) >= today]
        needs = {need for position in live for need in position.needs(quotes.conventions)}
        held = {
            factor.title: series
            for factor, series in quotes.series.items()
            if factor.kind == "fx" or factor.need in needs
        }
        require_fresh(held, inputs.last_day, today, limit)
        require_moving(aligned, needs, today, limit)
