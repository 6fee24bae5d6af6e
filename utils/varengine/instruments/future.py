"""Futures, which have no market value: their P&L is paid as the price moves."""

import datetime
from collections.abc import Iterator
from typing import Literal, Self

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.base.findings import Finding
from varengine.config.fields import Day, Positive
from varengine.config.market import MarketConfig
from varengine.instruments import terms
from varengine.instruments.batch import Sizes
from varengine.instruments.position import Priced
from varengine.instruments.specified import (
    specification_notes,
    specification_warnings,
    specified_terms,
)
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
    """What one contract gains when the price rises by one. Default: the exchange's."""
    expiry: Day | None = None
    """Default: it is rolled for ever."""

    def completed(self, config: MarketConfig) -> Self:
        return self.model_copy(update=specified_terms(self, self.multiplier, config))

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        if self.quantity is not None and self.multiplier is None:
            raise ValueError(
                "it has a quantity but no multiplier, and is not a well-known contract. Add what "
                "one gains when the price rises by one, as Multiplier, or give its notional as "
                "value."
            )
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
        self.findings += specification_notes(self.positions, self.conventions)

    def warnings(self) -> Iterator[Finding]:
        return specification_warnings(self.positions, self.spot[0], self.market)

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
