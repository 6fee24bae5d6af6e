"""Statements that list shares and option legs under a row for their underlier."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import isnan

from varengine.positions.reader.cells import PositionCells
from varengine.tables.table import Table
from varengine.tables.words import squeeze

_HEADERS = {"bpeffect", "mrkchng"}
"""Those of thinkorswim, whose statement may have no legs."""
_SYMBOL = re.compile(r"[$/^.]?[A-Z0-9]{1,7}(?:[./:][A-Z]{1,4})?")
_LEG = re.compile(r"\d+[/ ].* (?:CALL|PUT)", re.IGNORECASE)


@dataclass
class Groups:
    headings: set[int] = field(default_factory=set)
    """The rows that sum up a group, or only quote its underlier."""
    shares: dict[int, str] = field(default_factory=dict)
    """The ticker of each row that has the company's name."""
    underliers: dict[int, str] = field(default_factory=dict)
    spots: dict[int, float] = field(default_factory=dict)
    """The underlier's price, for each leg."""


def is_grouped(titles: Sequence[str]) -> bool:
    return not _HEADERS.isdisjoint(map(squeeze, titles))


def find_groups(table: Table, cells: PositionCells, number: Callable[[str, int], float]) -> Groups:
    groups = Groups()
    if not cells.places.keys() >= {"ticker", "quantity"}:
        return groups
    names = table.columns[cells.places["ticker"]].texts
    if not is_grouped(table.head[-1]) and not any(map(_LEG.fullmatch, names)):
        return groups
    underlier, heading, spot = "", None, 0.0
    for row, name in enumerate(names):
        quantity, price = number("quantity", row), number("price", row)
        # A summary may repeat the number of shares, but has no mark.
        summary = isnan(quantity) or ("price" in cells.places and not cells.text("price", row))
        symbol, leg = _SYMBOL.fullmatch(name), _LEG.fullmatch(name)
        if symbol and (summary or heading is None):
            underlier, heading, spot = (name, row, 0.0) if summary else ("", None, 0.0)
            continue
        if underlier and leg:
            groups.underliers[row], groups.spots[row] = underlier, spot
        elif heading is not None and name and not isnan(quantity):
            spot = price if price > 0 else 0.0
            if quantity:
                groups.shares[row] = underlier
            else:
                groups.headings.add(row)
        else:
            # A leg after a subtotal, or after a row that is not understood, has no underlier.
            underlier = ""
        if heading is not None and underlier:
            groups.headings.add(heading)
        heading = None
    return groups
