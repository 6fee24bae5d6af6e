"""What each row of a positions file is worth, and how far prices alone could move that."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.instruments.batch import Sizes
from varengine.instruments.position import Position
from varengine.instruments.registry import in_batches
from varengine.market.market import Market

_SIGMAS = 4.0
_LEAST_MOVE = 0.03
_MOST_DIVIDENDS = 0.1
"""For a year."""
_UNDATED_ROWS = 21
_UNDATED_DAYS = 3
_MODEL_FACTOR = 4.0
"""How far an option's price may be from ours when its volatility is not from that price."""
_BOND_SLACK = {True: 0.05, False: 0.2}
"""By whether it has a price: accrued interest, and else a spread that nobody gave."""


class Worth(NamedTuple):
    """Amounts are in the base currency."""

    position: Position
    day: date
    amount: float
    low: float
    high: float
    notional: float
    """Of a contract that has no value to speak of; else 0."""
    per_point: float
    """Its worth in its own currency at a price of 1; 0 if that would check nothing."""
    currency: str | None
    conversion: float
    dividends: float
    """The share by which an adjustment for dividends may have lowered its price."""
    rates: Mapping[str, float]
    """The day's exchange rates."""


def worth_of(
    held: Mapping[int, Position], market: Market, tradedays: int, day: date | None, dated: bool
) -> dict[int, Worth]:
    """By row number, for positions with a quantity and with market data on the day."""
    when = np.datetime64(day) if day else market.dates[-1]
    row = int(market.dates.searchsorted(when, "right")) - 1
    if row < 0:
        return {}
    on, known = market.dates[row].item(), (~np.isnan(market.levels[row])).tolist()
    numbers = [
        number
        for number, line in held.items()
        if not (line.ends and line.ends <= max(on, day or on))
        and all(known[column] for column in market.columns(*line.needs(market.conventions)))
    ]
    fall, rise, dividends = (one.tolist() for one in _moves(market, row, when, dated))
    rates = {code: float(market.levels[row, c]) for code, c in market.named("fx").items()}
    worths = {}
    for batch, places in in_batches([held[number] for number in numbers], market, tradedays):
        lines = batch.positions
        units = np.array([[(x.quantity or 0.0) * x.contract_size for x in lines]])
        dated_splits = (market.splits.get(x.priced or "") if x.date else None for x in lines)
        splits = np.array([[1.0 if own is None else own[row] for own in dated_splits]])
        valued = batch.on(Sizes(np.array([row]), units * splits, 0 * units, splits))
        parts = (valued.values[0], valued.exposures[0], valued.conversion[0], units[0])
        for place, line, column, fx, value, exposure, conversion, size in zip(
            places.tolist(),
            lines,
            batch.columns[:, 0].tolist(),
            batch.fx.tolist(),
            *(part.tolist() for part in parts),
            strict=True,
        ):
            price = line.__dict__.get("price")
            notional = exposure if exposure != value and not batch.curved else 0.0
            down, up, slack, per_point = fall[fx], rise[fx], 0.0, size
            if batch.curved and price is not None:
                # Its volatility is from this price, so only the size is left to check.
                value = price * size * conversion
            elif batch.curved:
                down, up = 1 / _MODEL_FACTOR, _MODEL_FACTOR
                spot = float(market.levels[row, column])
                slack = abs(size * spot * conversion) * (rise[column] - fall[column]) / 10
            elif line.priced:
                value, down, up = exposure, fall[column], rise[column]
            elif notional:
                slack, per_point = _LEAST_MOVE * abs(notional), 0.0
            elif line.money:
                per_point = 0.0
            else:
                slack, per_point = _BOND_SLACK[price is not None] * abs(value), size / 100
            low, high = sorted((value * down, value * up))
            worths[numbers[place]] = Worth(
                position=line,
                day=on,
                amount=value,
                low=low - slack,
                high=high + slack,
                notional=notional,
                per_point=per_point if price is None else 0.0,
                currency=line.currency_in(market.conventions),
                conversion=conversion,
                dividends=dividends[column],
                rates=rates,
            )
    return {number: worth for number, worth in worths.items() if np.isfinite(worth.amount)}


def _moves(
    market: Market, row: int, when: np.datetime64, dated: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each factor, the least and the most that the file's level may be over ours.

    A last place, which -1 finds, is for a position that has no such factor.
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
    return (
        np.append(fall, 1 - _LEAST_MOVE),
        np.append(rise * (1 + dividends), 1 + _LEAST_MOVE),
        np.append(dividends, 0.0),
    )
