"""Price and volatility files."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from varengine.base.errors import InputError
from varengine.base.findings import warning, warnings_of
from varengine.base.text import listing
from varengine.config.loading import validate
from varengine.config.market import TableOptions
from varengine.config.sources import SAMPLE
from varengine.market.files.extraction import Extraction
from varengine.market.series import (
    Catalog,
    Series,
    merge,
    not_positive,
    require_frequency,
    require_prices,
    union_dates,
)
from varengine.market.sources.sample import BundledSample
from varengine.tables.dated import locate_dated
from varengine.tables.reader import read_table

FilePath = str | os.PathLike[str]
_EXPECTED = (
    "a header row, then a row for each day with its date, such as 2024-01-31, and its values"
)


def read_catalog(
    file: str,
    options: TableOptions,
    volatility: bool = False,
    percent: bool = False,
    whole: bool = False,
) -> Catalog:
    """Read every series in one file. The flags are those of `Extraction`."""
    if file == SAMPLE:
        return BundledSample().catalog
    path = Path(file)
    table = read_table(path, locate_dated, _EXPECTED, options.sheet, options.encoding)
    name = Path(path.name.removesuffix(".gz")).stem
    return Extraction(table, options, name, volatility, percent, whole).catalog()


def list_tickers(file: str) -> list[str]:
    """Return the tickers that have any price in a file, or in the sample."""
    catalog = read_catalog(file, TableOptions())
    return [series.name for series in catalog.series if not np.isnan(series.values).all()]


def combine(catalogs: Sequence[Catalog] | Mapping[str, Catalog]) -> Catalog:
    """Join a list of files, or a file for each ticker, into one source."""
    if isinstance(catalogs, Mapping):
        catalogs = [_only(ticker, catalog) for ticker, catalog in catalogs.items()]
    if len(catalogs) == 1:
        return catalogs[0]
    unnamed = [s.name for catalog in catalogs for s in catalog.series if not s.named]
    if len(set(unnamed)) < len(unnamed):
        raise InputError(
            "Two price files have the same name and name no ticker. "
            "Set history_file to {ticker: file}."
        )
    return Catalog(
        listing(list(dict.fromkeys(catalog.source for catalog in catalogs)), 3),
        merge(series for catalog in catalogs for series in catalog.series),
        tuple(one for catalog in catalogs for one in catalog.findings),
    )


def _only(ticker: str, catalog: Catalog) -> Catalog:
    series = catalog.find([ticker]).get(ticker)
    doubts = catalog.findings
    if series is None:
        if len(catalog.series) > 1:
            raise InputError(f"{catalog.explain_missing(ticker)} {catalog.contents}")
        (series,) = catalog.series
        if series.named:
            text = f"{catalog.source} holds {series.name}, which is used for {ticker}."
            doubts += (warning("other-ticker", text),)
    return Catalog(catalog.source, (replace(series, name=ticker, named=True),), doubts)


def as_fractions(
    series: Series,
    unit: Literal["percent", "fraction"] | None,
    key: str = "option_config.implied_vol_unit",
) -> Series:
    """Return annual volatilities as fractions, whether the file has 0.3 or 30."""
    known = series.values[series.values > 0]
    if series.had_percent_signs or not len(known):
        return series
    typical = float(np.median(known))
    # A typical volatility is seldom above 200%, or below 4%. Between 2 and 4, either may be meant.
    if unit is None and 2 < typical <= 4:
        raise InputError(
            f"{series.source}: volatilities of about {typical:.3g} could be {typical:.3g}% or "
            f'{typical:.0%}. Set {key} to "percent" or "fraction".'
        )
    unit = unit or ("percent" if typical > 4 else "fraction")
    values = series.values / 100 if unit == "percent" else series.values
    # Above 1,000%, or so far from the rest as to be in the other unit.
    odd = (values > 10) | (series.values > 25 * typical) | (abs(series.values) < typical / 25)
    faults = [
        (day.item(), f"has the volatility {value:.2%} on {day}. Check it, and the column's unit.")
        for day, value in zip(series.dates[odd], values[odd], strict=True)
    ]
    layout = f"{series.layout}, as {'percentages' if unit == 'percent' else 'fractions'}"
    return replace(series, values=values, faults=[*series.faults, *faults], layout=layout)


def read_prices(
    file: FilePath | Sequence[FilePath] | Mapping[str, FilePath],
    *,
    price_column: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Daily prices, with dates down and tickers across, and NaN where there is none.

    `file` and the options mean what they do in data_config. A file that names no ticker gives
    one column, named after the file; {ticker: file} names it.
    """
    given = {"price_column": price_column, "sheet": sheet, "date_order": date_order}
    options = validate(TableOptions, given | {"decimal": decimal, "encoding": encoding})
    if isinstance(file, Mapping):
        catalog = combine({name: read_catalog(os.fspath(f), options) for name, f in file.items()})
    else:
        files = [file] if isinstance(file, str | os.PathLike) else file
        catalog = combine([read_catalog(os.fspath(one), options) for one in files])
    for text in warnings_of(catalog.findings):
        warnings.warn(text, stacklevel=2)
    # A column of text, such as comments, is not a ticker.
    series = [one for one in catalog.series if not np.isnan(one.values).all()] or catalog.series
    dates = union_dates(series)
    values = np.full((len(series), len(dates)), np.nan)
    for row, one in enumerate(series):
        if np.array_equal(one.dates, dates):
            values[row] = one.values
        else:
            known = ~np.isnan(one.values)
            values[row, dates.searchsorted(one.dates[known])] = one.values[known]
    for one, damaged in zip(series, ((values <= 0) | (values == np.inf)).any(axis=1), strict=True):
        if damaged or one.faults:
            _require_sound(one)
    if np.isnan(values).all():
        raise InputError(f"{catalog.source}: every price is blank.")
    require_frequency(dates, catalog.source, listing([one.name for one in series], 3))
    index = pd.DatetimeIndex(dates.astype("datetime64[us]"), name="Date")
    return pd.DataFrame(values.T, index, [one.name for one in series], copy=False)


def _require_sound(series: Series) -> None:
    require_prices(series)
    for _, fault in series.faults[:1]:
        raise InputError(f"{series.source}: {series.name} {fault}")
    for row in np.flatnonzero((series.values <= 0) | np.isinf(series.values))[:1]:
        fault = not_positive("price", series.values[row], series.dates[row])
        raise InputError(f"{series.source}: {series.name} {fault}")
