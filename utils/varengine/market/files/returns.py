"""Files of simple returns, compounded into indices that stand in for prices."""

from dataclasses import replace

import numpy as np

from varengine.base.arrays import DateArray
from varengine.base.findings import note
from varengine.config.market import MarketConfig
from varengine.market.calendars.periods import periods_later
from varengine.market.series import MAD_TO_SIGMA, Catalog, Series, spacing

_MOST_AS_FRACTION, _LEAST_AS_PERCENT = 1.2, 3.0
"""Yearly volatilities, in the file's own numbers. Between them, either unit is plausible."""
_START = 100.0
"""The first level of each index."""


def compounded(catalog: Catalog, config: MarketConfig) -> Catalog:
    """Turn each column of returns into an index. An unsafe one is refused only if it is used."""
    sizes = [_yearly_size(one) for one in catalog.series]
    by_source: dict[str, list[float]] = {}
    for one, size in zip(catalog.series, sizes, strict=True):
        if size and not one.had_percent_signs and not _looks_like_prices(one):
            by_source.setdefault(one.source, []).append(size)
    units = {source: _unit(float(np.median(own))) for source, own in by_source.items()}
    series, notes = [], []
    for one, size in zip(catalog.series, sizes, strict=True):
        unit: str | None = config.return_unit or units.get(one.source)
        if one.had_percent_signs or not size:
            series.append(_index(one, 1.0))
        elif _looks_like_prices(one):
            problem = (
                "is never negative, so it looks like prices or like 1 + return. Give simple "
                'returns, or set history_kind to "prices".'
            )
            series.append(_refused(one, problem))
        elif not config.return_unit and (unit is None or _unit(size) not in (unit, None)):
            problem = (
                f"has returns that could be fractions (a yearly volatility of {size:.0%}) or "
                f'percent ({size / 100:.2%}). Set return_unit to "fraction" or "percent".'
            )
            series.append(_refused(one, problem))
        else:
            series.append(_index(one, 100.0 if unit == "percent" else 1.0))
            words = "in percent" if unit == "percent" else "as fractions"
            notes.append(f"{one.source} is read as simple returns, {words}.")
    findings = (note("read-as-returns", text) for text in dict.fromkeys(notes))
    return replace(catalog, series=tuple(series), findings=(*catalog.findings, *findings))


def _yearly_size(series: Series) -> float:
    moved = np.isfinite(series.values) & (series.values != 0)
    if not moved.any():
        return 0.0
    per_year = spacing(series.dates[~np.isnan(series.values)]).per_year
    return float(MAD_TO_SIGMA * np.median(np.abs(series.values[moved])) * per_year**0.5)


def _unit(size: float) -> str | None:
    if size <= _MOST_AS_FRACTION:
        return "fraction"
    return "percent" if size >= _LEAST_AS_PERCENT else None


def _looks_like_prices(series: Series) -> bool:
    known = series.values[~np.isnan(series.values)]
    return len(known) >= 12 and bool(known.min() > 0 and np.median(known) > 0.7)


def _refused(series: Series, problem: str) -> Series:
    known = ~np.isnan(series.values)
    faults = [(day, problem) for day in series.dates[known].tolist()]
    return replace(_index(replace(series, values=0 * series.values), 1.0), faults=faults)


def _index(series: Series, divisor: float) -> Series:
    """It starts a period before the first return, so that this one counts too."""
    known = np.flatnonzero(~np.isnan(series.values))
    if not len(known):
        return series
    dates, values = series.dates, np.full(len(series.dates), np.nan)
    growth = 1 + series.values[known] / divisor
    impossible = [
        (day, f"has a return below -100% on {day}. Correct it, or set return_unit.")
        for day in dates[known[growth < 0]].tolist()
    ]
    impossible += [
        (day, f"has -99.99 on {day}, which usually marks a missing return. Leave it blank.")
        for day in dates[series.values == -99.99].tolist()
    ]
    values[known] = _START * np.cumprod(np.where(growth < 0, 1.0, growth))
    if known[0]:
        values[known[0] - 1] = _START
    else:
        dates, values = np.append(_date_before(dates), dates), np.append(_START, values)
    return Series(
        name=series.name,
        source=series.source,
        dates=dates,
        values=values,
        faults=[*series.faults, *impossible],
        named=series.named,
        origin=series.origin,
        layout=f"{series.layout}, as returns",
    )


def _date_before(dates: DateArray) -> DateArray:
    if not (frequency := spacing(dates)).daily:
        return periods_later(dates[:1], -1, frequency)
    if np.is_busday(dates[:7]).all():
        return np.busday_offset(dates[:1], -1)
    return dates[:1] - 1
