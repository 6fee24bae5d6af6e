"""Finds the options of a positions file whose Price column shows their underlier's price."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from math import prod

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import note
from varengine.base.text import listing
from varengine.instruments.options.terms import Option
from varengine.market.series import Series
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import Portfolio
from varengine.pricing.options import black_scholes

_ABOUT = 0.2
"""How far the spot may have moved since an undated file was written."""
_SAME = 0.005
"""Two quotes of one price on one day differ by less than this share."""
_WILD_VOLATILITY = 2.0
"""200% a year, which bounds what an option can plausibly cost."""


def without_underliers_prices(
    portfolio: Portfolio, config: DataConfig, prices: Mapping[str, Series], as_of: date | None
) -> Portfolio:
    """Drop each option's price that is really its underlier's.

    Returns the same object if there is none. A price in a config is always the option's own.
    """
    options = {
        i: p for i, p in enumerate(portfolio.positions) if isinstance(p, Option) and p.marked
    }
    if not options or not config.position_files:
        return portfolio
    plain = {
        (option.ticker, option.date, option.price)
        for option in options.values()
        for spot, day in _spots(option, prices[option.ticker], config.dataend, as_of)
        if _is_underliers(option, spot, day, config.rate)
    }
    wrong = {i: o for i, o in options.items() if (o.ticker, o.date, o.price) in plain}
    if not wrong:
        return portfolio
    names = list(dict.fromkeys(option.label for option in wrong.values()))
    text = f"The price of {listing(names, 5)} is that of the underlier, and is ignored."
    positions = list(portfolio.positions)
    for index, option in wrong.items():
        bare = option.model_copy(update={"price": None, "underlier_price": None})
        try:
            positions[index] = bare.completed(config)
        except InputError as error:
            raise InputError(f"{text} {error}") from None
    return replace(
        portfolio,
        positions=tuple(positions),
        findings=(*portfolio.findings, note("underlier-price", text)),
    )


def _spots(
    option: Option, series: Series, end: date | None, as_of: date | None
) -> list[tuple[float, date]]:
    """What the underlier may have cost when the file was written, and the day."""
    closes = series.values if series.closes is None else series.closes
    known, spots = np.flatnonzero(closes > 0), []
    for day in {option.marked_on} if option.marked_on else {end, as_of or end}:
        before = known[series.dates[known] <= np.datetime64(day)] if day else known
        for row in before[-1:]:
            on = series.dates[row]
            later = [ratio for split, ratio in series.splits.items() if np.datetime64(split) > on]
            close = closes[row] * (prod(later) if option.date else 1)
            spots.append((option.underlier_price or float(close), on.item()))
    return spots


def _is_underliers(option: Option, spot: float, day: date, rate: float) -> bool:
    """A put struck at twice the spot, or a call struck at next to nothing, does cost as much."""
    price = option.price or 0.0
    if abs(price / spot - 1) > _ABOUT:
        return False
    side = 1.0 if option.type == "call" else -1.0
    strike = option.strike or (option.moneyness or 1.0) * spot
    years = max((option.expiry - day).days, 1) / 365 if option.expiry else option.maturity
    vols = np.array([1e-4, _WILD_VOLATILITY])
    given = (side, spot, strike, years, vols, rate, option.dividend_yield)
    least, most = black_scholes.price(black_scholes.Terms(*(np.full(2, x) for x in given)))
    intrinsic = max(side * (spot - strike), 0)
    # A deep option's own price may be stale, which the bounds then report.
    slack = spot * (_SAME if abs(price / spot - 1) <= _SAME else _ABOUT / 2)
    return not min(least, intrinsic) - slack <= price <= max(most, intrinsic) + slack
