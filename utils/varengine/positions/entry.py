"""One row of a positions file, or one item of a list of positions."""

import datetime
from typing import NamedTuple

from varengine.instruments.position import Position


class Entry(NamedTuple):
    """A position, or the reason why a row is not one."""

    row: int
    """Its row in the positions file, or its index in the list, counting from 1."""
    location: str
    """Where it was written, for messages."""
    ticker: str
    """Or the label of a position that has none."""
    position: Position | None
    problem: str = ""
    text: str = ""
    """The row as it was written."""
    date: datetime.date | None = None
    price: float | None = None
    """What a share is worth by the row's own value and quantity."""
    unfit: str = ""
    """What the row is, if it is sound but no instrument fits it. Then it stops nothing."""
    value: float | None = None
    """The file's own market value, in the currency that it reports in."""
    notional: float | None = None
    """A derivative's size, in that currency."""
    aliases: tuple[str, ...] = ()
    """What else `exclude` may call it."""


class LeftOutRow(NamedTuple):
    """A row whose risk is not counted: it is under `exclude`, or no instrument fits it."""

    location: str
    row: int
    name: str
    reason: str
    """EXCLUDED, or what the row is, such as 'a swaption'."""
    value: float | None
    """The file's own market value, in the currency that it reports in."""
    notional: float | None
    """A derivative's size, in that currency."""


EXCLUDED = "listed in exclude"
