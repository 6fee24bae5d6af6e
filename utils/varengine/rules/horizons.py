"""The liquidity horizon of each risk factor (MAR33.12): as the rule gives it, or assumed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varengine.base.errors import InputError
from varengine.base.text import listing, name_key, suggest
from varengine.book.holdings import Holdings
from varengine.config.credit import GRADE_OF_RATING, INVESTMENT_GRADE
from varengine.instruments.position import Position
from varengine.market.currency import major_unit
from varengine.market.factors import KINDS, Factor
from varengine.market.market import Market
from varengine.market.quotes.spreads import credit_class

# The specified currencies of MAR33.12, for interest rates and for currency pairs.
MAJOR_CURVES = ("EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD")
MAJOR_CURRENCIES = (
    *MAJOR_CURVES, "CHF", "MXN", "CNY", "NZD", "RUB", "HKD", "SGD", "TRY", "KRW", "ZAR", "INR",
    "NOK", "BRL",
)  # fmt: skip
HIGH_YIELD = 0.03
"""A spread above this is taken for high yield, where no rating is known; a judgement."""
COLUMNS = ("kind", "factor", "days", "assumed", "note")


class Horizon(NamedTuple):
    days: int
    assumed_as: str = ""
    """What the factor was taken for. Blank if the rule gives its horizon."""


def given_horizons(given: Mapping[str, int], market: Market, origin: str) -> dict[int, int]:
    """By the market's column. A tenor's own horizon overrides its curve's."""
    named: dict[str, list[int]] = {}
    for kind in KINDS:
        own: dict[str, list[int]] = {}
        for column in np.flatnonzero(market.is_kind(kind)).tolist():
            factor = market.factors[column]
            for name in {factor.name, factor.label}:
                for key in (name, f"{kind}:{name}"):
                    own.setdefault(name_key(key), []).append(column)
        # A name that kinds share means the first: EUR is the exchange rate, and not the curve.
        named = own | named
    found = []
    for name, days in given.items():
        if (key := name_key(name.replace(": ", ":"))) not in named:
            known = list(dict.fromkeys(factor.name for factor in market.factors))
            raise InputError(
                f"{origin}: liquidity_horizons names {name}, but the risk factors are "
                f"{listing(known, 20)}.{suggest(name, known) or ' Correct or remove it.'}"
            )
        found.append((named[key], days))
    found.sort(key=lambda pair: -len(pair[0]))
    return {column: days for columns, days in found for column in columns}


def horizons_of(held: Holdings, given: Mapping[int, int]) -> dict[int, Horizon]:
    """For each factor that moves the holdings, with the exchange rates of foreign prices."""
    structure, market = held.structure, held.structure.market
    users: dict[int, list[Position]] = {}
    for i, column in zip(structure.link_positions, structure.link_columns.tolist(), strict=True):
        users.setdefault(column, []).append(held.positions[i])
    columns = {*held.factors.tolist(), *market.conversion[held.factors].tolist()} - {-1}
    prices = market.named("price")

    def horizon(column: int) -> Horizon:
        if column in given:
            return Horizon(given[column])
        factor, positions = market.factors[column], users.get(column, [])
        if factor.kind == "vol":
            return max(_of_volatility(x, horizon(prices[x.priced or ""]).days) for x in positions)
        return _assumed(factor, positions, float(market.levels[held.rows[0], column]), market)

    return {column: horizon(column) for column in sorted(columns)}


def _assumed(
    factor: Factor, positions: Sequence[Position], level: float, market: Market
) -> Horizon:
    base = market.conventions.base_currency or "USD"
    if factor.kind == "price" and (bond := market.conventions.bond_like(factor.name)):
        if not bond.credit_duration:
            return Horizon(10, "Government bonds in a major currency")
        return _of_credit(bond.spread or "", market) or Horizon(60, "High-yield corporate bonds")
    if factor.kind == "price":
        stock = any(p.follows_stock for p in positions)
        return Horizon(10, "A large stock") if stock else Horizon(20, "A future")
    if factor.kind == "fx":
        major = factor.name in MAJOR_CURRENCIES and base in MAJOR_CURRENCIES
        return Horizon(10, "A major currency pair") if major else Horizon(20, "Another pair")
    if factor.kind == "rate":
        codes = {major_unit(p.currency_in(market.conventions) or base)[0] for p in positions}
        if codes <= {*MAJOR_CURVES, base}:
            return Horizon(10, "The rates of a major currency, or of the base currency")
        return Horizon(20, "Another currency's rates")
    if market.conventions.config.credit and (known := _of_credit(factor.name, market)):
        return known
    if level > HIGH_YIELD:
        return Horizon(60, f"High-yield corporate, since it is {level:.2%}")
    return Horizon(40, f"Investment-grade corporate, since it is {level:.2%}")


def _of_credit(column: str, market: Market) -> Horizon | None:
    """By the grade that `credit`, or else its own name, gives a column of spreads."""
    credit = market.conventions.config.credit
    given = credit.items() if isinstance(credit, dict) else ()
    classes = [key for key, name in given if name_key(name) == name_key(column)]
    if not classes and (named := credit_class(column)):
        classes = [named]
    if not classes:
        return None
    if all(GRADE_OF_RATING.get(one, one) == INVESTMENT_GRADE for one in classes):
        return Horizon(40, f"Investment-grade corporate, as {column} is")
    return Horizon(60, f"High-yield corporate, as {column} is")


def _of_volatility(option: Position, underlier: int) -> Horizon:
    if underlier == 10:
        return Horizon(20, "The volatility of a large stock")
    if underlier < 60 or option.follows_stock:
        return Horizon(60, "The volatility of a small stock, energy or a metal")
    return Horizon(120, "The volatility of another commodity")


def horizons_table(market: Market, horizons: Mapping[int, Horizon]) -> pd.DataFrame:
    """Longest first. A curve whose tenors agree is one row."""
    rows = []
    for column, one in horizons.items():
        factor = market.factors[column]
        whole = all(horizons.get(other, one) == one for other in market.columns(factor.need))
        name = factor.name if whole else factor.label
        rows.append((factor.kind, name, one.days, bool(one.assumed_as), one.assumed_as))
    ordered = sorted(dict.fromkeys(rows), key=lambda row: -row[2])
    return pd.DataFrame(ordered, columns=list(COLUMNS))
