"""What the positions that follow a ticker's price share."""

from typing import Any, TypeVar

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.instruments.batch import Batch
from varengine.instruments.position import Priced
from varengine.market.moves import Moves

Line = TypeVar("Line", bound=Priced)
LEAST_GROWTH = 1e-12


class OnPrice(Batch[Line]):
    @property
    def spot(self) -> FloatArray:
        """In each ticker's own currency."""
        return np.asarray(self.market.levels[np.ix_(self.rows, self.columns[:, 0])])

    @property
    def absolute(self) -> BoolArray:
        return np.asarray(self.market.absolute[self.columns[:, 0]])

    def own_moves(self, moves: Moves) -> tuple[FloatArray, FloatArray]:
        """Dates x lines x scenarios: the change of each price, and the growth of its currency."""
        steps: IntArray | None = self.steps(moves)
        change = moves.of(self.columns[:, 0], steps)
        fx = np.maximum(1 + moves.of(self.fx, steps), LEAST_GROWTH)
        relative = self.spot[..., None] * ((1 + change) / fx - 1)
        return np.where(self.absolute[:, None], change, relative), fx

    def details(self) -> dict[str, Any]:
        return {"price": self.spot[0]}
