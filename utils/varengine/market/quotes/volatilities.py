"""Implied volatilities: one series for an underlier, or one for each tenor."""

from dataclasses import replace
from typing import Literal

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.config.market import MarketConfig
from varengine.market.factors import BY_COLUMN, Need
from varengine.market.files.price_file import as_fractions
from varengine.market.series import Series, side_by_side
from varengine.market.sources.source import MarketSources
from varengine.pricing.rates.curves import variance_weights

Loaded = tuple[dict[float | None, Series], list[Finding]]


def read_volatility(config: MarketConfig, need: Need, source: MarketSources) -> Loaded:
    """A series for each tenor in years, as fractions, and the findings."""
    if need.file == BY_COLUMN:
        found, findings = read_columns(config, [need.name], source, "vol_index", "percent")
        return {None: found[need.name]}, findings
    if need.file:
        return _own_file(config, need, source)
    given = config.volatilities[need.name]
    names: dict[float | None, str] = (
        {None: given} if isinstance(given, str) else dict(given.items())
    )
    found, findings = read_columns(config, list(names.values()), source, "volatilities")
    if len(names) == 1:
        return {tenor: found[name] for tenor, name in names.items()}, findings
    tenors = sorted(tenor or 0.0 for tenor in names)
    columns = _without_holes(np.array(tenors), [found[names[tenor]] for tenor in tenors])
    return dict(zip(tenors, columns, strict=True)), findings


def read_columns(
    config: MarketConfig,
    names: list[str],
    source: MarketSources,
    key: str,
    unit: Literal["percent"] | None = None,
) -> tuple[dict[str, Series], list[Finding]]:
    """Of volatility_file, or else of the price source. `key` is the setting that names them."""
    needs = [Need("vol", name, BY_COLUMN) for name in names]
    catalog = source.levels(config, needs, "volatility_file", "volatilities")
    found = catalog.find(names, lone=bool(config.volatility_file))
    for name in (name for name in names if name not in found):
        fix = "Correct it" if config.volatility_file else "Correct it, or set volatility_file"
        raise InputError(f"{key}: {catalog.explain_missing(name)} {catalog.contents} {fix}.")
    series = {
        name: as_fractions(
            replace(one, name=name, closes=None, splits={}, currency=None),
            config.volatility_unit or unit,
            "volatility_unit",
        )
        for name, one in found.items()
    }
    return series, catalog.doubts(found)


def _own_file(config: MarketConfig, need: Need, source: MarketSources) -> Loaded:
    catalog = source.ask(need.file, [need], config)
    found = catalog.find([need.name], lone=True)
    if not found:
        raise InputError(
            f"{catalog.explain_missing(need.name)} {catalog.contents} Add its "
            "volatilities, or name the column with option_config.implied_vol_column."
        )
    series = as_fractions(found[need.name], config.option_config.implied_vol_unit)
    return {None: replace(series, name=need.name)}, catalog.doubts(found)


def _without_holes(tenors: FloatArray, columns: list[Series]) -> list[Series]:
    """A missing tenor is read off the others, and its coming or going is no move."""
    dates, quotes = side_by_side(columns)
    for one, column in zip(columns, quotes.T, strict=True):
        if np.isnan(column).all():
            raise InputError(f"{one.source}: {one.name} is blank. Take it out of volatilities.")
    sound = (quotes > 0) & (quotes < np.inf)
    rows = np.flatnonzero(sound.any(axis=1))
    known = np.where(sound, quotes, np.nan)[rows]
    shared = sound[rows[1:]] & sound[rows[:-1]]
    before, after = (_filled(tenors, np.where(shared, q, np.nan)) for q in (known[:-1], known[1:]))
    levels, linked = quotes.copy(), quotes.copy()
    levels[rows] = _filled(tenors, known)
    growth = np.cumprod(np.nan_to_num(after / before, nan=1.0), axis=0)
    linked[rows] = levels[rows[:1]] * np.vstack([np.ones(len(tenors)), growth])
    # Left in place, so that the checks name it.
    damaged = ~sound & ~np.isnan(quotes)
    linked[damaged] = quotes[damaged]
    return [
        replace(one, dates=dates, values=linked[:, k].copy(), closes=levels[:, k].copy())
        for k, one in enumerate(columns)
    ]


def _filled(tenors: FloatArray, quotes: FloatArray) -> FloatArray:
    filled, present = quotes.copy(), ~np.isnan(quotes)
    for has in np.unique(present, axis=0):
        if has.any() and not has.all():
            rows = (present == has).all(axis=1)
            weights = variance_weights(tenors[has], tenors)
            filled[rows] = np.sqrt(quotes[np.ix_(rows, has)] ** 2 @ weights.T)
    return filled
