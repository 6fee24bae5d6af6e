"""What the positions that follow a ticker's price share."""

from typing import Any, TypeVar

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray
from varengine.instruments.batch import Batch, Comparable, Sizes
from varengine.instruments.position import Priced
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

    def units_of(self, sizes: Sizes) -> FloatArray:
        """Return dates x positions: the shares that these sizes come to, at the spot."""
        price = np.where(self.absolute, 1.0, self.spot) * self.conversion
        return sizes.units + sizes.invested / price

    def comparable(self, ranges: FloatArray) -> Comparable:
        ratios = ranges[self.columns[:, 0]]
        return Comparable(self.exposures[0], ratios, 0.0, self.notionals, self.stated_units)

    def own_moves(self, moves: Moves) -> tuple[FloatArray, FloatArray]:
        """Dates x positions x scenarios: the change of each price, and the growth of its currency."""
        steps = self.steps(moves)
        change = moves.of(self.columns[:, 0], steps)
        fx = np.maximum(1 + moves.of(self.fx, steps), LEAST_GROWTH)
        relative = self.spot[..., None] * ((1 + change) / fx - 1)
        return np.where(self.absolute[:, None], change, relative), fx

    def details(self) -> dict[str, Any]:
        return {"price": self.spot[0]}
