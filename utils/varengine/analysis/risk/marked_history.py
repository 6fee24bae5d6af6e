"""The P&L of many nights by the snapshots' own prices, which stands in for the desk's."""

from typing import NamedTuple

import numpy as np

from varengine.base.arrays import DateArray, FloatArray
from varengine.book.book import Book
from varengine.book.remarking import marked_pnl


class MarkedHistory(NamedTuple):
    """The book's P&L on the days that have marks at both ends, in the base currency."""

    made: DateArray
    """The days on which it was made."""
    pnl: FloatArray
    """A position without marks counts at our own P&L."""
    shares: FloatArray
    """The share of gross exposure that has marks."""


def marked_history(book: Book, dates: DateArray) -> MarkedHistory:
    """Return the P&L that followed those of the forecast dates that have marks."""
    rows, pnl, shares = [], [], []
    for row in book.dates.searchsorted(dates[dates < book.dates[-1]]).tolist():
        marks = marked_pnl(book, row)
        if (marked := ~np.isnan(marks)).any():
            held = book.hold(np.array([row]))
            ours = held.pnl_by_position(book.realised_moves(held, 1))[0, :, 0]
            rows.append(row + 1)
            pnl.append(np.where(marked, marks, ours).sum())
            shares.append(np.abs(held.exposures[0, marked]).sum() / (held.gross[0] or 1.0))
    return MarkedHistory(book.dates[rows], np.array(pnl), np.array(shares))
