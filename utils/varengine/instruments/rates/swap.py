"""Interest-rate swaps: a fixed leg against a floating one, on one curve and the same dates."""

from typing import Literal

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.instruments.rates.cash_flows import CashFlows
from varengine.instruments.rates.fixed_rate import LEG_TERMS, Coupon, FixedRate
from varengine.instruments.terms import FileWords


class Swap(FixedRate):
    """Its quantity is the notional: positive receives fixed, and negative pays it."""

    in_files = FileWords(
        words={"swap": "swap swaps irs interestrateswap interestrateswaps rateswap"},
        terms=LEG_TERMS,
    )
    sizes = ("quantity",)

    type: Literal["swap"] = "swap"
    coupon: Coupon
    """The fixed rate, as a fraction for a year, or par."""


class Swaps(CashFlows[Swap]):
    """A bond, less a leg that is worth par and the period's interest at today's short rate."""

    def unit_value(self) -> FloatArray:
        elapsed = (self.market.dates[self.rows, None] - self.flows.starts).astype(float) / 365
        accruing = self.by_position(np.where(self.period_starts > 0, elapsed, 0.0))
        self.short_rate = self.curve.rates(self.rows, np.zeros((len(self.rows), 1)))
        self.floating = np.exp(self.short_rate * accruing) * (self.days_left > 0)
        return np.asarray(super().unit_value() - self.floating)

    def carried(self, aged: FloatArray, present: FloatArray) -> FloatArray:
        # As with a coupon, interest that has been paid earns nothing more.
        before = np.where(np.diff(self.owner, prepend=-1), 0.0, np.roll(self.years, 1, axis=1))
        earning = np.clip(aged[:, self.owner], before, self.years) - before
        principal = np.where(before > 0, 1.0, self.floating[:, self.owner])
        interest = self.by_position(principal * np.expm1(self.short_rate * earning))
        return super().carried(aged, present) - interest

    @property
    def exposures(self) -> FloatArray:
        return self.units * self.rate
