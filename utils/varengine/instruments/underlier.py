"""What the positions that follow a ticker's price share."""

from typing import Any, TypeVar

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray
from varengine.instruments.batch import Batch, Comparable, Sizes
from varengine.instruments.position import Priced
from varengine.market.factors import Kind
from varengine.market.moves import Moves

Held = TypeVar("Held", bound=Priced)
LEAST_GROWTH = 1e-12
"""A floor under 1 + a return, which keeps its logarithm and its inverse finite."""


class OnPrice(Batch[Held]):
    """A batch of positions whose main factor is a ticker's price."""

    @property
    def spot(self) -> FloatArray:
        """Dates x positions: each ticker's price, in its own currency."""
        return np.asarray(self.market.levels[np.ix_(self.rows, self.columns[:, 0])])

    @property
    def absolute(self) -> BoolArray:
        """Whether each position's price moves by differences."""
        return np.asarray(self.market.absolute[self.columns[:, 0]])

    def slope(self, kind: Kind) -> FloatArray:
        return super().slope(kind) + self.slope_through_price(kind)

    def slope_through_price(self, kind: Kind) -> FloatArray:
        """Return the part of `slope` that comes from the duration of a price that is a bond's."""
        durations = self.market.durations.get(kind)
        if durations is None or not (own := durations[self.columns[:, 0]]).any():
            return np.zeros((1, len(self.positions)))
        delta = self.known_deltas[..., 0] * np.where(self.absolute, np.abs(self.spot), 1.0)
        return np.asarray(-own * delta)

    def details(self) -> dict[str, Any]:
        return {"price": self.spot[0]}


class DeltaOne(OnPrice[Held]):
    """A batch of stocks or futures, whose P&L is in proportion to the change of their price."""

    sizes: Sizes

    @property
    def units(self) -> FloatArray:  # type: ignore[override]
        price = np.where(self.absolute, 1.0, self.spot) * self.conversion
        return np.where(self.days_left > 0, self.sizes.units + self.sizes.invested / price, 0.0)

    def pnl(self, moves: Moves) -> FloatArray:
        if self.linear:
            return self.deltas() * moves.of(self.columns[:, 0])
        steps = self.steps(moves)
        change = moves.of(self.columns[:, 0], steps)
        fx = np.maximum(1 + moves.of(self.fx, steps), LEAST_GROWTH)
        # A relative price moves in the base currency, so its exchange rate is taken out again.
        relative = self.spot[..., None] * ((1 + change) / fx - 1)
        change = np.where(self.absolute[:, None], change, relative)
        gain = (self.units * self.conversion)[..., None] * change * fx
        return np.asarray(gain + self.values[..., None] * (fx - 1))

    def comparable(self, ranges: FloatArray) -> Comparable:
        ratios = ranges[self.columns[:, 0]]
        return Comparable(self.exposures[0], ratios, 0.0, self.notionals, self.stated_units)
