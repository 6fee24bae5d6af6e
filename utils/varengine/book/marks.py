"""Turns positions' market prices into the terms that they imply."""

from collections.abc import Sequence

import numpy as np

from varengine.base.arrays import DateArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.instruments.position import Position
from varengine.instruments.registry import in_batches
from varengine.market.market import Market


def mark_rows(positions: Sequence[Position], dates: DateArray) -> dict[int, list[int]]:
    """Return the indices of the marked positions, by the row whose close their prices go with."""
    rows: dict[int, list[int]] = {}
    for index, position in enumerate(positions):
        if position.marked:
            day = np.datetime64(position.marked_on) if position.marked_on else dates[-1]
            rows.setdefault(max(0, int(dates.searchsorted(day, "right")) - 1), []).append(index)
    return rows


def with_implied_terms(
    positions: Sequence[Position], market: Market, tradedays: int
) -> tuple[Position, ...]:
    """Return the positions, with the volatility or spread that each one's market price implies."""
    result = list(positions)
    for row, indices in mark_rows(positions, market.dates).items():
        for batch, own in in_batches([positions[index] for index in indices], market, tradedays):
            for index, position in zip(own, batch.as_stated(row).implied(), strict=True):
                result[indices[index]] = position
    return tuple(result)


def spent_marks(positions: Sequence[Position], dates: DateArray) -> list[Finding]:
    """Return a warning if a position has a price, but no time left to imply a term from."""
    spent = {
        position.label: str(dates[row])
        for row, indices in mark_rows(positions, dates).items()
        for position in (positions[index] for index in indices)
        if position.ends and position.ends <= dates[row].item()
    }
    if not spent:
        return []
    text = (
        f"The price of {listing(list(spent), 3)} is ignored: it goes with "
        f"{listing(sorted(set(spent.values())), 3)}, when no time was left. Before expiry, an "
        "option takes the config's volatility or else its underlier's over the past year, and "
        "a bond only its spread. If the price is older, give its date."
    )
    return [warning("spent-mark", text)]


def mismatched_marks(positions: Sequence[Position], market: Market) -> list[Finding]:
    """Return a warning if a position's price is of a day on which its underlier has no close."""
    columns, late = market.named("price"), dict[str, list[str]]()
    for row, indices in mark_rows(positions, market.dates).items():
        for position in (positions[index] for index in indices):
            if position.priced and position.mark and not position.mark.underlier_price:
                day = np.datetime64(position.marked_on or market.dates[row])
                seen = market.observed[: row + 1, columns[position.priced]]
                close = market.dates[: row + 1][seen][-1:]
                if not len(close) or close[0] > day or np.busday_count(close[0] + 1, day + 1):
                    late.setdefault(str(day), []).append(position.label)
    names = list(dict.fromkeys(name for names in late.values() for name in names))
    if not names:
        return []
    text = (
        f"The price of {listing(names, 3)} is of {listing(list(late), 3)}, when the underlier "
        f"has no close. Another day's is used, so the implied volatility may be far out. Add "
        f"that close, or give underlier_price."
    )
    return [warning("mark-without-close", text)]
