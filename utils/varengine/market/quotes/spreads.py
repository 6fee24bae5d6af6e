"""Credit spreads."""

from dataclasses import replace

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.base.text import listing
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.files.rate_units import in_fractions, screened, spread_unit
from varengine.market.series import Series
from varengine.market.sources.source import MarketSources


def read_spread(
    config: MarketConfig, column: str, source: MarketSources
) -> tuple[Series, list[Finding]]:
    """A column of spread_file as fractions, and the findings."""
    if not config.spread_file:
        raise InputError(
            f"{config.origin}: a position's spread is the column {column}, but there is no "
            "spread_file. Set spread_file, or give the spread as a number, such as 0.012."
        )
    catalog = source.ask(config.spread_file, [Need("spread", column)], config)
    found = catalog.find([column], lone=True)
    if not found:
        raise InputError(
            f"{catalog.explain_missing(column)} Set the position's spread to one of its columns: "
            f"{listing([one.name for one in catalog.series], 25)}."
        )
    series = found[column] if found[column].named else replace(found[column], name=column)
    if np.isnan(series.values).all():
        problem = series.faults[0][1] if series.faults else "is blank. Fill it, or name another."
        raise InputError(f"{series.source}: {series.name} {problem}")
    unit, doubts = ("", []) if series.had_percent_signs else spread_unit(series, config.spread_unit)
    series = screened(in_fractions(series, unit), "spread", config)
    findings = [*catalog.doubts(found), *doubts]
    return replace(series, closes=None, splits={}, currency=None), findings
