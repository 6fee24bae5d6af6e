"""Inflation-linked bonds, on a real curve. The lag of the index and any floor are not modelled."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from varengine.base.arrays import FloatArray
from varengine.config.fields import Positive, Rate
from varengine.instruments.rates.debt import DEBT_TERMS, MOST_PER_FACE, Debt
from varengine.instruments.rates.debts import Debts
from varengine.instruments.terms import FileWords, Term
from varengine.market.factors import Conventions, Need
from varengine.market.moves import Moves


class Linker(Debt):
    """Its coupon and price are real. Without index_ratio, its quantity is the indexed face."""

    in_files = FileWords(
        words={
            "linker": "linker linkers tips ilb inflationlinked inflationlinkedbond indexlinked "
            "indexlinkedbond inflationindexed inflationprotected"
        },
        terms={**DEBT_TERMS, "index_ratio": Term("indexratio inflationfactor inflationratio")},
        most_per_unit=MOST_PER_FACE,
    )

    type: Literal["linker"] = "linker"
    index_ratio: Annotated[Positive, Field(le=50)] | None = None
    """What inflation has multiplied the face by. Default: quantity includes it."""
    inflation: Rate = 0.02
    """The yearly growth of the principal, which is earned as carry."""

    @property
    def contract_size(self) -> float:
        return self.index_ratio or 1.0

    @property
    def has_credit(self) -> bool:
        # Under the real curve's first tenor, a government's own linkers lie far from it.
        if self.issuer in (None, "government"):
            return bool(self.spread or self.moves_with)
        return super().has_credit

    def curve_need(self, conventions: Conventions) -> Need:
        return conventions.real_curve(self.currency)[0]


class Linkers(Debts[Linker]):
    """Bonds in real terms, whose every flow grows with inflation over the horizon."""

    def prepare(self) -> None:
        super().prepare()
        self.inflation = np.where(self.at_value, 0.0, self.term("inflation"))

    def gains(self, moves: Moves, held: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        growth = (1 + self.inflation) ** np.clip(self.days_left / 365, 0, self.ageing(moves))
        carry, gain = super().gains(moves, None if held is None else held * growth)
        if held is None:
            gain *= growth[..., None]
        return carry * growth + self.worth * (growth - 1), gain
