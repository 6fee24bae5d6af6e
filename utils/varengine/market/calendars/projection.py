"""Which exchanges' calendar a book follows on each date, judged by the dates up to then alone."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, IntArray
from varengine.market.calendars.exchanges import (
    FEWEST_HOLIDAYS,
    NEW_YORK,
    Attendance,
    Exchange,
    exchange,
    listed_on,
    together,
)

_HOLIDAYS_PER_MISFIT = 6
"""An exchange fits if so many of its holidays are kept for each date that disagrees with it."""
_MOST_COMBINED = 5
"""Up to so many exchanges, all 31 combinations are tried; beyond, each alone and all together."""


def _combinations(tickers: Iterable[str]) -> Iterator[Exchange]:
    """Any of the tickers may not be held yet, and one without a suffix may be American."""
    codes = sorted({NEW_YORK, *filter(None, map(listed_on, tickers))})
    sizes = range(1, len(codes) + 1) if len(codes) <= _MOST_COMBINED else (1, len(codes))
    return (together(some) for size in sizes for some in combinations(codes, size))


def followed(
    dates: DateArray, tickers: Iterable[str], named: str | None
) -> list[tuple[Exchange, BoolArray]]:
    """Exchanges, each with the rows that it fits best. Some rows may fit none."""
    if named:
        return [(exchange(named), exchange(named).covers(dates))]
    seen, tried = Attendance(dates), list[Exchange]()
    best, fewest = np.full(len(dates), -1), np.full(len(dates), np.inf)

    def consider(one: Exchange, rows: BoolArray | bool = True) -> None:
        kept, broken, missed = seen.against(one)
        misfits: IntArray = broken + missed
        fits = (kept >= FEWEST_HOLIDAYS) & (_HOLIDAYS_PER_MISFIT * misfits <= kept)
        better = rows & fits & one.covers(dates) & (misfits < fewest)
        best[better], fewest[better] = len(tried), misfits[better]
        tried.append(one)

    for one in _combinations(tickers):
        consider(one)
    for code, rows in seen.likely(best < 0):
        consider(exchange(code), rows)
    return [(tried[index], best == index) for index in np.unique(best[best >= 0])]
