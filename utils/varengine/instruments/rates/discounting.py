"""A currency's zero rates, now and under scenarios."""

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.market.factors import Need
from varengine.market.market import Market
from varengine.market.moves import Moves
from varengine.pricing.rates import curves

# Where a stress test shifts a currency that has no curve.
_USUAL_TENORS = np.array([1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])


class DiscountCurve:
    """With no need, it is flat at risk_free_rate, and only a stress test moves it."""

    def __init__(self, market: Market, needs: tuple[Need, ...]) -> None:
        self.market, self.flat = market, not needs
        self.columns = np.array(market.columns(*needs) or [-1] * len(_USUAL_TENORS))
        tenors = [market.factors[column].tenor for column in market.columns(*needs)]
        self.tenors = np.array(tenors, dtype=float) if needs else _USUAL_TENORS

    def rates(self, rows: IntArray, years: FloatArray) -> FloatArray:
        """Dates x times, as `years` is."""
        if self.flat:
            return np.full(years.shape, self.market.conventions.config.rate)
        return curves.zero_rates(self.tenors, self.market.levels[np.ix_(rows, self.columns)], years)

    def stands_still(self, moves: Moves) -> bool:
        return "rate" not in moves.shifts and bool((moves.indices(self.columns) < 0).all())

    def at_tenors(self, moves: Moves) -> FloatArray:
        """Dates x tenors x scenarios: the changes of the zero rates."""
        return moves.of(self.columns) + moves.shift("rate", self.tenors)[:, None]

    def between(self, changes: FloatArray, years: FloatArray) -> FloatArray:
        """Dates x times x scenarios, from the changes at the tenors."""
        lower, upper, share = curves.neighbours(self.tenors, years)
        dates = np.arange(len(changes))[:, None]
        below = changes[dates, lower]
        return np.asarray(below + share[..., None] * (changes[dates, upper] - below))

    def later(self, rows: IntArray, years: FloatArray, moves: Moves) -> FloatArray:
        """Dates x times x scenarios, or x 1: the zero rates once they have moved."""
        now = self.rates(rows, years)[..., None]
        return now if self.stands_still(moves) else now + self.between(self.at_tenors(moves), years)
