"""Cash, which has the risk of its exchange rate and earns nothing."""

from typing import Any, Literal

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray
from varengine.instruments.batch import Batch, Sizes
from varengine.instruments.position import Position
from varengine.instruments.terms import FileWords
from varengine.market.factors import Conventions, Need
from varengine.market.moves import Moves


class Cash(Position):
    """Its quantity is in units of its currency."""

    in_files = FileWords(
        words={
            "cash": "cash deposit cashbalance cashequivalent cashequivalents cashcashequivalents"
        }
    )
    money = True

    type: Literal["cash"] = "cash"

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        return conventions.fx(self.currency)

    @property
    def label(self) -> str:
        return self.ticker or f"{self.currency} cash" if self.ticker or self.currency else "Cash"

    @property
    def plural(self) -> str:
        return "cash"


class Balances(Batch[Cash]):
    linear = True

    def value(self, sizes: Sizes) -> None:
        self.values = sizes.invested
        if sizes.units.any():
            self.values = sizes.invested + sizes.units * self.conversion

    @property
    def units(self) -> FloatArray:  # type: ignore[override]
        return self.values / self.conversion

    @property
    def exposures(self) -> FloatArray:
        return np.where(self.fx >= 0, self.values, 0.0)

    @property
    def bounded(self) -> BoolArray:
        return self.exposures >= 0

    def deltas(self) -> FloatArray:
        return self.exposures[..., None]

    def pnl(self, moves: Moves) -> FloatArray:
        return self.deltas() * moves.of(self.fx)

    def details(self) -> dict[str, Any]:
        return {"price": np.ones(len(self.positions))}
