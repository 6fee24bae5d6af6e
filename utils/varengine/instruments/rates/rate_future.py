"""Bond futures that have no price history: a notional, held to a duration."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from varengine.base.arrays import BoolArray, FloatArray
from varengine.config.fields import Maturity, Name
from varengine.instruments import terms
from varengine.instruments.batch import Batch, Sizes
from varengine.instruments.position import Position
from varengine.instruments.rates.debt import Duration
from varengine.instruments.rates.discounting import DiscountCurve
from varengine.instruments.rates.fixed_rate import LEG_TERMS, nominal_curve
from varengine.instruments.rates.repricing import NODES, bullets
from varengine.instruments.terms import FileWords
from varengine.market.factors import Conventions, Need
from varengine.market.moves import Moves
from varengine.pricing.rates.bullets import FLOWS, continuous_duration, par_duration


class RateFuture(Position):
    """Its value or weight is the notional. It is worth nothing, and is always rolled."""

    in_files = FileWords(
        words={"rate_future": "ratefuture ratefutures"},
        terms={
            "duration": terms.DURATION,
            "curve": LEG_TERMS["curve"],
            "notional": terms.NOTIONAL._replace(field="value"),
        },
    )
    sizes = ("value", "weight")

    type: Literal["rate_future"] = "rate_future"
    duration: Duration | None = None
    """Modified, in years: that of the bond that is cheapest to deliver."""
    maturity: Maturity | None = None
    """In place of duration: the years of a par bond that stands for it."""
    curve: Name | None = None
    """One of data_config's curves. Default: that of its currency."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if len(self.given("duration", "maturity")) != 1:
            raise ValueError(f"{self.ticker or self.type} needs either duration or maturity.")
        return self

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        return nominal_curve(conventions, self.currency, self.curve), *conventions.fx(self.currency)

    def group(self, conventions: Conventions) -> tuple[Need, ...]:
        return self.needs(conventions)

    @property
    def label(self) -> str:
        years = f"{self.maturity:g}y" if self.maturity else f"of duration {self.duration:g}"
        return self.ticker or " ".join(filter(None, [self.currency, "rate future", years]))

    @property
    def plural(self) -> str:
        return "rate futures"


class RateFutures(Batch[RateFuture]):
    """Par bullets that are financed at their own yield, and so have no carry."""

    def prepare(self) -> None:
        self.curve = DiscountCurve(self.market, self.positions[0].needs(self.conventions)[:1])
        self.durations = np.array([p.duration for p in self.positions], dtype=float)
        self.maturities = np.array([p.maturity for p in self.positions], dtype=float)

    def value(self, sizes: Sizes) -> None:
        self.values = np.zeros((len(self.rows), len(self.positions)))
        self.notional = sizes.invested + self.values
        self.units = self.notional / self.conversion
        stated = np.isnan(self.maturities)
        years = np.where(stated, np.abs(self.durations), self.maturities) + self.values
        yields = self.curve.rates(self.rows, years)
        durations = np.where(
            stated, continuous_duration(self.durations, yields), par_duration(years, yields)
        )
        self.bullets = bullets(durations, yields, yields)

    def pnl(self, moves: Moves) -> FloatArray:
        gains = self.bullets.gains(self.curve, self.curve.at_tenors(moves), None)
        return self.notional[..., None] * gains * (1 + moves.of(self.fx))

    @property
    def mapped(self) -> BoolArray:
        return np.ones(len(self.positions), dtype=bool)

    @property
    def exposures(self) -> FloatArray:
        return self.notional

    @property
    def width(self) -> int:
        return 3 * FLOWS * len(self.positions) + len(self.curve.tenors)

    @property
    def footprint(self) -> int:
        return 2 * NODES * FLOWS * len(self.positions)

    def details(self) -> dict[str, Any]:
        curve = self.market.factors[self.columns[0, 0]].name
        return {"price": np.full(len(self.positions), np.nan), "curve": curve}
