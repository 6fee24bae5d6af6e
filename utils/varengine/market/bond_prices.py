"""Tells which prices are really bonds', by their returns or else by their tickers."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import DateArray, FloatArray
from varengine.config.credit import HIGH_YIELD, INVESTMENT_GRADE, BondLike
from varengine.market.market import Market
from varengine.market.quotes.curves import read_curve
from varengine.market.quotes.spreads import credit_series, read_spread
from varengine.market.series import Series
from varengine.market.sources.source import MarketSources

LEAST_FIT = 0.75
"""Of R squared. Bond funds and futures were measured at 0.85 or more, and stocks at most 0.59."""
_YIELDS = (2.0, 10.0, 30.0)
_RETURNS = {"daily": (500, 5), "weekly": (100, 1), "monthly": (48, 1)}
"""How many returns are regressed, and the periods in each. Five days outlast uneven closes."""
_FEWEST = 24
"""Of returns that do not overlap. With fewer, four regressors may fit a stock by chance."""
_CREDIT_SHARE = 0.1
"""What a spread must explain of the variance that yields leave, to count; a judgement."""
_STALE = np.timedelta64(7, "D")

_FUNDS = """
    AGG ANGL BIL BIV BKLN BLV BND BNDX BSV CLOA EDV EMB EMHY EMLC FALN FLOT GOVT HYD HYG IAGG IEF
    IEI IGIB IGLB IGSB IUSB JAAA JNK JPST LQD MBB MINT MUB NEAR SCHO SCHP SCHR SCHZ SGOV SHV SHY
    SHYG SJNK SPAB SPIB SPSB SPTI SPTL SPTS SRLN STIP TBF TBT TIP TLH TLT TLTW TMF TMV USHY USIG
    VCIT VCLT VCSH VGIT VGLT VGSH VMBS VTEB VTIP VTP VWOB ZROZ
"""
_WELL_KNOWN = frozenset(_FUNDS.split())
_FUTURES = re.compile(
    r"/?(Z[TFNBQ]|TN|UB|TU|FV|TY|US|UXY|WN|SR[13]|FGB[SMLX]|JGB)([FGHJKMNQUVXZ]?\d{1,2})?(=F|\.CBT)?"
)


class Fit(NamedTuple):
    """The durations that a price's returns show, and how much of their variance those explain."""

    bond: BondLike
    r_squared: float


def named_like_a_bond(ticker: str, is_future: bool) -> bool:
    """Tell whether a ticker is that of a well-known bond fund, or of a future on rates."""
    name = ticker.upper()
    if is_future or name.endswith("=F"):
        return bool(_FUTURES.fullmatch(name))
    return name in _WELL_KNOWN


def fitted_durations(market: Market, row: int, source: MarketSources) -> dict[str, Fit]:
    """Regress each price's returns up to a row on its currency's yields, and on credit spreads.

    A price with no curve, or with too few returns, has no entry.
    """
    conventions, config = market.conventions, market.conventions.config
    count, step = _RETURNS[config.frequency]
    rows = slice(max(0, row + 1 - count - step), row + 1)
    dates, by_curve = market.dates[rows], dict[str, dict[str, int]]()
    for ticker, column in market.named("price").items():
        for need in conventions.curve(conventions.currencies.get(ticker)):
            by_curve.setdefault(need.name, {})[ticker] = column
    if not by_curve or len(dates) <= step * _FEWEST:
        return {}
    indices = credit_series(config, source)
    spreads = {
        name: _changes(read_spread(config, name, source)[0], dates, step)
        for name in (indices[grade] for grade in (HIGH_YIELD, INVESTMENT_GRADE) if grade in indices)
    }
    fits = {}
    for name, columns in by_curve.items():
        curve = read_curve(config, name, source)[0]
        tenors = {min(curve, key=lambda tenor: abs(tenor - wanted)) for wanted in _YIELDS}
        yields = np.column_stack([_changes(curve[tenor], dates, step) for tenor in sorted(tenors)])
        for ticker, column in columns.items():
            prices = market.values[rows, column]
            logs = np.log(np.where((prices > 0) & market.observed[rows, column], prices, np.nan))
            if fit := _best_fit(logs[step:] - logs[:-step], yields, spreads, step * _FEWEST):
                fits[ticker] = fit
    return fits


def _changes(series: Series, dates: DateArray, step: int) -> FloatArray:
    known = ~np.isnan(series.values)
    latest = series.dates[known].searchsorted(dates, side="right") - 1
    days = np.append(series.dates[known], np.datetime64("NaT"))[latest]
    levels = np.where(
        dates - days <= _STALE, np.append(series.values[known], np.nan)[latest], np.nan
    )
    return np.asarray(levels[step:] - levels[:-step])


def _best_fit(
    returns: FloatArray, yields: FloatArray, spreads: Mapping[str, FloatArray], fewest: int
) -> Fit | None:
    """A shift widens all spreads alike, so a spread duration is taken on the fund's own grade."""
    if (plain := _regression(returns, yields, fewest)) is None:
        return None
    best = Fit(BondLike(duration=_years(plain[0].sum())), plain[1])
    for name, changes in spreads.items():
        if found := _regression(returns, np.column_stack([yields, changes]), fewest):
            slopes, r_squared = found
            matters = slopes[-1] < 0 and r_squared - plain[1] > _CREDIT_SHARE * (1 - plain[1])
            if matters and r_squared > best.r_squared:
                duration, credit = _years(slopes[:-1].sum()), _years(slopes[-1])
                best = Fit(
                    BondLike(duration=duration, spread=name, spread_duration=credit), r_squared
                )
    return best


def _years(slope: float) -> float:
    return round(float(np.clip(-slope, -100, 100)), 2)


def _regression(y: FloatArray, x: FloatArray, fewest: int) -> tuple[FloatArray, float] | None:
    """The slopes, with a constant, and R squared."""
    known = np.isfinite(y) & np.isfinite(x).all(axis=1)
    if known.sum() < fewest or not np.ptp(y[known]):
        return None
    y, x = y[known] - y[known].mean(), x[known] - x[known].mean(axis=0)
    slopes = np.linalg.lstsq(x, y, rcond=1e-8)[0]
    return slopes, float(1 - np.sum((y - x @ slopes) ** 2) / np.sum(y**2))
