"""Fixed-rate bonds. Default, calls and inflation links are not modelled."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, model_validator

from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, percent
from varengine.config.fields import NUMBER, TEXT, Day, Name, Number, Positive, number_or_text
from varengine.instruments import terms
from varengine.instruments.batch import Comparable
from varengine.instruments.position import Mark
from varengine.instruments.rates.cash_flows import CashFlows
from varengine.instruments.rates.fixed_rate import LEG_TERMS, FixedRate
from varengine.instruments.terms import FileWords, Term
from varengine.market.factors import Conventions, Need
from varengine.market.moves import Moves

CREDIT = 0.005
"""A price that implies a wider spread than this is not a government bond's."""
SPREAD_RANGE = (-0.2, 2.0)
"""The spreads among which a price's is sought, from a convertible's to a defaulted bond's."""
# A coupon this far above the yield was probably typed in percent; a judgement.
_ODD_COUPON = 0.08
# The share of its value by which a file may differ: by accrued interest if the bond has a price,
# and else by a spread that nobody gave.
_ACCRUED_SLACK, _SPREAD_SLACK = 0.05, 0.2


def _spread(value: float) -> float:
    if not -0.05 <= value < 0.5:
        meant = value / (1e4 if abs(value) > 20 else 100)
        raise ValueError(f"must be a fraction, or a column of spread_file. Did you mean {meant:g}?")
    return value


class Bond(FixedRate):
    """Its quantity is the face amount. A value or weight includes accrued interest."""

    in_files = FileWords(
        words={
            "bond": "bond bonds fixedincome treasury treasuries note notes govtbond governmentbond "
            "corporatebond corpbond anleihe"
        },
        terms={
            **LEG_TERMS,
            "price": terms.PRICE,
            "spread": Term(
                "spread zspread creditspread spreadbp spreadbps zspreadbp zspreadbps",
                0.1,
                fraction_below=0.1,
                basis_points=True,
            ),
        },
        implied_by=(("coupon", "expiry"), ("coupon", "maturity")),
        most_per_unit=5.0,
    )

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
    def mark(self) -> Mark | None:
        return None if self.price is None else Mark(self.price, self.price_date)

    @property
    def marked(self) -> bool:
        settled = self.basis is not None or isinstance(self.spread, float) or self.coupon == "par"
        return self.price is not None and not settled


class Bonds(CashFlows[Bond]):
    def prepare(self) -> None:
        super().prepare()
        dated = isinstance(self.positions[0].spread, str)
        self.spread_column = self.columns[0, -1:] if dated else np.array([-1])
        fixed = [0.0 if dated else float(p.spread or 0.0) for p in self.positions]
        self.own_spreads = np.array([p.basis or 0.0 for p in self.positions]) + fixed

    def spreads(self) -> FloatArray:
        spreads: FloatArray = super().spreads() + self.own_spreads
        if self.spread_column[0] >= 0:
            spreads += self.market.levels[np.ix_(self.rows, self.spread_column)]
        return spreads

    def curve_moves(self, moves: Moves) -> FloatArray:
        changes = super().curve_moves(moves)
        if self.positions[0].has_credit:
            shift = moves.shift("spread", self.curve.tenors)[:, None]
            changes += moves.of(self.spread_column) + shift
        return changes

    @property
    def bounded(self) -> BoolArray:
        return self.units >= 0

    def details(self) -> dict[str, Any]:
        accrued = 100 * self.accrued()
        series = [p.spread if isinstance(p.spread, str) else None for p in self.positions]
        return super().details() | {
            "price": 100 * self.worth[0] - accrued,
            "accrued": accrued,
            "spread": self.spread[0],
            "spread_series": series,
        }

    def comparable(self, ranges: FloatArray) -> Comparable:
        unpriced, value = np.isnan(self.marks), self.values[0]
        slack = np.where(unpriced, _SPREAD_SLACK, _ACCRUED_SLACK) * np.abs(value)
        return Comparable(value, ranges[self.fx], slack, 0.0, self.stated_units / 100)

    def warnings(self) -> Iterator[Finding]:
        held, spread = self.units[0] != 0, self.spread[0]
        if self.spread_column[0] < 0 and (wide := self.names(held & (spread > CREDIT))):
            yield warning(
                "fixed-spread",
                f"The credit risk of {listing(wide, 5)} is left out: a spread of up to "
                f"{spread[held].max() * 1e4:,.0f} bp never moves. Name a column of spread_file "
                "as its spread.",
            )
        if rich := self.names(held & (spread < -2 * CREDIT) & (self.days_left[0] > 90)):
            yield warning(
                "rich-bond",
                f"The price of {listing(rich, 5)} yields over a point less than the curve. Check "
                "the price, coupon and currency. Inflation links and conversion are not modelled.",
            )
        rates = self.curve.rates(self.rows, self.years[:, self._last])[0] + spread
        odd = held & np.isnan(self.marks) & (self.coupons[0] > np.maximum(0.1, rates + _ODD_COUPON))
        if names := self.names(odd):
            yield warning(
                "odd-coupon",
                f"The coupon of {listing(names, 5)} is {percent(self.coupons[0][odd][0])}, far "
                "above the curve. A coupon is a fraction: 0.125% is 0.00125.",
            )

    def implied(self) -> list[Bond]:
        accrued, alive = self.accrued(), self.days_left[0] > 0
        dirty = self.marks / 100 + accrued

        def worth(extra: FloatArray) -> FloatArray:
            return self.by_position(self.present * np.exp(-extra[self.owner] * self.years)).ravel()

        low, high = (bound - self.spread[0] for bound in SPREAD_RANGE)
        most, least = worth(low), worth(high)
        for index in np.flatnonzero(alive & ((dirty > most) | (dirty < least)))[:1]:
            position = self.positions[index]
            bounds = 100 * (np.array([least, most]) - accrued)[:, index]
            raise InputError(
                f"{position.label}: on {self.market.dates[self.rows[0]]}, no spread from "
                f"{percent(SPREAD_RANGE[0])} to {percent(SPREAD_RANGE[1])} gives the price "
                f"{position.price:g}, which must lie between {max(bounds[0], 0):.4g} and "
                f"{bounds[1]:.4g}. It is the clean price for 100 of face."
            )
        # 60 halvings narrow the range to the precision of a float.
        for _ in range(60):
            middle = (low + high) / 2
            dear = worth(middle) > dirty
            low, high = np.where(dear, middle, low), np.where(dear, high, middle)
        found = zip(self.positions, np.where(alive, low, 0.0).tolist(), strict=True)
        return [bond.model_copy(update={"basis": basis}) for bond, basis in found]
