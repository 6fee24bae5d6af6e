"""Credit default swaps, at a flat hazard rate. The jump of a default itself is not modelled."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varengine.base.arrays import FloatArray, rows_per_block
from varengine.base.findings import Finding, note
from varengine.base.text import listing
from varengine.config.fields import Number
from varengine.instruments.rates.credit import CREDIT_TERMS, Credit, Credits, Spread, small_rate
from varengine.instruments.rates.fixed_rate import LEG_TERMS, Accrual, Coupon, Frequency
from varengine.instruments.terms import FileWords, Term
from varengine.market.moves import Moves


class DefaultSwap(Credit):
    """Its quantity is the notional: positive sells protection, and negative buys it."""

    in_files = FileWords(
        words={"cds": "cds cdx creditdefaultswap creditdefaultswaps"},
        terms={
            **LEG_TERMS,
            **CREDIT_TERMS,
            "coupon": small_rate(LEG_TERMS["coupon"].headers),
            "recovery": Term("recovery recoveryrate", 1.0),
        },
    )
    sizes = ("quantity",)

    type: Literal["cds"] = "cds"
    coupon: Coupon
    """The premium, as a fraction for a year: 0.01 for 100 bp."""
    frequency: Frequency = 4
    """Premiums in a year."""
    day_count: Accrual = "ACT/360"
    spread: Spread | None = None
    """The market's: a fraction, or a column of spread_file. Default: coupon."""
    recovery: Annotated[Number, Field(ge=0, lt=1)] = 0.4
    """The fraction of the notional that a default leaves."""

    @model_validator(mode="after")
    def _has_a_premium(self) -> Self:
        if self.coupon == "par":
            raise ValueError("a cds needs its coupon as a fraction, such as 0.01 for 100 bp.")
        if self.own_spread < 0:
            raise ValueError("the spread of a cds cannot be negative. Its quantity gives the side.")
        return self

    @property
    def plural(self) -> str:
        return "default swaps"

    @property
    def own_spread(self) -> float:
        return float(self.coupon) if self.spread is None else super().own_spread


class DefaultSwaps(Credits[DefaultSwap]):
    """The hazard rate is spread / (1 - recovery), and a default falls in the middle of a period."""

    def prepare(self) -> None:
        super().prepare()
        self.severity = 1 - np.array([p.recovery for p in self.positions])

    def payments(self, factors: FloatArray) -> FloatArray:
        return np.asarray(super().payments(factors) - self.last)

    def unit_value(self) -> FloatArray:
        still = Moves.none(len(self.rows))
        return self._worth(still, slice(None), self.ageing(still))[..., 0]

    def _worth(self, moves: Moves, some: slice, aged: FloatArray) -> FloatArray:
        """Dates x positions x scenarios: the seller's value later, with the premiums received."""
        owner, opens = self.owner, self.start_years
        ends = np.maximum(self.years - aged[:, owner], 0)
        starts = np.clip(opens - aged[:, owner], 0, ends)
        middles = (starts + ends) / 2
        # On default the buyer owes the premium that has accrued.
        unearned = (ends - middles) / np.where(self.years > 0, self.years - opens, 1.0)
        on_default = self.amounts * (1 - unearned) - self.severity[owner]
        wider = self.spread_moves(moves, self.years[0, self.last])
        spreads = self.credit_spreads()[..., None] + wider[..., some]
        hazard = (np.maximum(spreads, 0) / self.severity[:, None])[:, owner]
        changes = self.curve.at_tenors(moves)[..., some]

        def discounts(years: FloatArray) -> FloatArray:
            rates = self.curve.rates(self.rows, years)[..., None]
            return np.exp(-(rates + self.curve.between(changes, years)) * years[..., None])

        survives = np.exp(-hazard * ends[..., None])
        defaults = np.exp(-hazard * starts[..., None]) - survives
        premiums = self.amounts[..., None] * survives * discounts(ends)
        return self.by_position(premiums + on_default[..., None] * defaults * discounts(middles))

    def gains(self, moves: Moves, held: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        aged, step, pieces = self.ageing(moves), rows_per_block(8 * self.years.size), []
        later = self._worth(Moves.none(len(self.rows)), slice(None), aged)
        for start in range(0, moves.scenarios, step):
            gain = self._worth(moves, slice(start, start + step), aged) - later
            pieces.append(gain if held is None else held[:, None] @ gain)
        return later[..., 0] - self.worth, np.concatenate(pieces, axis=2)

    @property
    def exposures(self) -> FloatArray:
        return self.units * self.rate

    def details(self) -> dict[str, Any]:
        accrued = 100 * self.accrued()
        return super().details() | {"price": 100 * self.worth[0] - accrued, "accrued": accrued}

    def warnings(self) -> Iterator[Finding]:
        yield from self.fixed_spreads(self.units[0] != 0)
        if (sold := self.units[0] > 0).any():
            losses = (self.exposures[0] * self.severity + self.values[0])[sold]
            yield note(
                "jump-to-default",
                f"The risk of {listing(self.names(sold), 3)} is that of its spread. A sudden "
                f"default is left out: in full, the largest would cost {losses.max():,.0f}.",
            )
