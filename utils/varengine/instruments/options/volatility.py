"""The implied volatility of some options, now and under scenarios."""

from collections.abc import Sequence

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.market.factors import Need
from varengine.market.market import Market
from varengine.market.moves import Moves
from varengine.pricing.options.implied import VOLATILITY_RANGE
from varengine.pricing.rates.curves import variance_weights

MIN_VOLATILITY = 1e-4


def past_volatility(market: Market, column: int, row: int, tradedays: int) -> float:
    """Of a price, over the year up to a row."""
    moves = np.diff(np.log(market.values[max(0, row - tradedays) : row + 1, column]))
    moves = moves[np.isfinite(moves)]
    volatility = np.sqrt(tradedays * (moves @ moves) / max(1, len(moves)))
    return float(np.clip(volatility, *VOLATILITY_RANGE))


class Volatilities:
    """Positions whose series have the same tenors. Each keeps its volatility as the spot moves."""

    def __init__(self, market: Market, needs: Sequence[tuple[Need, ...]], own: FloatArray) -> None:
        self.market, self.own = market, own
        """NaN for a position that takes its level from its series."""
        self.columns = np.array([market.columns(*need) or [-1] for need in needs])
        self.sloped = self.columns.shape[1] > 1
        tenors = [market.factors[c].tenor for c in self.columns[0]] if self.sloped else [1.0]
        self.tenors = np.array(tenors)

    def _variances(self, rows: IntArray, years: FloatArray) -> FloatArray:
        """Dates x positions x tenors: each tenor's part of the variance at a remaining life."""
        quoted = self.market.levels[rows[:, None, None], self.columns] ** 2
        return np.asarray(quoted * variance_weights(self.tenors, years))

    def now(self, rows: IntArray, years: FloatArray) -> FloatArray:
        if not np.isnan(self.own).any():
            return np.broadcast_to(self.own, years.shape)
        series = np.sqrt(self._variances(rows, years).sum(axis=2))
        return np.where(np.isnan(self.own), series, self.own)

    def shares(self, rows: IntArray, years: FloatArray) -> FloatArray:
        """Dates x positions x tenors: how much of a position's volatility follows each tenor."""
        if not self.sloped:
            return np.ones((1, 1, 1))
        parts = self._variances(rows, years)
        return np.asarray(parts / parts.sum(axis=2, keepdims=True))

    def later(
        self, rows: IntArray, years: FloatArray, left: FloatArray, moves: Moves
    ) -> FloatArray:
        """Dates x positions x scenarios, or x 1, once `years` have run down to `left`."""
        vols, moving = self.now(rows, years)[..., None], (moves.indices(self.columns) >= 0).any()
        if self.sloped:
            parts = self._variances(rows, left)
            parts /= self._variances(rows, years).sum(axis=2, keepdims=True)
            squares = parts.sum(axis=2, keepdims=True)
            if moving:
                squares = sum(
                    part[..., None] * np.maximum(1 + moves.of(columns), 0) ** 2
                    for part, columns in zip(np.moveaxis(parts, 2, 0), self.columns.T, strict=True)
                )
            vols = vols * np.sqrt(squares)
        elif moving:
            vols = vols * (1 + moves.of(self.columns[:, 0]))
        if "vol" in moves.shifts:
            vols = vols + moves.shift("vol", left)[..., None]
        if moves.actual:
            # What has been settled needs no volatility, and its series may have ended.
            vols = np.where(left[..., None] > 0, vols, MIN_VOLATILITY)
        return np.maximum(vols, MIN_VOLATILITY)
