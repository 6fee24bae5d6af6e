"""Fills the dates on which a ticker has no price with the returns of another series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray, runs
from varengine.market.calendars.exchanges import exchange_of
from varengine.market.market import Market
from varengine.market.quality.checks import UNIT_JUMP
from varengine.market.series import Series

SHARED_DAYS = 250
"""A proxy is fitted on the first year of the returns that it shares with the ticker."""
FEWEST_DAYS = 20
"""With less than a month of them, the fit is not used."""
USUAL_CORRELATION = 0.5
"""Of a stock with its proxy, where too few days are shared to tell. It sizes a warning only."""
LEAST_CORRELATION = 0.3
"""A judgement. Below it a proxy explains under a tenth of the variance, and `auto` refuses it."""
# A scale above 1 must not take a price to zero or below.
_LEAST_GROWTH = 0.01


class StandIn(NamedTuple):
    """What was filled for one ticker. The manifest has it as it is."""

    ticker: str
    proxy: str
    scale: float
    correlation: float
    volatility_ratio: float
    settled_on: str | None
    """The last date whose prices chose the proxy or the scale; None if the config gave both."""
    spans: list[tuple[str, str]]
    """The first and last date of each stretch that was filled."""

    def filled(self, dates: DateArray) -> BoolArray:
        flags = np.zeros(len(dates), dtype=bool)
        for first, last in np.array(self.spans, dtype="datetime64[D]"):
            flags[dates.searchsorted(first) : dates.searchsorted(last, "right")] = True
        return flags


class ProxyFit(NamedTuple):
    days: int
    correlation: float
    """NaN if either series stands still."""
    ratio: float
    last: date | None

    @property
    def is_weak(self) -> bool:
        """Whether the correlation is known, and too low for a proxy."""
        return self.correlation < LEAST_CORRELATION


@dataclass(frozen=True, eq=False)
class Span:
    """The part of a series that a run may read."""

    series: Series
    first: date
    last: date

    @cached_property
    def _inside(self) -> BoolArray:
        dates = self.series.dates
        return (dates >= np.datetime64(self.first)) & (dates <= np.datetime64(self.last))

    @cached_property
    def present(self) -> DateArray:
        """The dates with a value, sound or not. Damage is for the checks, and is never filled."""
        dates = self.series.dates[self._inside & ~np.isnan(self.series.values)]
        faults = [day for day, _ in self.series.faults if self.first <= day <= self.last]
        return np.union1d(dates, np.array(faults, dtype="datetime64[D]")) if faults else dates

    @cached_property
    def sound(self) -> tuple[DateArray, FloatArray]:
        values = self.series.values
        keep = self._inside & (values > 0) & (values < np.inf)
        return self.series.dates[keep], values[keep]

    def has(self, dates: DateArray) -> BoolArray:
        return _among(dates, self.sound[0])


def _among(dates: DateArray, known: DateArray) -> BoolArray:
    return np.isin(dates.view(np.int64), known.view(np.int64))


def fit(own: Span, proxy: Span) -> ProxyFit:
    """Over their first shared days."""
    dates = own.sound[0][proxy.has(own.sound[0])][: SHARED_DAYS + 1]
    levels = np.array([one.sound[1][one.sound[0].searchsorted(dates)] for one in (own, proxy)])
    returns = levels[:, 1:] / levels[:, :-1] - 1
    days = returns.shape[1]
    if days < 3 or not (spreads := returns.std(axis=1)).all():
        return ProxyFit(days, np.nan, 1.0, None)
    ratio = float(spreads[0] / spreads[1])
    return ProxyFit(days, float(np.corrcoef(returns)[0, 1]), ratio, dates[-1].item())


def missing(own: Span, dates: DateArray, max_gap_days: int, ended: bool) -> DateArray:
    """Those of the dates that come before its first price, or lie in a long gap."""
    present = own.present
    if not len(present):
        return present
    if np.is_busday(present).mean() > 0.9:
        dates = dates[np.is_busday(dates)]
    absent = dates[~_among(dates, present)]
    gap = present.searchsorted(absent)
    long = np.bincount(gap, minlength=len(present) + 1) > max_gap_days
    if long[1:].any() and (home := exchange_of(own.series.name, present)):
        # Its own exchange's holidays are no gap.
        long = np.bincount(gap, ~home.shut(absent), len(long)) > max_gap_days
    long[0], long[-1] = True, long[-1] and not ended
    return absent[long[gap]]


def best_proxy(
    own: Span, wanted: DateArray, candidates: Sequence[Span]
) -> tuple[Span, ProxyFit] | None:
    """The best correlated of those that have the most wanted dates, passing over weak ones.

    If all are weak, it is the best of the longest, for the caller to refuse by name.
    """
    cover, refused = np.array([one.has(wanted).sum() for one in candidates]), None
    while cover.any():
        # Another exchange's holidays leave a few dates out.
        longest = np.flatnonzero(cover >= 0.93 * cover.max())
        best = _best_of(own, wanted, [candidates[index] for index in longest.tolist()])
        if not best[1].is_weak:
            return best
        refused, cover[longest] = refused or best, 0
    return refused


def _best_of(own: Span, wanted: DateArray, able: Sequence[Span]) -> tuple[Span, ProxyFit]:
    fits = [fit(own, one) for one in able]
    scores = np.array([found.correlation for found in fits])
    if np.isnan(scores).all():
        scores = _likeness(able, wanted[-SHARED_DAYS:])
    best = int(np.nan_to_num(scores, nan=-2.0).argmax())
    return able[best], fits[best]


def _likeness(candidates: Sequence[Span], dates: DateArray) -> FloatArray:
    """How closely each follows the others, for a ticker too new to be compared with any."""
    days = dates.view(np.int64)
    levels = [np.interp(days, c.sound[0].view(np.int64), c.sound[1]) for c in candidates]
    moves = np.diff(np.log(levels))
    sizes = np.linalg.norm(moves, axis=1, keepdims=True)
    moves /= np.where(sizes > 0, sizes, 1.0)
    return np.asarray(moves @ moves.sum(axis=0))


def fill(
    own: Span, proxy: Span, days: DateArray, scale: float
) -> tuple[Series, list[tuple[str, str]]]:
    """The series with prices on `days`, which the proxy has, and the stretches that they make."""
    series, (known, prices) = own.series, own.sound
    dates = np.union1d(series.dates, days)
    old_rows = dates.searchsorted(series.dates)

    def spread(column: FloatArray) -> FloatArray:
        wider = np.full(len(dates), np.nan)
        wider[old_rows] = column
        return wider

    values, spans, faults = spread(series.values), [], list(series.faults)
    closes = None if series.closes is None else spread(series.closes)
    gaps = known.searchsorted(days)
    for gap in np.unique(gaps):
        inside, before, after = days[gaps == gap], known[:gap][-1:], known[gap : gap + 1]
        path = np.concatenate([before, inside, after])
        levels = proxy.sound[1][np.maximum(proxy.sound[0].searchsorted(path, "right") - 1, 0)]
        growth = np.maximum(1 + scale * (levels[1:] / levels[:-1] - 1), _LEAST_GROWTH)
        logs = np.append(0.0, np.cumsum(np.log(growth)))
        if len(before) and len(after):
            jump = np.log(prices[gap] / prices[gap - 1])
            # A change of unit is left in one piece, for the checks to find.
            if abs(jump) < np.log(UNIT_JUMP):
                logs += np.linspace(0.0, jump - logs[-1], len(logs))
        anchor, rows = max(gap - 1, 0), dates.searchsorted(inside)
        filled = prices[anchor] * np.exp(logs - logs[0 if len(before) else -1])
        values[rows] = filled[len(before) :][: len(inside)]
        if closes is not None:
            closes[rows] = values[rows] * closes[dates.searchsorted(known[anchor])] / prices[anchor]
        spans.append((str(inside[0]), str(inside[-1])))
        faults += _damage(proxy, path[0].item(), path[-1].item())
    return replace(series, dates=dates, values=values, closes=closes, faults=faults), spans


def filled_prices(market: Market, column: int) -> BoolArray:
    """Flag the dates on which a factor's value is a proxy's, from the market alone.

    No source gave such a value, and unlike one that is carried forward, it goes on moving.
    """
    values, filled = market.values[:, column], np.zeros(len(market.dates), dtype=bool)
    if market.conventions.config.proxies and market.factors[column].kind == "price":
        for start, stop in zip(*runs(~market.observed[:, column] & (values > 0)), strict=True):
            filled[start:stop] = np.ptp(values[start:stop]) > 0
    return filled


def _damage(proxy: Span, first: date, last: date) -> list[tuple[date, str]]:
    series, found = proxy.series, list(proxy.series.faults)
    for start, _ in zip(*runs((series.values <= 0) | np.isinf(series.values)), strict=True):
        day, value = series.dates[start].item(), series.values[start]
        found.append((day, f"has the price {value:g} on {day}. Correct it, or leave it blank."))
    lead = f"has the proxy {series.name}, which"
    return [(day, f"{lead} {text}") for day, text in found if first <= day <= last]
