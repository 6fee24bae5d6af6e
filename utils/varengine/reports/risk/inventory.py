"""What was read from the market data sources."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from varengine.base.arrays import runs
from varengine.market.factors import KINDS
from varengine.market.quotes.gather import Quotes
from varengine.market.series import Series, union_dates
from varengine.reports.render.tables import Layout, ReportTable

_LAYOUT: Layout = {
    "name": ("Ticker", "text"),
    "first": ("First date", "date"),
    "last": ("Last date", "date"),
    "count": ("Prices", "count"),
    "value": ("Last price", "auto"),
    "currency": ("Currency", "text"),
    "gaps": ("Days in gaps", "count"),
    "longest": ("Longest gap", "count"),
}


def _all_series(quotes: Quotes) -> Iterator[tuple[str, Series]]:
    for factor, series in quotes.series.items():
        noun = "" if factor.kind == "price" else KINDS[factor.kind].noun.split()[-1]
        yield f"{factor.label} {noun}".strip(), series


def layouts(quotes: Quotes) -> list[str]:
    """Return a line for each source, which says how it was laid out."""
    return list(dict.fromkeys(f"{s.source}: {s.layout}" for _, s in _all_series(quotes)))


def series_table(quotes: Quotes, first: date | None, last: date) -> ReportTable:
    """Gaps are the book's trading days on which a series that has started has no value."""
    calendar, rows = union_dates([*(quotes.prices or quotes.series).values(), *quotes.spare]), []
    start, end = np.datetime64(first or date.min), np.datetime64(last)
    for name, series in _all_series(quotes):
        known = ~np.isnan(series.values) & (series.dates >= start) & (series.dates <= end)
        dates = series.dates[known]
        row: dict[str, object] = {"name": name, "currency": quotes.conventions.currencies.get(name)}
        if len(dates):
            expected = calendar[(calendar >= dates[0]) & (calendar <= dates[-1])]
            lengths = np.diff(runs(~np.isin(expected, dates)), axis=0)
            row |= {"first": dates[0].item(), "last": dates[-1].item(), "count": len(dates)}
            levels = (
                series.values if name in quotes.prices or series.closes is None else series.closes
            )
            row |= {"value": levels[known][-1], "gaps": lengths.sum()}
            row["longest"] = lengths.max(initial=0)
        rows.append(row)
    return ReportTable.of("Series", pd.DataFrame(rows), _LAYOUT)
