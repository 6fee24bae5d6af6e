"""What each row of a positions file is worth, and how far prices alone could move that."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.instruments.position import Position
from varengine.instruments.registry import in_batches
from varengine.market.market import Market

# These are judgements, wide enough that a sound file raises no warning.
# A level may differ from ours by _LEAST_MOVE, plus _SIGMAS standard deviations of the days between.
_SIGMAS, _LEAST_MOVE = 4.0, 0.03
# The most that an adjustment for dividends takes off a price in a year.
_MOST_DIVIDENDS = 0.1
# An undated file may be of any of a month's closes, or of a few days after the last.
_UNDATED_ROWS, _UNDATED_DAYS = 21, 3


class Worth(NamedTuple):
    """One row of a positions file is worth `amount`, and prices alone could make that anything from
    `low` to `high`. Amounts are in the base currency.
    """

    position: Position
    day: date
    currency: str | None
    rates: Mapping[str, float]
    """The day's exchange rates."""
    amount: float
    low: float
    high: float
    notional: float
    """Of a contract that has no value to speak of; else 0."""
    per_point: float
    """Its worth in its own currency at a price of 1; 0 if that would check nothing."""
    conversion: float
    dividends: float
    """The share by which an adjustment for dividends may have lowered its price."""


def worth_of(
    held: Mapping[int, Position], market: Market, tradedays: int, day: date | None, dated: bool
) -> dict[int, Worth]:
    """Return each row's worth by its number, for positions with market data on the day."""
    when = np.datetime64(day) if day else market.dates[-1]
    row = int(market.dates.searchsorted(when, "right")) - 1
    if row < 0:
        return {}
    on, known = market.dates[row].item(), (~np.isnan(market.levels[row])).tolist()
    numbers = [
        number
        for number, position in held.items()
        if not (position.ends and position.ends <= max(on, day or on))
        and all(known[column] for column in market.columns(*position.needs(market.conventions)))
    ]
    ranges, dividends = _ranges(market, row, when, dated)
    rates = {code: float(market.levels[row, c]) for code, c in market.named("fx").items()}
    worths = {}
    for batch, indices in in_batches([held[number] for number in numbers], market, tradedays):
        valued = batch.as_stated(row)
        amount, ratios, slack, notional, per_point = valued.comparable(ranges)
        low, high = np.sort(amount[:, None] * ratios).T
        # A price that the position was given cannot check it.
        per_point = np.where(np.isnan(valued.marks), per_point, 0.0)
        figures = (amount, low - slack, high + slack, notional, per_point, valued.conversion[0])
        table = np.column_stack(np.broadcast_arrays(*figures, dividends[batch.columns[:, 0]]))
        for index, position, own in zip(indices, batch.positions, table.tolist(), strict=True):
            currency = position.currency_in(market.conventions)
            worths[numbers[index]] = Worth(position, on, currency, rates, *own)
    return {number: worth for number, worth in worths.items() if np.isfinite(worth.amount)}


def _ranges(
    market: Market, row: int, when: np.datetime64, dated: bool
) -> tuple[FloatArray, FloatArray]:
    """Factors x 2: the least and the most that the file's level may be over ours; and the share by
    which dividends may have lowered each.

    A last row, which -1 finds, is for a position that has no such factor.
    """
    # An export may be taken during the day, or show the close before.
    near = market.history[max(row - (2 if dated else _UNDATED_ROWS), 0) : row + 2]
    start = max(row - 60, 0)
    with np.errstate(all="ignore"):
        ratios = near / market.history[row]
        steps = np.abs(np.diff(np.log(np.abs(market.history[start : row + 1])), axis=0))
    ratios = np.where(np.isfinite(ratios), ratios, 1.0)
    steps = np.where(np.isfinite(steps), np.minimum(steps, 0.2), 0.0)
    sigma = np.sqrt((steps**2).sum(axis=0) / max(len(steps), 1)) if len(steps) > 4 else 0.02
    seen = row - market.observed[row::-1].argmax(axis=0)
    days = np.busday_count(market.dates[seen], when) + (0 if dated else _UNDATED_DAYS)
    move = _LEAST_MOVE + sigma * (1 + _SIGMAS * np.sqrt(days))
    adjusted = market.is_kind("price")
    adjusted[list(market.quoted)] = False
    years = (market.dates[-1] - market.dates[row]).astype(float) / 365
    dividends = adjusted * np.expm1(_MOST_DIVIDENDS * years + (0.02 if years else 0.0))
    fall, rise = ratios.min(axis=0) * np.exp(-move), ratios.max(axis=0) * np.exp(move)
    ranges = np.column_stack([fall, rise * (1 + dividends)])
    return np.vstack([ranges, [1 - _LEAST_MOVE, 1 + _LEAST_MOVE]]), np.append(dividends, 0.0)
