"""The history that a rule needs, and why a book may lack it."""

from collections.abc import Sequence

import numpy as np

from varengine.base.arrays import BoolArray
from varengine.base.text import listing, plural
from varengine.book.book import Book
from varengine.book.ledger import Period
from varengine.market.history.alignment import Aligned
from varengine.market.remedies import for_late_start
from varengine.methods.param_config import ParamConfig
from varengine.methods.schedule import ForecastSchedule
from varengine.methods.spec import ModelSpec

YEAR = 250
"""In the rules' own trading days."""


class NotTestedError(Exception):
    """Its message gives the reason and the fix."""


def backtest_rows(row: int) -> range:
    """The last year's forecast dates, whose one-day P&L is known on a row."""
    return range(row - YEAR, row)


def backtests_use(
    params: ParamConfig, aligned: Aligned, periods: Sequence[Period], row: int
) -> BoolArray:
    """Return a factors x dates mask of the prices that the rules' backtests use.

    One that lacks history is not run, and uses none.
    """
    used, rows = np.zeros_like(aligned.observed), backtest_rows(row)
    for rule in params.rules if aligned.conventions.config.sampling.daily else ():
        schedule = ForecastSchedule(aligned, periods, [params.spec_named(rule.model)])
        if schedule.can_forecast(rows):
            used |= schedule.in_use(rows, 1)
    return used


def require_window(book: Book, spec: ModelSpec, years: int) -> None:
    # Years are longer where weekends trade too.
    days = years * (book.tradedays if years > 1 and book.tradedays > 300 else YEAR)
    if spec.window < days:
        raise NotTestedError(
            f"Model {spec.name} has a window of {spec.window:,} days, and the rule asks for "
            f"{plural(years, 'year')} ({days:,} days). Lengthen it, or name another model in the "
            "rule."
        )


def require_backtest(book: Book, spec: ModelSpec, rows: range) -> None:
    market, dates = book.market, book.dates
    need = f"{YEAR} days of backtest with model {spec.name} need"
    if rows.start < spec.window:
        raise NotTestedError(
            f"{need} {spec.window + YEAR + 1:,} prices, and there are {rows.stop + 1:,}, from "
            f"{dates[0]}. Give more history (see datastart), or shorten the window."
        )
    if rows.start < book.periods[0].start:
        raise NotTestedError(
            f"{need} the positions from {dates[rows.start]}, and the dated positions begin on "
            f"{dates[book.periods[0].start]}. Add earlier holdings."
        )
    # A volatility stands still where it is not known, so only its level on the date is needed.
    windows = np.where(market.may_stand_still & (not spec.insists_on_volatility), 0, spec.window)
    for period in book.periods_in(rows):
        own = np.array([*book.structure(period).columns, *market.columns(*spec.needs)], dtype=int)
        columns = np.setdiff1d([*own, *market.conversion[own]], [-1]).astype(int)
        firsts = max(rows.start, period.start) - windows[columns]
        late = np.isnan(market.values[firsts, columns])
        if late.any():
            factors = [market.factors[column] for column in columns[late]]
            names = list(dict.fromkeys(factor.title for factor in factors))
            fillable = columns[late & market.relative_prices[columns]]
            tickers = [market.factors[column].name for column in fillable]
            proxy = for_late_start(tickers, market.conventions.config.proxies) if tickers else ""
            raise NotTestedError(
                f"{need} the history of {listing(names, 3)} from {dates[firsts[late].min()]}, "
                f"which starts later. Give more history, or shorten the window. {proxy}".strip()
            )
