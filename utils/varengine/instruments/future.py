"""Futures, which have no market value: their P&L is paid as the price moves."""

import datetime
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from varengine.base.arrays import FloatArray
from varengine.config.fields import Day, Positive
from varengine.instruments import terms
from varengine.instruments.batch import Sizes
from varengine.instruments.position import Priced
from varengine.instruments.terms import FileWords, Term
from varengine.instruments.underlier import DeltaOne
from varengine.market.factors import Conventions, Need


class Future(Priced):
    """Its quantity is in contracts. A value or weight is its notional."""

    in_files = FileWords(
        words={"future": "future futures fut futurescontract"},
        terms={
            "multiplier": terms.MULTIPLIER,
            "expiry": terms.EXPIRY,
            "notional": Term(terms.NOTIONAL.headers, field="value"),
        },
    )

    type: Literal["future"] = "future"
    multiplier: Positive | None = None
    """What one contract gains when the price rises by one."""
    expiry: Day | None = None
    """Default: it is rolled for ever."""

    @model_validator(mode="after")
    def _has_multiplier(self) -> Self:
        if self.quantity is not None and self.multiplier is None:
            raise ValueError(
                f"the {self.ticker} future has a quantity but no multiplier. Add what a contract "
                "gains when the price rises by one, such as 50 for ES, or give its notional as "
                "value."
            )
        return self

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        return self.price_need(conventions), *conventions.fx(self.currency_in(conventions))

    def group(self, conventions: Conventions) -> bool:
        return self.expiry is None and len(self.needs(conventions)) == 1

    @property
    def ends(self) -> datetime.date | None:
        return self.expiry

    @property
    def label(self) -> str:
        return f"{self.ticker} future {self.expiry or ''}".strip()

    @property
    def contract_size(self) -> float:
        return self.multiplier or 1.0


class Futures(DeltaOne[Future]):
    def prepare(self) -> None:
        self.linear = self.positions[0].group(self.conventions)

    def value(self, sizes: Sizes) -> None:
        self.sizes, self.notional = sizes, sizes.invested
        if sizes.units.any() or not self.linear:
            notional = sizes.invested + sizes.units * self.spot * self.conversion
            self.notional = np.where(self.days_left > 0, notional, 0.0)
        self.values = np.zeros(self.notional.shape)

    @property
    def exposures(self) -> FloatArray:
        return self.notional

    def deltas(self) -> FloatArray:
        on_price = self.notional
        if self.absolute.any():
            on_price = np.where(self.absolute, self.units * self.conversion, self.notional)
        # A relative price moves in the base currency, so its exchange rate is taken out again.
        on_fx = np.where(self.absolute | (self.fx < 0), 0.0, -on_price)
        return np.stack([on_price, on_fx], axis=2)[..., : self.columns.shape[1]]
