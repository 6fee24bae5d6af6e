"""Credit spreads."""

import re
from dataclasses import replace

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.base.text import listing
from varengine.config.credit import GRADE_OF_RATING, HIGH_YIELD, INVESTMENT_GRADE
from varengine.config.market import MarketConfig
from varengine.config.sources import FRED
from varengine.market.factors import Need
from varengine.market.files.rate_units import in_fractions, screened, spread_unit
from varengine.market.series import Series
from varengine.market.sources.source import MarketSources

_FRED = {
    "BAMLC0A0CM": INVESTMENT_GRADE, "BAMLH0A0HYM2": HIGH_YIELD,
    "BAMLC0A1CAAA": "AAA", "BAMLC0A2CAA": "AA", "BAMLC0A3CA": "A", "BAMLC0A4CBBB": "BBB",
    "BAMLH0A1HYBB": "BB", "BAMLH0A2HYB": "B", "BAMLH0A3HYC": "CCC",
}  # fmt: skip
"""The ids of ICE BofA's US corporate option-adjusted spreads."""
_CLASS_OF_NAME = {
    **_FRED,
    **{rating: rating for rating in GRADE_OF_RATING},
    **dict.fromkeys(("IG", "INVESTMENTGRADE"), INVESTMENT_GRADE),
    **dict.fromkeys(("HY", "HIGHYIELD"), HIGH_YIELD),
}
_IDLE_WORDS = {"OAS", "SPREAD", "SPREADS", "INDEX", "US", "CORP", "CORPORATE", "BP", "BPS", "PCT"}


def credit_class(column: str) -> str | None:
    """Return the grade or rating that a column's name says it is the spread of, as HY_OAS does."""
    words = re.findall(r"[A-Z0-9+]+", column.upper())
    return _CLASS_OF_NAME.get("".join(word for word in words if word not in _IDLE_WORDS))


def credit_series(config: MarketConfig, source: MarketSources) -> dict[str, str]:
    """Return the column of spread_file for each grade and rating that has one.

    They are those that `credit` maps, or else those whose names say what they are.
    """
    if isinstance(config.credit, dict):
        return config.credit
    if not config.spread_file:
        return {}
    if config.spread_file == FRED:
        return {known: name for name, known in _FRED.items()}
    catalog = source.ask(config.spread_file, [Need("spread", name) for name in _FRED], config)
    classes = ((credit_class(one.name), one.name) for one in reversed(catalog.series))
    return {known: column for known, column in classes if known}


def read_spread(
    config: MarketConfig, column: str, source: MarketSources, whose: str = "the position's spread"
) -> tuple[Series, list[Finding]]:
    """A column of spread_file as fractions, and the findings. `whose` is what names it."""
    if not config.spread_file:
        raise InputError(
            f"{config.origin}: a position's spread is the column {column}, but there is no "
            "spread_file. Set spread_file, or give the spread as a number, such as 0.012."
        )
    catalog = source.ask(config.spread_file, [Need("spread", column)], config)
    found = catalog.find([column], lone=True)
    if not found:
        raise InputError(
            f"{catalog.explain_missing(column)} Set {whose} to one of its columns: "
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
