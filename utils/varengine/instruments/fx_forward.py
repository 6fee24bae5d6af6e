"""FX forwards: a currency bought for the base currency, at a rate that is fixed today."""

from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from varengine.base.arrays import FloatArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, percent
from varengine.config.fields import Currency, Day, Maturity, Positive
from varengine.instruments import terms
from varengine.instruments.batch import Batch, Sizes
from varengine.instruments.position import ListedOrRolling
from varengine.instruments.rates.discounting import DiscountCurve
from varengine.instruments.terms import FileWords, Term
from varengine.market.factors import Conventions, Need
from varengine.market.moves import Moves

# A strike 15% from the forward rate, and three times nearer to its inverse, was quoted the other
# way round. Both are judgements.
_INVERSION_GAP = np.log(1.15)


class FxForward(ListedOrRolling):
    """Its quantity is the amount of `currency` that is bought."""

    in_files = FileWords(
        words={
            "fx_forward": "fxforward fxforwards forward forwards fxfwd fwd currencyforward "
            "forwardcontract"
        },
        terms={
            "strike": terms.STRIKE,
            "forward_rate": Term("forwardrate contractrate dealrate", field="strike"),
            "expiry": terms.EXPIRY,
            "maturity_date": terms.MATURITY_DATE,
            "maturity": terms.MATURITY,
            "notional": terms.NOTIONAL,
        },
    )
    sizes = ("quantity",)

    type: Literal["fx_forward"] = "fx_forward"
    currency: Currency
    """The currency that is bought."""
    strike: Positive | None = None
    """Base units for one."""
    expiry: Day | None = None
    maturity: Maturity | None = None
    """Years, for a rolling forward that is struck afresh at each date's forward rate."""

    @model_validator(mode="after")
    def _listed_or_rolling(self) -> Self:
        self.require_either(("strike", "expiry"), ("maturity",))
        return self

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        if not (fx := conventions.fx(self.currency)):
            if not conventions.config.base_currency:
                raise ValueError(
                    f"it buys {self.currency}, but nothing says with what. Set base_currency to "
                    "the currency that is paid."
                )
            raise ValueError(
                f"it buys {self.currency}, which is the base currency. Give the foreign currency, "
                "with a negative quantity for a sale, or change base_currency."
            )
        return *fx, *conventions.curve(self.currency), *conventions.curve(None)

    def group(self, conventions: Conventions) -> str:
        return self.currency

    @property
    def label(self) -> str:
        when = f"{self.strike:g} {self.expiry}" if self.strike else f"{self.maturity:g}y"
        return self.ticker or f"{self.currency} forward {when}"

    @property
    def plural(self) -> str:
        return "FX forwards"


class FxForwards(Batch[FxForward]):
    """Each is worth quantity x (spot x DF_foreign - strike x DF_base)."""

    def prepare(self) -> None:
        codes = self.positions[0].currency, self.conventions.base_currency
        curves = [DiscountCurve(self.market, self.conventions.curve(code)) for code in codes]
        self.foreign, self.base = curves
        if flat := [c for c, one in zip(codes, curves, strict=True) if one.flat]:
            self.note(
                "no-curve",
                f"There is no curve for {listing(flat)}, so forwards take risk_free_rate, "
                f"{percent(self.conventions.config.rate)}, which never moves. Add one to curves.",
            )

    def value(self, sizes: Sizes) -> None:
        rolling = np.array([p.maturity or np.nan for p in self.positions])
        left = np.where(np.isnan(rolling), self.days_left / 365, rolling)
        self.years, self.spot = np.maximum(left, 0), self.conversion
        foreign = np.exp(-self.foreign.rates(self.rows, self.years) * self.years)
        base = np.exp(-self.base.rates(self.rows, self.years) * self.years)
        self.forward = self.spot * foreign / base
        given = np.array([p.strike or np.nan for p in self.positions])
        self.strike = np.where(np.isnan(given), self.forward, given)
        self.worth = (self.forward - self.strike) * base
        self.values = np.where(left < 0, 0.0, sizes.units * self.worth)
        self.units = np.where(left > 0, sizes.units, 0.0)

    @property
    def width(self) -> int:
        return 6 * len(self.positions) + len(self.foreign.tenors) + len(self.base.tenors)

    @property
    def footprint(self) -> int:
        return 2 * len(self.columns[0]) * self.width

    @property
    def exposures(self) -> FloatArray:
        return self.units * self.spot

    def pnl(self, moves: Moves) -> FloatArray:
        years = np.maximum(self.years - self.ageing(moves), 0)
        foreign = np.exp(-self.foreign.later(self.rows, years, moves) * years[..., None])
        base = np.exp(-self.base.later(self.rows, years, moves) * years[..., None])
        spot = self.spot[..., None] * (1 + moves.of(self.fx, self.steps(moves)))
        worth = spot * foreign - self.strike[..., None] * base
        return np.asarray(self.units[..., None] * (worth - self.worth[..., None]))

    def details(self) -> dict[str, Any]:
        return {"price": self.forward[0], "strike": self.strike[0]}

    def warnings(self) -> Iterator[Finding]:
        strike, spot = np.log(self.strike[0]), np.log(self.forward[0])
        off = np.abs(strike - spot)
        inverted = (off > _INVERSION_GAP) & (np.abs(strike + spot) < off / 3) & (self.units[0] != 0)
        for index in np.flatnonzero(inverted).tolist():
            position, rate = self.positions[index], self.forward[0, index]
            yield warning(
                "inverted-strike",
                f"The strike of {position.label} is near the inverse of the forward rate, "
                f"{rate:.5g}. It must be {self.conventions.base_currency} for one "
                f"{position.currency}.",
            )
