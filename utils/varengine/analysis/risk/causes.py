"""Which positions made the loss that followed a date."""

import numpy as np
import pandas as pd

from varengine.base.arrays import DateArray, FloatArray
from varengine.book.book import Book
from varengine.book.holdings import Holdings

LARGEST = 5
REST = "All other positions"
COLUMNS = ["date", "position", "book", "pnl"]
_BLOCK = 256
"""The most dates that are revalued at once, which bounds the memory."""


def causes(book: Book, dates: DateArray, horizon: int) -> pd.DataFrame:
    """For each date, its largest losers and then all the rest, which add up to its P&L.

    `dates` are in order. No other date is revalued.
    """
    rows, found = book.dates.searchsorted(dates), []
    for period in book.periods_in(range(rows[0], rows[-1] + 1)) if len(rows) else ():
        own = rows[(period.start <= rows) & (rows < period.stop)]
        for block in book.blocks(period, range(period.start, period.start + len(own)), _BLOCK):
            held = book.hold(own[block - period.start])
            by_position = held.pnl_by_position(book.realised_moves(held, horizon))[..., 0]
            for row, pnl in zip(held.rows, by_position, strict=True):
                found += [(book.dates[row], *cause) for cause in _largest(held, pnl)]
    table = pd.DataFrame(found, columns=COLUMNS)
    return table.astype({"date": "datetime64[s]", "pnl": float})


def _largest(held: Holdings, pnl: FloatArray) -> list[tuple[str, str, float]]:
    order = np.argsort(pnl, kind="stable")
    # A rest of one position may as well have its name.
    count = len(pnl) if len(pnl) <= LARGEST + 1 else min(LARGEST, int((pnl < 0).sum()))
    named = [
        (held.positions[i].label, held.positions[i].book or "", float(pnl[i]))
        for i in order[:count]
    ]
    if count < len(pnl):
        named.append((REST, "", float(pnl[order[count:]].sum())))
    return named
