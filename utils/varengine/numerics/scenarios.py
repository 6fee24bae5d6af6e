"""Loss distributions that are made of weighted scenarios."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varengine.base.arrays import FloatArray, IntArray
from varengine.numerics import tail as tails
from varengine.numerics.tail import QuantileRule

_CACHE_ELEMENTS = 65_536


class Scenarios:
    """A loss distribution made of scenarios: `losses` is dates x scenarios, in money.

    `weights` is None for equal ones, one row that the dates share, or a row for each date.
    """

    def __init__(
        self,
        losses: FloatArray,
        weights: FloatArray | None = None,
        rule: QuantileRule = "empirical",
    ) -> None:
        self.losses, self.weights, self.rule = losses, weights, rule
        self.count = losses.shape[1]
        self._depth = 0.0
        self._sorted: tuple[FloatArray, FloatArray]

    def worst(self, tail: float) -> tuple[FloatArray, FloatArray]:
        """The losses that reach just past `tail`, worst first, and their weights."""
        if tail > self._depth:
            self._depth, self._sorted = tail, self._sort(tail)
        return self._sorted

    def _sort(self, tail: float) -> tuple[FloatArray, FloatArray]:
        if self.weights is None:
            needed = tails.scenarios_needed(self.count, tail)
            return self._largest(needed), np.full(needed, 1 / self.count)
        order = worst_first(self.losses)
        weights = _in_order(self.weights, order)
        needed = int(tails.boundary(weights, tail).max()) + 1
        worst = _in_order(self.losses, order[:, :needed])
        return worst.astype(np.float64, copy=False), weights[:, :needed]

    def _largest(self, needed: int) -> FloatArray:
        return largest(self.losses, np.arange(len(self.losses)), needed)

    def var(self, level: float) -> FloatArray:
        worst, weights = self.worst(1 - level)
        if self.rule == "empirical":
            return tails.value_at_risk(worst, weights, 1 - level)
        return tails.interpolated_var(worst, self.count, 1 - level, self.rule)

    def es(self, level: float) -> FloatArray:
        return tails.expected_shortfall(*self.worst(1 - level), 1 - level)

    def cdf(self, loss: FloatArray) -> FloatArray:
        reached = self.losses >= loss[:, None]
        if self.weights is None:
            share: FloatArray = np.count_nonzero(reached, axis=1) / self.count
        else:
            # Importance weights are exact in the tail, but need not sum to exactly 1.
            share = np.minimum(np.einsum("...s,...s->...", reached, self.weights), 1.0)
        return 1 - share


class RollingScenarios(Scenarios):
    """Equal scenarios that are the successive windows of one series of losses.

    A window's tail differs from the last one's only when a large loss enters or leaves, so
    only those windows are sorted.
    """

    def __init__(self, series: FloatArray, length: int, rule: QuantileRule = "empirical") -> None:
        super().__init__(sliding_window_view(series, length), None, rule)
        self.series = series
        self._source: IntArray

    def _largest(self, needed: int) -> FloatArray:
        dates, length = self.losses.shape
        step = max(1, min(128, (length - needed) // 8))
        # What a group of windows share gives a floor under each of their tails.
        shared = self.losses[:, step - 1 :]
        floors = largest(shared, np.arange(0, dates, step), needed)[:, -1].repeat(step)[1:dates]
        changed = np.ones(dates, dtype=bool)
        changed[1:] = (self.series[length:] >= floors) | (self.series[: dates - 1] >= floors)
        changed[::step] = True
        self._source = np.cumsum(changed) - 1
        return largest(self.losses, np.flatnonzero(changed), needed)

    def each_largest(self, needed: int) -> FloatArray:
        """Dates x needed, largest first."""
        return self._largest(needed)[self._source]

    def var(self, level: float) -> FloatArray:
        return super().var(level)[self._source]

    def es(self, level: float) -> FloatArray:
        return super().es(level)[self._source]

    def cdf(self, loss: FloatArray) -> FloatArray:
        # Ranks are a quarter of the size of the losses, and so four times as quick to compare.
        kind = np.min_scalar_type(len(self.series))
        order = np.argsort(self.series)
        ranks = np.empty(len(order), dtype=kind)
        ranks[order] = np.arange(len(order), dtype=kind)
        rising = np.argsort(loss)
        limits = np.empty((len(loss), 1), dtype=kind)
        limits[rising, 0] = self.series[order].searchsorted(loss[rising])
        windows = sliding_window_view(ranks, self.count)
        step = max(1, 4 * _CACHE_ELEMENTS // self.count)
        below = np.zeros((step, -(-self.count // 64) * 64), dtype=bool)
        counts = np.empty(len(loss))
        for start in range(0, len(loss), step):
            rows = slice(start, start + step)
            flags = below[: len(limits[rows])]
            np.less(windows[rows], limits[rows], out=flags[:, : self.count])
            words = np.packbits(flags).view(np.uint64).reshape(len(flags), -1)
            counts[rows] = np.bitwise_count(words).sum(axis=1)
        return np.asarray(counts / self.count)


def _in_order(values: FloatArray, order: IntArray) -> FloatArray:
    """As take_along_axis, but faster, and without holding up other threads."""
    if values.ndim == 1 or len(values) == 1:
        return values.take(order)
    return np.asarray(values.take(order + values.shape[1] * np.arange(len(values))[:, None]))


def worst_first(losses: FloatArray) -> IntArray:
    """Return the indices that sort each row, largest first. The last few bits break no ties.

    Those bits carry each loss's index through a plain sort, which is far faster than argsort.
    """
    if not np.isfinite(losses.sum()):
        return np.argsort(losses, axis=1)[:, ::-1]
    mask = (1 << losses.shape[1].bit_length()) - 1
    keys = np.negative(losses, dtype=np.float64, order="C").view(np.int64)
    keys &= ~mask
    keys |= np.arange(losses.shape[1])
    keys.view(np.float64).sort(axis=1)
    keys &= mask
    return keys


def largest(losses: FloatArray, rows: IntArray, count: int) -> FloatArray:
    """Return the `count` largest losses of each of `rows`, as rows x count, largest first."""
    result = np.empty((len(rows), count))
    step = max(1, _CACHE_ELEMENTS // losses.shape[1])
    for start in range(0, len(rows), step):
        piece = losses[rows[start : start + step]]
        piece.partition(-count, axis=1)
        result[start : start + step] = piece[:, -count:]
    result.sort(axis=1)
    return result[:, ::-1]
