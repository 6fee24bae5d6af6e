"""Tells the fields of a price table that has no header from how its numbers behave."""

from collections.abc import Sequence

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.tables.numbers import NumberReader
from varengine.tables.table import Table
from varengine.tables.times import is_clock


def infer_fields(table: Table, indices: Sequence[int]) -> tuple[int | None, list[tuple[str, int]]]:
    """The column of tickers, and the fields. Their headers are blank where nothing tells."""
    reader = NumberReader(table)
    indices = [p for p in indices if any(table.columns[p].texts) and not is_clock(table.columns[p])]
    values = {index: reader.read(table.columns[index]).values for index in indices}
    texts = [index for index in indices if np.isnan(values[index]).all()]
    if len(texts) > 1 or texts == indices:
        return None, [("", index) for index in indices]
    numeric = [index for index in indices if index not in texts]
    ticker = texts[0] if texts else None
    close = _close_of_bars([values[index] for index in numeric[:4]])
    if close is None:
        return ticker, [("", index) for index in numeric]
    fields = [("Close", numeric[close])]
    if len(numeric) > 5 and _follows(values[numeric[4]], values[numeric[close]]):
        fields.append(("Adj Close", numeric[4]))
    return ticker, fields


def _close_of_bars(columns: list[FloatArray]) -> int | None:
    """Of four columns, one is always highest and one lowest. The later of the rest is the close."""
    if len(columns) < 4:
        return None
    bars = np.array(columns)
    bars = bars[:, (bars > 0).all(axis=0)]
    if bars.shape[1] < 3:
        return None
    highs, lows = ((bars == edge).mean(axis=1) for edge in (bars.max(axis=0), bars.min(axis=0)))
    high, low = int(highs.argmax()), int(lows.argmax())
    span = np.median(np.log(bars[high] / bars[low]))
    # Four tickers may keep their order too, but lie much further apart than they move in a day.
    step = np.abs(np.diff(np.log(bars), axis=1)).mean()
    if high == low or min(highs[high], lows[low]) < 0.98 or span > 10 * step:
        return None
    first, second = (index for index in range(4) if index not in (high, low))
    # Close, Open, High, Low is the one order in use that has the close first.
    return None if (high, low) == (2, 3) and _leads(bars[first], bars[second]) else second


def _leads(first: FloatArray, second: FloatArray) -> bool:
    """Whether each row's `second` starts where the last row's `first` ended."""
    return bool(np.abs(second[1:] - first[:-1]).mean() < np.abs(first[1:] - second[:-1]).mean())


def _follows(other: FloatArray, close: FloatArray) -> bool:
    """An adjusted close keeps its ratio to the close between dividends."""
    known = (other > 0) & (close > 0)
    steps = np.abs(np.diff(np.log(other[known] / close[known])))
    # Two basis points allow for the rounding of both prices.
    return bool(len(steps) and np.median(steps) < 2e-4)
