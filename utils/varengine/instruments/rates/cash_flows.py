"""Values fixed-rate legs that share a curve, a currency and any spread."""

from typing import Any, TypeVar

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.instruments.batch import Batch, Sizes
from varengine.instruments.rates.discounting import DiscountCurve
from varengine.instruments.rates.fixed_rate import CouponSchedule, FixedRate
from varengine.instruments.rates.repricing import NODES, Flows, grid_edges
from varengine.market.moves import Moves
from varengine.pricing.rates.schedules import accrual

Held = TypeVar("Held", bound=FixedRate)


class CashFlows(Batch[Held]):
    """A batch of fixed legs values their cash flows on one curve.

    Amounts are for one unit of face, in the positions' own currency. `flows` arrays are by flow.
    """

    def prepare(self) -> None:
        self.curve = DiscountCurve(self.market, (self.positions[0].curve_need(self.conventions),))
        schedules = [p.schedule(self.market.dates[0].item()) for p in self.positions]
        self.flows = CouponSchedule(*map(np.concatenate, zip(*schedules, strict=True)))
        self.owner = np.arange(len(schedules)).repeat([len(one.ends) for one in schedules])
        self.last = np.diff(self.owner, append=-1) != 0
        coupons = (p.coupon for p in self.positions)
        self.given_coupons = np.array([c if isinstance(c, float) else np.nan for c in coupons])

    def spreads(self) -> FloatArray:
        """Dates x positions: what is added to the curve."""
        return np.zeros((len(self.rows), len(self.positions)))

    def curve_moves(self, moves: Moves) -> FloatArray:
        """Dates x tenors x scenarios: the changes of the rates that flows are discounted at."""
        return self.curve.at_tenors(moves)

    def value(self, sizes: Sizes) -> None:
        today = self.market.dates[self.rows, None]
        kept = ~(self.flows.ends <= today[0]) | self.last
        self.flows, self.owner = CouponSchedule(*(a[kept] for a in self.flows)), self.owner[kept]
        self.last, self._firsts = self.last[kept], np.flatnonzero(np.diff(self.owner, prepend=-1))
        ends, rolling = self.flows.ends, self.flows.years
        years = np.where(np.isnat(ends), rolling, (ends - today).astype(float) / 365)
        self.years, self.spread = np.maximum(years, 0), self.spreads()
        factors = self.discounts(self.years) * (years > 0)
        self.amounts = self.payments(factors) * (years > 0)
        self.present = self.amounts * factors
        self.worth = self.unit_value()
        alive, self.rate = self.days_left > 0, self.conversion
        price = np.where(alive & (sizes.invested != 0), self.worth * self.rate, 1.0)
        self.units = np.where(alive, sizes.units + sizes.invested / price, 0.0)
        self.values = self.units * self.worth * self.rate

    def payments(self, factors: FloatArray) -> FloatArray:
        """Set `coupons`, and return dates x flows: what is paid. `factors` discount the flows."""
        annuity = self.by_position(factors * self.flows.accruals)
        par = (1 - factors[:, self.last]) / np.where(annuity > 0, annuity, 1.0)
        self.coupons = np.where(np.isnan(self.given_coupons), par, self.given_coupons)
        return np.asarray(self.coupons[:, self.owner] * self.flows.accruals + self.last)

    def unit_value(self) -> FloatArray:
        return self.by_position(self.present)

    def by_position(self, amounts: FloatArray) -> FloatArray:
        return np.add.reduceat(amounts, self._firsts, axis=1)

    def discounts(self, years: FloatArray) -> FloatArray:
        return np.exp(-(self.curve.rates(self.rows, years) + self.spread[:, self.owner]) * years)

    @property
    def period_starts(self) -> FloatArray:
        """Dates x flows: 1 for each position's flow that is accruing."""
        today = self.market.dates[self.rows, None]
        return ((self.flows.starts <= today) & (today < self.flows.ends)).astype(float)

    @property
    def start_years(self) -> FloatArray:
        """Dates x flows: the years until each flow starts to accrue. Negative once it has."""
        listed = (self.flows.starts - self.market.dates[self.rows, None]).astype(float) / 365
        rolling = np.where(np.diff(self.owner, prepend=-1), 0.0, np.roll(self.flows.years, 1))
        return np.where(np.isnat(self.flows.starts), rolling, listed)

    def accrued(self) -> FloatArray:
        """For each position, on a single date."""
        earned, today = np.zeros(len(self.positions)), self.market.dates[self.rows]
        for flow in np.flatnonzero(self.period_starts[0]):
            position, one = self.positions[self.owner[flow]], slice(flow, flow + 1)
            start, end = self.flows.starts[one], self.flows.ends[one]
            earned[self.owner[flow]] = accrual(
                position.day_count, start, today, end, position.frequency
            )[0]
        return np.asarray(earned * self.coupons[0])

    def details(self) -> dict[str, Any]:
        curve = [self.market.factors[self.columns[0, 0]].name] * len(self.positions)
        return {"price": 100 * self.worth[0], "coupon": self.coupons[0], "curve": curve}

    def carried(self, aged: FloatArray, present: FloatArray) -> FloatArray:
        """Dates x positions: the gain of one unit, if flows come to be worth `present`."""
        return self.by_position(present - self.present)

    @property
    def width(self) -> int:
        return 3 * min(len(self.owner), NODES * len(grid_edges(self.curve, 30.0))) + len(
            self.curve.tenors
        )

    @property
    def footprint(self) -> int:
        return 2 * NODES * len(self.owner)

    def pnl(self, moves: Moves) -> FloatArray:
        carry, gain = self.gains(moves, None)
        fx = moves.of(self.fx, self.steps(moves))
        own = carry[..., None] + gain
        return (self.units * self.rate)[..., None] * (own + (own + self.worth[..., None]) * fx)

    def total(self, moves: Moves) -> FloatArray:
        if self.fx[0] >= 0 and self.steps(moves) is not None:
            return super().total(moves)
        held = self.units * self.rate
        carry, gain = self.gains(moves, held)
        own = np.vecdot(held, carry)[:, None] + gain[:, 0]
        later = own + self.values.sum(axis=1)[:, None]
        return np.asarray(own + later * moves.of(self.fx[:1])[:, 0])

    def gains(self, moves: Moves, held: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        """Return one unit's gain from time, as dates x positions, and from the moves, as dates x
        positions x scenarios. `held` weights the second, and sums it over the positions.
        """
        aged, years, present = self.ageing(moves), self.years, self.present
        if moves.days:
            # A flow that falls due stays as cash.
            years = np.maximum(years - aged[:, self.owner], 0)
            present = self.amounts * self.discounts(years)
        flows = Flows(years, present, self.owner)
        return self.carried(aged, present), flows.gains(self.curve, self.curve_moves(moves), held)
