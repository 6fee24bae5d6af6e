"""Turns positions' market prices into the terms that they imply."""

from collections.abc import Sequence

import numpy as np

from varengine.base.arrays import DateArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.instruments.batch import Sizes
from varengine.instruments.position import Position
from varengine.instruments.registry import in_batches
from varengine.market.market import Market


def mark_rows(positions: Sequence[Position], dates: DateArray) -> dict[int, list[int]]:
    """The places of the marked positions, by the row whose close their prices go with."""
    rows: dict[int, list[int]] = {}
    for place, position in enumerate(positions):
        if position.marked:
            day = np.datetime64(position.marked_on) if position.marked_on else dates[-1]
            rows.setdefault(max(0, int(dates.searchsorted(day, "right")) - 1), []).append(place)
    return rows


def with_implied_terms(
    positions: Sequence[Position], market: Market, tradedays: int
) -> tuple[Position, ...]:
    result = list(positions)
    for row, places in mark_rows(positions, market.dates).items():
        for batch, own in in_batches([positions[place] for place in places], market, tradedays):
            one = np.ones((1, len(own)))
            # An undated position is in today's shares.
            dated = [market.splits.get(x.priced or "") if x.date else None for x in batch.positions]
            splits = np.array([[1.0 if own is None else own[row] for own in dated]])
            implied = batch.on(Sizes(np.array([row]), one, 0 * one, splits)).implied()
            for place, line in zip(own, implied, strict=True):
                result[places[place]] = line
    return tuple(result)


def spent_marks(positions: Sequence[Position], dates: DateArray) -> list[Finding]:
    """What has been settled has no price to imply a term from."""
    spent = {
        line.label: str(dates[row])
        for row, places in mark_rows(positions, dates).items()
        for line in (positions[place] for place in places)
        if line.ends and line.ends <= dates[row].item()
    }
    return [
        warning(
            "spent-mark",
            f"The price of {listing(list(spent), 3)} is ignored: it goes with "
            f"{listing(sorted(set(spent.values())), 3)}, when no time was left. Before expiry, an "
            "option takes the config's volatility or else its underlier's over the past year, and "
            "a bond only its spread. If the price is older, give its date.",
        )
    ] * bool(spent)


def mismatched_marks(positions: Sequence[Position], market: Market) -> list[Finding]:
    """A mark and a close from different days imply nonsense."""
    columns, late = market.named("price"), dict[str, list[str]]()
    for row, places in mark_rows(positions, market.dates).items():
        for line in (positions[place] for place in places):
            if line.priced and not line.__dict__.get("underlier_price"):
                day = np.datetime64(line.marked_on or market.dates[row])
                seen = market.observed[: row + 1, columns[line.priced]]
                close = market.dates[: row + 1][seen][-1:]
                if not len(close) or close[0] > day or np.busday_count(close[0] + 1, day + 1):
                    late.setdefault(str(day), []).append(line.label)
    names = list(dict.fromkeys(name for names in late.values() for name in names))
    return [
        warning(
            "mark-without-close",
            f"The price of {listing(names, 3)} is of {listing(list(late), 3)}, when the underlier "
            f"has no close. Another day's is used, so the implied volatility may be far out. Add "
            f"that close, or give underlier_price.",
        )
    ] * bool(names)
