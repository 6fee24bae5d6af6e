"""Tests of the assumptions behind the models: normality, independence and constant variance."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk.result_table import (
    TOLERANCE,
    ResultColumn,
    Rows,
    result_table,
)
from varengine.analysis.risk.review import Review
from varengine.base.arrays import DateArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.text import name_key, suggest
from varengine.book.book import Book
from varengine.config.settings import DiagnosticsConfig

SIGNIFICANCE = 0.05
MIN_RETURNS = 20
MIN_GROUP = 5
"""With fewer returns than these, a series is not tested, and a month or block is left out."""
SHAPIRO_LIMIT = 5000
"""Royston's (1995) approximation to the p-value was fitted up to this size."""

_NORMAL = ("The returns are not normal, so normal models misjudge the tails", "normality")
_EQUAL = "a constant variance"


_DIAGNOSTICS = {
    "series": ResultColumn("Series"),
    "test": ResultColumn("Test"),
    "statistic": ResultColumn("Statistic", "auto"),
    "p_value": ResultColumn("p-value", "p"),
    "sentence": ResultColumn("At 5% significance", "prose", saved=False),
}


@dataclass(frozen=True)
class Returns:
    """Daily simple returns, and the prices that start a day before them."""

    name: str
    dates: DateArray
    values: FloatArray
    prices: FloatArray

    @property
    def varies(self) -> bool:
        return len(self.values) >= MIN_RETURNS and bool(self.values.std() > 1e-12)

    def autocorrelations(self, lags: int) -> tuple[FloatArray, FloatArray]:
        """Of the returns and of their absolute values, from lag 1."""
        from statsmodels.tsa.stattools import acf

        lags = min(lags, len(self.values) // 2)
        with warnings.catch_warnings(action="ignore"):
            return acf(self.values, nlags=lags)[1:], acf(np.abs(self.values), nlags=lags)[1:]

    def normal_quantiles(self) -> FloatArray:
        """Where the sorted returns would lie if they followed the fitted normal."""
        from scipy.stats import norm

        ranks = (np.arange(len(self.values)) + 0.5) / len(self.values)
        return np.asarray(norm.ppf(ranks, self.values.mean(), self.values.std(ddof=1)))

    def normal_density(self) -> tuple[FloatArray, FloatArray]:
        from scipy.stats import norm

        grid = np.linspace(self.values.min(), self.values.max(), 400)
        return grid, norm.pdf(grid, self.values.mean(), self.values.std(ddof=1))


def return_series(review: Review) -> list[Returns]:
    """Return the portfolio's P&L over its gross exposure, and the chosen tickers' returns."""
    book, settings = review.book, review.params.diagnostic_settings or DiagnosticsConfig()
    forecast, window = review.models[0].task.rows, max(m.spec.window for m in review.models)
    rows = range(forecast.start - window, forecast.stop - 1)
    pnl = np.empty(len(rows))
    # Before the first dated holdings, the first ones stand in.
    earlier = np.arange(rows.start, book.periods[0].start)
    blocks = [block for period in book.periods for block in book.blocks(period, rows, len(rows))]
    for block in filter(len, [earlier, *blocks]):
        held = book.hold(block)
        gross = np.where(held.gross > 0, held.gross, np.inf)
        pnl[block - rows.start] = book.realised_pnl(held, 1) / gross
    dates = book.dates[rows.start + 1 : rows.stop + 1]
    series, columns = [_returns("portfolio", dates, pnl, 100.0)], book.market.named("price")
    for ticker in chosen_tickers(book, settings):
        levels = book.market.history[rows.start : rows.stop + 1, columns[ticker]]
        start = levels[np.isfinite(levels).argmax()]
        series.append(_returns(ticker, dates, levels[1:] / levels[:-1] - 1, start))
    return series


def chosen_tickers(book: Book, settings: DiagnosticsConfig) -> list[str]:
    """Return the tickers to test, as the market spells them. One that is not held is an error."""
    prices = book.market.named("price").items()
    held = {name_key(name): name for name, column in prices if not book.market.absolute[column]}
    if isinstance(settings.tickers, bool):
        return list(held.values()) if settings.tickers else []
    for ticker in settings.tickers:
        if name_key(ticker) not in held:
            raise InputError(
                f"diagnostics.tickers names {ticker}, which the book does not hold, or which has "
                f"no returns.{suggest(ticker, held.values())}"
            )
    return list(dict.fromkeys(held[name_key(ticker)] for ticker in settings.tickers))


def _returns(name: str, dates: DateArray, values: FloatArray, start: float) -> Returns:
    known = np.isfinite(values)
    return Returns(name, dates[known], values[known], start * np.cumprod(1 + values[known]))


def _diagnose(returns: Returns, settings: DiagnosticsConfig) -> list[tuple[Any, ...]]:
    if not returns.varies:
        reason = f"The tests need at least {MIN_RETURNS} returns that are not all the same."
        return [(returns.name, "all", np.nan, np.nan, reason)]
    rows = []
    for test, run, rejected, assumption in _tests(returns, settings):
        with warnings.catch_warnings(action="ignore"):
            statistic, p_value = map(float, tuple(run())[:2])
        if np.isnan(p_value):
            sentence = "There is too little data for this test."
        else:
            sentence = (
                f"{rejected}." if p_value < SIGNIFICANCE else f"No evidence against {assumption}."
            )
        if test == "shapiro_wilk" and len(returns.values) > SHAPIRO_LIMIT:
            sentence += f" The p-value is approximate beyond {SHAPIRO_LIMIT:,} returns."
        rows.append((returns.name, test, statistic, p_value, sentence))
    return rows


def anderson_darling(values: FloatArray) -> tuple[float, float]:
    """A^2, with D'Agostino and Stephens's (1986) p-value for an estimated mean and variance.

    statsmodels' statistic overflows on a gain of eight deviations, and scipy's p stops at 1%.
    """
    from scipy import stats

    statistic, size = float(stats.anderson(values).statistic), len(values)
    a = statistic * (1 + 0.75 / size + 2.25 / size**2)
    if a < 0.2:
        return statistic, 1 - math.exp(-13.436 + 101.14 * a - 223.73 * a**2)
    if a < 0.34:
        return statistic, 1 - math.exp(-8.318 + 42.796 * a - 59.938 * a**2)
    if a < 0.6:
        return statistic, math.exp(0.9177 - 4.279 * a - 1.38 * a**2)
    return statistic, math.exp(1.2937 - 5.709 * a + 0.0186 * a**2) if a <= 13 else 0.0


def _tests(
    returns: Returns, settings: DiagnosticsConfig
) -> Iterator[tuple[str, Callable[[], Any], str, str]]:
    """Each test's name and function, what a rejection means, and what it assumes."""
    from scipy import stats
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import adfuller

    values, dates = returns.values, returns.dates
    months = dates.astype("datetime64[M]")
    labels, starts = np.unique(months, return_index=True)
    by_month = np.split(values, starts[1:])
    lags = min(settings.lags, len(values) // 2)

    def ljung_box(series: FloatArray) -> Any:
        return acorr_ljungbox(series, lags=[lags]).iloc[0]

    def compare(test: Callable[..., Any], groups: list[FloatArray]) -> Any:
        groups = [group for group in groups if len(group) >= MIN_GROUP]
        return test(*groups, center="median") if len(groups) > 1 else (np.nan, np.nan)

    yield "shapiro_wilk", partial(stats.shapiro, values), *_NORMAL
    yield "jarque_bera", partial(stats.jarque_bera, values), *_NORMAL
    yield "anderson_darling", partial(anderson_darling, values), *_NORMAL
    yield (
        "ljung_box",
        partial(ljung_box, values),
        f"The returns are autocorrelated within {lags} lags, so square-root scaling is doubtful",
        "uncorrelated returns",
    )
    yield (
        "ljung_box_absolute",
        partial(ljung_box, np.abs(values)),
        "Large moves come in clusters, so a model that follows volatility will do better",
        "independent sizes of moves",
    )
    groupings = {
        "blocks": (
            np.array_split(values, settings.blocks),
            f"among {settings.blocks} blocks of time",
        ),
        "monthly": (by_month, "from month to month"),
    }
    if settings.split_date:
        cut = dates.searchsorted(np.datetime64(settings.split_date))
        groupings["split"] = (np.split(values, [cut]), f"before and from {settings.split_date}")
    for grouping, (groups, where) in groupings.items():
        for name, test in (("levene", stats.levene), ("fligner_killeen", stats.fligner)):
            run = partial(compare, test, groups)
            yield f"{name}_{grouping}", run, f"The variance differs {where}", f"{_EQUAL} {where}"
    yield (
        "adf",
        lambda: adfuller(values, regression="c", autolag="AIC"),
        "The returns have no unit root, as the models assume",
        "a unit root, which would make the returns unfit for these models",
    )
    for label, group in zip(labels, by_month, strict=True):
        if len(group) >= MIN_GROUP and group.std() > 0:
            rejected = f"The returns of {label} are not normal"
            yield f"shapiro_wilk_{label}", partial(stats.shapiro, group), rejected, "normality"


def _tolerances(rows: pd.DataFrame) -> FloatArray:
    """Fligner-Killeen ranks distances from a median, of which two tie but for rounding."""
    return np.where(rows["test"].str.startswith("fligner"), 1e-4, TOLERANCE)


@result_table(
    "diagnostics",
    _DIAGNOSTICS,
    keys=("series", "test"),
    tolerance=_tolerances,
    saved_if=lambda review: bool(review.params.diagnostic_settings),
)
def diagnostics_table(review: Review) -> Rows:
    """Tests of the returns behind the forecasts, with a plain sentence for each result."""
    settings = review.params.diagnostic_settings or DiagnosticsConfig()
    return [row for series in review.cached(return_series) for row in _diagnose(series, settings)]
