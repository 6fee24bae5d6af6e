"""Mortgage pools: level payments, and a constant rate of prepayment."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.config.fields import Number
from varengine.instruments.rates.debt import DEBT_TERMS, MOST_PER_FACE, Debt
from varengine.instruments.rates.debts import Debts
from varengine.instruments.rates.fixed_rate import Accrual, Frequency
from varengine.instruments.terms import FileWords, Term

# In years squared: a round figure for agency pools near par, used only to size a warning.
_USUAL_CONVEXITY = -200


class Pool(Debt):
    """Its quantity is the current face, on every date."""

    in_files = FileWords(
        words={"pool": "pool pools mbs agencymbs mortgagepool passthrough mbspassthrough tba"},
        terms={**DEBT_TERMS, "prepayment": Term("prepayment prepaymentrate cpr", 1.0)},
        most_per_unit=MOST_PER_FACE,
    )

    type: Literal["pool"] = "pool"
    frequency: Frequency = 12
    """Payments in a year."""
    day_count: Accrual = "30/360"
    prepayment: Annotated[Number, Field(ge=0, lt=1)] = 0.08
    """The fraction of the balance that is repaid early in a year (CPR)."""

    @model_validator(mode="after")
    def _coupon_is_known(self) -> Self:
        if self.coupon == "par":
            raise ValueError("a pool's payments rest on its coupon. Give that as a fraction.")
        return self


class Pools(Debts[Pool]):
    """Annuities, of whose balance a constant share is prepaid with each payment."""

    def prepare(self) -> None:
        super().prepare()
        self._frequency = self.term("frequency")
        self._survival = (1 - self.term("prepayment")) ** (1 / self._frequency)

    def payments(self, factors: FloatArray) -> FloatArray:
        coupons, owner = np.nan_to_num(self.given_coupons), self.owner
        self.coupons = np.tile(coupons, (len(self.rows), 1))
        rate, survival = (coupons / self._frequency)[owner], self._survival[owner]

        def annuity(payments: FloatArray) -> FloatArray:
            """The scheduled balance with so many level payments of 1 to come."""
            falling = -np.expm1(-payments * np.log1p(rate))
            return np.where(rate == 0, payments, falling / np.where(rate == 0, 1.0, rate))

        left = (np.flatnonzero(self.last)[owner] - np.arange(len(owner)) + 1).astype(float)
        today = np.maximum(self.by_position((self.years > 0).astype(float)), 1)[:, owner]
        share = survival ** np.maximum(today - left, 0) / annuity(today)
        return np.asarray(share * (annuity(left) * (1 + rate) - annuity(left - 1) * survival))

    def shortened(self, held: BoolArray) -> Iterator[Finding]:
        """Every pool gets the warning below instead."""
        return iter(())

    def warnings(self) -> Iterator[Finding]:
        yield from super().warnings()
        held = (self.units[0] != 0) & ~self.at_value
        if value := float(self.values[0, held].sum()):
            cost = -_USUAL_CONVEXITY / 2 * 0.01**2 * value
            verb = "cost" if cost > 0 else "gain"
            yield warning(
                "pool-convexity",
                f"The negative convexity of {listing(self.names(held), 3)} is left out, since "
                f"prepayments do not follow rates here. At a convexity of {_USUAL_CONVEXITY}, as "
                f"is usual near par, a move of 100 bp either way would {verb}"
                f" about {abs(cost):,.0f} more, on a value of {value:,.0f}.",
            )
