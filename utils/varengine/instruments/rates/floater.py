"""Floating-rate notes and loans, on one curve. Caps and floors are not modelled."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from varengine.base.arrays import FloatArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.config.fields import Number
from varengine.instruments.rates.credit import small_rate
from varengine.instruments.rates.debt import CREDIT, DEBT_TERMS, MOST_PER_FACE, Debt
from varengine.instruments.rates.debts import Debts
from varengine.instruments.rates.fixed_rate import Accrual, Coupon, Frequency
from varengine.instruments.rates.repricing import Flows
from varengine.instruments.terms import FileWords
from varengine.market.moves import Moves
from varengine.numerics import chebyshev

# Three nodes follow a spread move's discount over one quarter to 1e-7, for up to ten points.
_PERIOD_NODES = 3


def _margin(value: float) -> float:
    if not -0.05 <= value < 0.25:
        meant = value / (1e4 if abs(value) > 20 else 100)
        raise ValueError(f"must be a fraction for a year. Did you mean {meant:g}?")
    return value


class Floater(Debt):
    """It pays the curve's forward rate for each period, plus a margin."""

    in_files = FileWords(
        words={
            "floater": "floater floaters frn frns floating floatingrate floatingratenote "
            "floatingratenotes floatingratebond bankloan termloan"
        },
        terms={
            **DEBT_TERMS,
            "margin": small_rate("margin quotedmargin resetmargin marginbp marginbps"),
        },
        most_per_unit=MOST_PER_FACE,
    )

    type: Literal["floater"] = "floater"
    coupon: Coupon | None = None
    """The current coupon. With a price, it stands in for a missing margin."""
    frequency: Frequency = 4
    """Payments and resets in a year."""
    day_count: Accrual = "ACT/360"
    margin: Annotated[Number, AfterValidator(_margin)] | None = None
    """Over the floating rate, as a fraction. Default: what coupon implies, or else its spread."""

    @model_validator(mode="after")
    def _not_par(self) -> Self:
        if self.coupon == "par":
            raise ValueError("a floater with no margin is worth about par as it is. Remove coupon.")
        return self

    @property
    def has_terms(self) -> bool:
        return bool(self.expiry or self.maturity)


class Floaters(Debts[Floater]):
    """The current period's rate is taken to have been fixed on today's curve."""

    def prepare(self) -> None:
        super().prepare()
        self.given_margins = self.term("margin")
        self._marked = np.array([p.marked for p in self.positions])
        self._bases = np.nan_to_num(self.term("basis"))

    def _forward_growth(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """What 1 grows to between two times. Time that has passed earns today's short rate."""
        rates = self.curve.rates
        return np.exp(rates(self.rows, ends) * ends - rates(self.rows, starts) * starts)

    def payments(self, factors: FloatArray) -> FloatArray:
        self.starts, accruals = self.start_years, self.flows.accruals
        self.growth = self._forward_growth(self.starts, self.years)
        current = (self.starts <= 0) & (self.years > 0)
        fixing = self.by_position(current * (self.growth - 1) / np.where(accruals, accruals, 1.0))
        by_coupon = np.where(self._marked, np.maximum(self.given_coupons - fixing, 0), np.nan)
        guessed = np.where(np.isnan(by_coupon), self.spread - self._bases, by_coupon)
        self.margins = np.where(np.isnan(self.given_margins), guessed, self.given_margins)
        self.coupons = fixing + self.margins
        return np.asarray(self.growth - 1 + self.margins[:, self.owner] * accruals + self.last)

    def _split(self, years: FloatArray, starts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each flow's present value in two parts: the growth of 1 over a period that is still to
        be fixed, which rates reach only up to its start; and the rest.
        """
        discounts, floats = self.discounts(years), self.starts > 0
        # A period that starts within the horizon is fixed on the curve at the horizon's end.
        growth = np.where(floats, self._forward_growth(starts, years), 0.0)
        return growth * discounts, (self.amounts - floats * self.growth) * discounts

    def rate_timing(self) -> FloatArray:
        floating, fixed = self._split(self.years, self.starts)
        return self.by_position(floating * self.starts + fixed * self.years)

    def default_spread_durations(self, durations: FloatArray, worth: FloatArray) -> FloatArray:
        own = self.by_position(self.present * self.years) / worth
        return np.where(self.has_terms & ~self.at_value, own, durations)

    def gains_by_terms(
        self, moves: Moves, held: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        aged = self.ageing(moves)[:, self.owner]
        years = np.maximum(self.years - aged, 0)
        starts = self.starts - np.minimum(aged, self.years)
        floating, fixed = self._split(years, starts)
        starts, changes = np.maximum(starts, 0), self.curve_moves(moves)
        carry = self.by_position(floating + fixed - self.present)
        gain = Flows(years, fixed, self.owner).gains(self.curve, changes, held)
        # Within a period, a shift by tenor is taken at the middle maturity of the batch.
        middle = np.median(self.years[0, self.last], keepdims=True)
        if not (wider := self.spread_moves(moves, middle)).any():
            return carry, gain + Flows(starts, floating, self.owner).gains(
                self.curve, changes, held
            )
        # The spread also discounts over each period itself, whose length is put on a few nodes.
        half = max(float((years - starts).max()), 1 / 365) / 2
        shares = chebyshev.basis((years - starts) / half - 1, _PERIOD_NODES)
        for index, node in enumerate(chebyshev.nodes(_PERIOD_NODES)):
            part, further = floating * shares[..., index], np.expm1(-wider * half * (1 + node))
            whole = self.by_position(part)
            whole = whole if held is None else np.vecdot(whole, held)[:, None]
            moved = Flows(starts, part, self.owner).gains(self.curve, changes, held)
            gain += moved + (moved + whole[..., None]) * further
        return carry, gain

    def warnings(self) -> Iterator[Finding]:
        yield from super().warnings()
        unmarked = np.array([p.spread is None and p.basis is None for p in self.positions])
        unmarked &= np.isnan(self.own_prices) & self.has_terms & (self.days_left[0] > 0)
        if (chosen := unmarked & (self.units[0] != 0) & (self.margins[0] > CREDIT)).any():
            price = 100 * (self.worth[0] - self.accrued())[chosen].max()
            yield warning(
                "floater-without-spread",
                f"With no price or spread, {listing(self.names(chosen), 5)} is discounted as a "
                f"government's debt, which puts its price at up to {price:.1f} and leaves out its "
                "credit risk. Give its price, or its margin as its spread if it is near par.",
            )

    def implied(self) -> list[Floater]:
        found = zip(super().implied(), self.margins[0].clip(-0.05, 0.249).tolist(), strict=True)
        return [floater.model_copy(update={"margin": margin}) for floater, margin in found]
