"""Nets lots into positions, and says which positions are held on each date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from varengine.base.arrays import DateArray, FloatArray, IntArray
from varengine.base.errors import InputError
from varengine.instruments.position import Position

_Net = dict[tuple[object, ...], tuple[Position, list[float]]]


@dataclass(frozen=True, eq=False)
class Period:
    """Consecutive rows of the calendar over which the same positions are held, in changing sizes.

    Each is one instrument in one sub-book. Its first lot stands for its terms, not its size.
    """

    start: int
    stop: int
    positions: tuple[Position, ...]
    changes: IntArray
    """The row on which each set of sizes takes effect."""
    stated_on: IntArray | None
    """The row whose shares each set of sizes counts; None for today's shares."""
    units: FloatArray
    """Changes x positions: quantities times their contract size."""
    values: FloatArray
    """Changes x positions: the amounts invested afresh on every date."""

    @property
    def tickers(self) -> list[str]:
        """The tickers whose prices its positions need, each once."""
        return list(dict.fromkeys(p.priced for p in self.positions if p.priced))


def one_sided(sizes: FloatArray) -> bool:
    """Return whether the sizes are all long or all short."""
    return bool(sizes.min(initial=0) >= 0 or sizes.max(initial=0) <= 0)


def _net(positions: Sequence[Position], total_position: float) -> _Net:
    net: _Net = {}
    for position in positions:
        size = net.setdefault(position.key, (position, [0.0, 0.0]))[1]
        size[0] += position.stated_units
        size[1] += (position.value or 0.0) + (position.weight or 0.0) * total_position
    return net


def _shape(net: _Net) -> tuple[object, ...]:
    """What a period's dates share, so that each is one-sided if the first is."""
    priced = np.array([size for p, size in net.values() if p.priced])
    others = {key: np.sign(size).tolist() for key, (p, size) in net.items() if not p.priced}
    return net.keys(), one_sided(priced), others and (others, np.sign(priced.sum()))


def build_periods(
    positions: Sequence[Position], dates: DateArray, total_position: float
) -> list[Period]:
    """Return the periods in which the positions are held, with lots netted and weights turned into
    amounts of `total_position`. Holdings dated on a day without prices take effect on the next
    trading day.
    """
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
    groups = [list(rows) for _, rows in groupby(held, key=lambda row: dated and _shape(held[row]))]
    periods = []
    for rows, stop in zip(groups, [*(group[0] for group in groups[1:]), len(dates)], strict=True):
        first = held[rows[0]]
        sizes = np.array([[held[row][key][1] for key in first] for row in rows])
        stated = np.searchsorted(dates, [in_force[row] for row in rows], side="right") - 1
        netted = tuple(position for position, _ in first.values())
        stated_on = np.maximum(stated, 0) if dated else None
        units, values = sizes[..., 0], sizes[..., 1]
        periods.append(Period(rows[0], stop, netted, np.array(rows), stated_on, units, values))
    return periods
