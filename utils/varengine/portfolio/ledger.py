"""Nets positions into lines, and says which lines are held on each date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from varengine.arrays import DateArray, FloatArray, IntArray
from varengine.config.position import Position
from varengine.errors import InputError
from varengine.market.quotes import volatility_name

CONTRACT_SIZE = 100.0


class Line(NamedTuple):
    """One instrument in one sub-book. Lots with the same terms add up to one line."""

    ticker: str
    type: str
    book: str
    strike: float | None = None
    expiry: date | None = None
    moneyness: float | None = None
    maturity: float | None = None
    implied_vol: float | str | None = None
    """A fraction, or the name of a dated series."""
    dividend_yield: float = 0.0

    @property
    def label(self) -> str:
        if self.type == "stock":
            return self.ticker
        if self.strike:
            return f"{self.ticker} {self.strike:g} {self.type} {self.expiry}"
        return f"{self.ticker} {(self.moneyness or 0) * 100:g}% {self.type} {self.maturity:g}y"


@dataclass(frozen=True, eq=False)
class Period:
    """Consecutive rows of the calendar over which the same lines are held, in changing sizes."""

    start: int
    stop: int
    lines: tuple[Line, ...]
    changes: IntArray
    """The row on which each set of sizes takes effect."""
    stated_on: IntArray | None
    """The row whose shares each set of sizes counts; None for today's shares."""
    shares: FloatArray
    """Changes x lines: shares, or the shares that options are written on."""
    values: FloatArray
    """Changes x lines: the amounts invested afresh on every date."""

    @property
    def tickers(self) -> list[str]:
        return list(dict.fromkeys(line.ticker for line in self.lines))

    @property
    def has_options(self) -> bool:
        return any(line.type != "stock" for line in self.lines)

    @property
    def one_sided(self) -> bool:
        """The same on all of a period's dates."""
        return _one_sided([self.shares[0], self.values[0]])


def _one_sided(sizes: ArrayLike) -> bool:
    return bool(np.min(sizes) >= 0 or np.max(sizes) <= 0)


def _line(position: Position) -> Line:
    if position.type == "stock":
        return Line(position.ticker, "stock", position.book or "")
    return Line(
        position.ticker,
        position.type,
        position.book or "",
        position.strike,
        position.expiry,
        position.moneyness,
        position.maturity,
        volatility_name(position) or position.implied_vol,
        position.dividend_yield,
    )


def _net(positions: Sequence[Position], total_position: float) -> dict[Line, list[float]]:
    sizes: dict[Line, list[float]] = {}
    for position in positions:
        size = sizes.setdefault(_line(position), [0.0, 0.0])
        contract = 1.0 if position.type == "stock" else position.multiplier or CONTRACT_SIZE
        size[0] += (position.quantity or 0.0) * contract
        size[1] += (position.value or 0.0) + (position.weight or 0.0) * total_position
    return sizes


def build_periods(
    positions: Sequence[Position], dates: DateArray, total_position: float
) -> list[Period]:
    """Holdings dated on a day without prices take effect on the next trading day."""
    by_date: dict[date | None, list[Position]] = {}
    for position in positions:
        by_date.setdefault(position.date, []).append(position)
    dated = None not in by_date
    days = np.array(sorted(by_date, key=str) if dated else dates[:1], dtype="datetime64[D]")
    in_force = {int(row): day for row, day in zip(dates.searchsorted(days), days, strict=True)}
    in_force.pop(len(dates), None)
    if not in_force:
        raise InputError(
            f"The positions are dated {days[0]}, after the last price, on {dates[-1]}. "
            "Add later prices, or remove the positions' date to hold them on every date."
        )
    held = {
        row: _net(by_date[day.item() if dated else None], total_position)
        for row, day in in_force.items()
    }
    kinds = {row: (net.keys(), _one_sided(list(net.values()))) for row, net in held.items()}
    groups = [list(rows) for _, rows in groupby(held, key=kinds.get)]
    periods = []
    for rows, stop in zip(groups, [*(group[0] for group in groups[1:]), len(dates)], strict=True):
        lines = tuple(held[rows[0]])
        sizes = np.array([[held[row][line] for line in lines] for row in rows])
        stated = np.searchsorted(dates, [in_force[row] for row in rows], side="right") - 1
        periods.append(
            Period(
                start=rows[0],
                stop=stop,
                lines=lines,
                changes=np.array(rows),
                stated_on=np.maximum(stated, 0) if dated else None,
                shares=sizes[..., 0],
                values=sizes[..., 1],
            )
        )
    return periods
