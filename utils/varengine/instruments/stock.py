"""Shares, funds and indices: anything that is held outright at a quoted price."""

from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from varengine.base.arrays import BoolArray, FloatArray
from varengine.instruments.batch import Sizes
from varengine.instruments.position import Priced
from varengine.instruments.terms import FileWords
from varengine.instruments.underlier import DeltaOne
from varengine.market.factors import Conventions, Need

# Version 0.1 took these on a stock, and ignored them.
_IGNORED = ("implied_vol", "dividend_yield")
_BLANK = ("strike", "expiry", "moneyness", "maturity", "multiplier")


class Stock(Priced):
    """Its quantity is in shares."""

    in_files = FileWords(
        words={
            "stock": "stock stocks equity equities share shares commonstock common etf etfs adr "
            "reit stk eq index aktie etfsclosedendfunds"
        },
        foreign_terms={**dict.fromkeys(_BLANK, 0), "multiplier": 1},
    )
    outright = True

    type: Literal["stock"] = "stock"

    @model_validator(mode="before")
    @classmethod
    def _without_idle_terms(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.keys().isdisjoint(_IGNORED + _BLANK):
            return given
        given = {**given, "multiplier": None} if given.get("multiplier") in (1, "1") else given
        idle = [*_IGNORED, *(key for key in _BLANK if given.get(key) is None)]
        return {key: value for key, value in given.items() if key not in idle}

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        price = self.price_need(conventions)
        if conventions.moves_absolutely(price):
            return price, *conventions.fx(self.currency_in(conventions))
        return (price,)

    def group(self, conventions: Conventions) -> int:
        return len(self.needs(conventions))

    @property
    def label(self) -> str:
        return self.ticker

    @property
    def follows_stock(self) -> bool:
        return True


class Stocks(DeltaOne[Stock]):
    def prepare(self) -> None:
        self.linear = self.columns.shape[1] == 1

    def value(self, sizes: Sizes) -> None:
        self.sizes, self.values = sizes, sizes.invested
        if sizes.units.any():
            self.values = sizes.invested + sizes.units * self.spot * self.conversion

    @property
    def bounded(self) -> BoolArray:
        return (self.values >= 0) & ~self.absolute

    def deltas(self) -> FloatArray:
        if not self.absolute.any():
            return self.values[..., None]
        on_price = np.where(self.absolute, self.units * self.conversion, self.values)
        deltas = np.stack(np.broadcast_arrays(on_price, self.values), axis=2)
        return deltas[..., : self.columns.shape[1]]
