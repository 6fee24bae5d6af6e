"""Fixed-rate bonds. Default, calls and inflation links are not modelled."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, model_validator

from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, percent
from varengine.config.fields import NUMBER, TEXT, Day, Name, Number, Positive, number_or_text
from varengine.instruments import terms
from varengine.instruments.position import Term
from varengine.instruments.rates.cash_flows import CashFlows
from varengine.instruments.rates.fixed_rate import FixedRate
from varengine.market.factors import Conventions, Need
from varengine.market.moves import Moves

CREDIT = 0.005
"""A price that implies a wider spread than this is not a government bond's."""
SPREAD_RANGE = (-0.2, 2.0)
_ODD_COUPON = 0.08


def _spread(value: float) -> float:
    if not -0.05 <= value < 0.5:
        meant = value / (1e4 if abs(value) > 20 else 100)
        raise ValueError(f"must be a fraction, or a column of spread_file. Did you mean {meant:g}?")
    return value


class Bond(FixedRate):
    """Its quantity is the face amount. A value or weight includes accrued interest."""

    words = {
        "bond": "bond bonds fixedincome treasury treasuries note notes govtbond governmentbond "
        "corporatebond corpbond anleihe"
    }
    terms = {
        **FixedRate.terms,
        "price": terms.PRICE,
        "spread": Term(
            "spread zspread creditspread spreadbp spreadbps zspreadbp zspreadbps",
            0.1,
            fraction_below=0.1,
            basis_points=True,
        ),
    }
    implied_by = (("coupon", "expiry"), ("coupon", "maturity"))
    most_per_unit = 5.0

    type: Literal["bond"] = "bond"
    price: Positive | None = None
    """Clean, for 100 of face. It sets the level of the spread."""
    price_date: Day | None = None
    """The day of price. Default: date, or else the last of the market data."""
    spread: (
        Annotated[
            Annotated[Number, AfterValidator(_spread), NUMBER] | Annotated[Name, TEXT],
            Discriminator(number_or_text),
        ]
        | None
    ) = None
    """Over the curve, continuously compounded: a fraction, or a column of spread_file."""
    basis: Annotated[Number, Field(ge=-3, le=3)] | None = None
    """Added to the spread. Default: what price implies."""

    @model_validator(mode="after")
    def _par_has_no_price(self) -> Self:
        if self.coupon == "par" and self.price not in (None, 100):
            raise ValueError("a par bond is worth its face. Remove price, or give its coupon.")
        return self

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        spread = [Need("spread", self.spread)] if isinstance(self.spread, str) else []
        return *super().needs(conventions), *spread

    def group(self, conventions: Conventions) -> tuple[object, ...]:
        return *self.needs(conventions), self.has_credit

    @property
    def has_credit(self) -> bool:
        return bool(self.spread) or (self.basis or 0.0) > CREDIT

    @property
    def marked(self) -> bool:
        settled = self.basis is not None or isinstance(self.spread, float) or self.coupon == "par"
        return self.price is not None and not settled


class Bonds(CashFlows[Bond]):
    def prepare(self) -> None:
        super().prepare()
        dated = isinstance(self.positions[0].spread, str)
        self.spread_column = self.columns[0, -1:] if dated else np.array([-1])
        self.own_spreads = np.array(
            [(x.basis or 0.0) + (0.0 if dated else float(x.spread or 0.0)) for x in self.positions]
        )

    def spreads(self) -> FloatArray:
        spreads: FloatArray = super().spreads() + self.own_spreads
        if self.spread_column[0] >= 0:
            spreads += self.market.levels[np.ix_(self.rows, self.spread_column)]
        return spreads

    def curve_moves(self, moves: Moves) -> FloatArray:
        changes = super().curve_moves(moves)
        if self.positions[0].has_credit:
            changes += (
                moves.of(self.spread_column) + moves.shift("spread", self.curve.tenors)[:, None]
            )
        return changes

    @property
    def bounded(self) -> BoolArray:
        return self.units >= 0

    def details(self) -> dict[str, Any]:
        accrued = 100 * self.accrued()
        return {
            "price": 100 * self.worth[0] - accrued,
            "accrued": accrued,
            "coupon": self.coupons[0],
            "spread": self.spread[0],
            "spread_series": [
                x.spread if isinstance(x.spread, str) else None for x in self.positions
            ],
            "curve": [self.market.factors[self.columns[0, 0]].name] * len(self.positions),
        }

    def doubts(self) -> list[Finding]:
        held, spread, found = self.units[0] != 0, self.spread[0], []
        if self.spread_column[0] < 0 and (wide := self.names(held & (spread > CREDIT))):
            found.append(
                warning(
                    "fixed-spread",
                    f"The credit risk of {listing(wide, 5)} is left out: a spread of up to "
                    f"{spread[held].max() * 1e4:,.0f} bp never moves. Name a column of spread_file "
                    "as its spread.",
                )
            )
        if rich := self.names(held & (spread < -2 * CREDIT) & (self.days_left[0] > 90)):
            found.append(
                warning(
                    "rich-bond",
                    f"The price of {listing(rich, 5)} yields over a point less than the curve. "
                    f"Check the price, coupon and currency. Inflation links and conversion are not "
                    f"modelled.",
                )
            )
        unpriced = np.array([line.price is None for line in self.positions])
        rates = self.curve.rates(self.rows, self.years[:, self._last])[0] + spread
        odd = held & unpriced & (self.coupons[0] > np.maximum(0.1, rates + _ODD_COUPON))
        if names := self.names(odd):
            found.append(
                warning(
                    "odd-coupon",
                    f"The coupon of {listing(names, 5)} is {percent(self.coupons[0][odd][0])}, far "
                    "above the curve. A coupon is a fraction: 0.125% is 0.00125.",
                )
            )
        return found

    def implied(self) -> list[Bond]:
        accrued, alive = self.accrued(), self.days_left[0] > 0
        dirty = np.array([line.price or 0.0 for line in self.positions]) / 100 + accrued

        def worth(extra: FloatArray) -> FloatArray:
            return self.by_position(self.present * np.exp(-extra[self.owner] * self.years)).ravel()

        low, high = (bound - self.spread[0] for bound in SPREAD_RANGE)
        most, least = worth(low), worth(high)
        for place in np.flatnonzero(alive & ((dirty > most) | (dirty < least)))[:1]:
            line, bounds = (
                self.positions[place],
                100 * (np.array([least, most]) - accrued)[:, place],
            )
            raise InputError(
                f"{line.label}: on {self.market.dates[self.rows[0]]}, no spread from "
                f"{percent(SPREAD_RANGE[0])} to {percent(SPREAD_RANGE[1])} gives the price "
                f"{line.price:g}, which must lie between {max(bounds[0], 0):.4g} and "
                f"{bounds[1]:.4g}. It is the clean price for 100 of face."
            )
        for _ in range(60):
            middle = (low + high) / 2
            dear = worth(middle) > dirty
            low, high = np.where(dear, middle, low), np.where(dear, high, middle)
        found = np.where(alive, low, 0.0).tolist()
        return [
            x.model_copy(update={"basis": b}) for x, b in zip(self.positions, found, strict=True)
        ]
