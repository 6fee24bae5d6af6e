"""The last date and the window that an export's date and its market data allow."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from varengine.base.errors import InputError
from varengine.engine.credit import series_for
from varengine.market.factors import Need
from varengine.market.quotes.gather import load_quotes
from varengine.market.series import Series
from varengine.market.sources.source import MarketSources
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import Portfolio
from varengine.workflows.onboarding.rows import needs_curves

WEEK, _YEAR = 7, 365
"""Days by which market data may outlast an export: a book of bonds matures, and shares do not."""


def until(series: Series, end: date | None) -> Series:
    """Return the series with no value after a date."""
    late = series.dates > np.datetime64(end or date.max)
    return replace(series, values=np.where(late, np.nan, series.values)) if late.any() else series


def rate_series(config: DataConfig, portfolio: Portfolio, source: MarketSources) -> list[Series]:
    """Return the curves and spreads that the book needs. A run's own checks name any fault."""
    if (config.curves or config.real_curves) and needs_curves(portfolio):
        with suppress(InputError):
            held = [p for p in portfolio.positions if not p.priced]
            if not (config.fx_file or source.offline(config)):
                held = [p for p in held if p.currency in (None, config.base_currency)]
            spreads = [Need("spread", name) for name in series_for(config, held, source).values()]
            quotes = load_quotes(config, held, [""] * len(held), source, spreads)
            return [one for factor, one in quotes.series.items() if not factor.traits.traded]
    return []


def _ends(series: Iterable[Series]) -> list[date]:
    known = (one.dates[~np.isnan(one.values)] for one in series)
    return [dates[-1].item() for dates in known if len(dates)]


def last_date(
    portfolio: Portfolio, prices: Iterable[Series] | None, rates: Sequence[Series]
) -> tuple[date, str] | None:
    """Return the date on which to stop and why, unless the last of the market data will do.

    `prices` is None if they are yet to be downloaded.
    """
    ends = _ends(rates)
    if prices is None and not rates:
        return None
    latest = date.today() if prices is None else max([*_ends(prices), *ends], default=date.min)
    written = portfolio.export.written if portfolio.export and portfolio.date_is_open else None
    late = written and (latest - max(written.readings)).days > (WEEK if rates else _YEAR)
    if written and late and len(written.readings) == 1:
        return written.readings[0], "the export's own date"
    if ends and (latest - min(ends)).days > WEEK:
        return min(ends), "where the first of the curves and spreads ends"
    return None
