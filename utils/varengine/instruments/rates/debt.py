"""The terms that bonds, floaters, linkers and pools share."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from varengine.config.fields import Day, Number, Positive
from varengine.instruments import terms
from varengine.instruments.position import Mark
from varengine.instruments.rates.credit import CREDIT_TERMS, Credit
from varengine.instruments.rates.fixed_rate import LEG_TERMS, FixedRate
from varengine.instruments.terms import Term
from varengine.market.factors import Conventions

CREDIT = 0.005
"""A price that implies a wider spread than this is not a government bond's."""
MOST_PER_FACE = 5.0
DEBT_TERMS = {
    **LEG_TERMS,
    "price": terms.PRICE,
    **CREDIT_TERMS,
    "duration": terms.DURATION,
    "spread_duration": Term("spreadduration spreaddur creditduration"),
}

Duration = Annotated[Number, Field(ge=-100, le=100)]
Issuer = Literal[
    "government", "agency", "corporate", "municipal", "loan", "securitised", "emerging"
]


def _issuer(value: object) -> object:
    return value.strip().lower().replace("ized", "ised") if isinstance(value, str) else value


class _Quoted(FixedRate):
    """A base of its own, so that in tables the price stands before the spread."""

    price: Positive | None = None
    """Clean, for 100 of face. It sets the level of the spread."""
    price_date: Day | None = None
    """The day of price. Default: date, or else the last of the market data."""


class Debt(Credit, _Quoted):
    """A security whose quantity is its face amount. A value or weight includes accrued interest."""

    basis: Annotated[Number, Field(ge=-3, le=3)] | None = None
    """Added to the spread. Default: what price implies."""
    dirty_price: Positive | None = None
    """With accrued interest, for 100 of quantity. It stands in for a missing price."""
    duration: Duration | None = None
    """Effective or modified, in years. It is then held as the bullet with this duration."""
    spread_duration: Duration | None = None
    """In years. Default: duration, or for a floater that of its maturity."""
    issuer: Annotated[Issuer, BeforeValidator(_issuer)] | None = None
    """The kind of borrower."""
    at_value: bool | None = None
    """Whether it is held at its price, as a defaulted bond is. Default: if no spread gives that."""

    @model_validator(mode="after")
    def _can_be_valued(self) -> Self:
        if self.coupon == "par" and self.price not in (None, 100):
            raise ValueError("a par bond is worth its face. Remove price, or give its coupon.")
        if self.needs_terms and not self.has_terms:
            raise ValueError(f"{self.label} needs a coupon, or else a duration.")
        return self

    @property
    def needs_terms(self) -> bool:
        return self.duration is None and not self.at_value

    @property
    def has_terms(self) -> bool:
        """Whether its cash flows are known."""
        return self.coupon is not None and bool(self.expiry or self.maturity)

    @property
    def mapped(self) -> bool:
        """Whether its risk comes from a duration, and not from its cash flows."""
        return not self.needs_terms or self.spread_duration is not None

    @property
    def has_credit(self) -> bool:
        if self.spread or self.moves_with or (self.basis or 0.0) > CREDIT:
            return True
        if self.issuer is None:
            return self.grade == "high_yield" or bool(self.spread_duration)
        return self.issuer not in ("government", "agency")

    @property
    def overdue(self) -> bool:
        """Whether it still had a market value after it fell due, as a defaulted bond has."""
        day = self.marked_on
        return bool(self.dirty_price and self.expiry and day and self.expiry <= day)

    @property
    def ends(self) -> datetime.date | None:
        return None if self.overdue else self.expiry

    @property
    def own_spread(self) -> float:
        return (self.basis or 0.0) + super().own_spread

    def following(self, series: str) -> Self:
        if self.spread is None and self.basis is None and self.coupon != "par":
            return self.model_copy(update={"spread": series})
        return super().following(series)

    def group(self, conventions: Conventions) -> tuple[object, ...]:
        return *super().group(conventions), self.mapped

    @property
    def mark(self) -> Mark | None:
        return None if self.price is None else Mark(self.price, self.price_date)

    @property
    def marked_on(self) -> datetime.date | None:
        return (self.price_date if self.price or self.dirty_price else None) or self.date

    @property
    def marked(self) -> bool:
        if self.basis is not None or self.coupon == "par" or not self.has_terms:
            return False
        spread_is_free = self.mapped or self.overdue or not isinstance(self.spread, float)
        return spread_is_free and bool(self.price or self.dirty_price)
