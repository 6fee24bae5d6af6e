"""Values fixed-rate legs that share a curve, a currency and any spread."""

from typing import Any, TypeVar

import numpy as np

from varengine.base.arrays import FloatArray, IntArray, rows_per_block
from varengine.instruments.batch import Batch, Sizes
from varengine.instruments.rates.discounting import DiscountCurve
from varengine.instruments.rates.fixed_rate import CouponSchedule, FixedRate
from varengine.market.moves import Moves
from varengine.numerics import chebyshev
from varengine.pricing.rates.schedules import accrual

Held = TypeVar("Held", bound=FixedRate)

# Between two tenors, a scenario multiplies discount factors by a smooth function of time. Eight
# nodes in five years follow it to 1e-10 for moves of up to ten percentage points.
NODES = 8
_WIDEST = 5.0


class CashFlows(Batch[Held]):
    """A batch of fixed legs values their cash flows on one curve.

    Amounts are for one unit of face, in the positions' own currency. `flows` arrays are by flow.
    """

    def prepare(self) -> None:
        self.curve = DiscountCurve(self.market, (self.positions[0].curve_need(self.conventions),))
        schedules = [p.schedule(self.market.dates[0].item()) for p in self.positions]
        self.flows = CouponSchedule(*map(np.concatenate, zip(*schedules, strict=True)))
        self.owner = np.arange(len(schedules)).repeat([len(one.ends) for one in schedules])
        self._last = np.diff(self.owner, append=-1) != 0

    def spreads(self) -> FloatArray:
        """Dates x positions: what is added to the curve."""
        return np.zeros((len(self.rows), len(self.positions)))

    def curve_moves(self, moves: Moves) -> FloatArray:
        """Dates x tenors x scenarios: the changes of the rates that flows are discounted at."""
        return self.curve.at_tenors(moves)

    def value(self, sizes: Sizes) -> None:
        today = self.market.dates[self.rows, None]
        kept = ~(self.flows.ends <= today[0]) | self._last
        self.flows, self.owner = CouponSchedule(*(a[kept] for a in self.flows)), self.owner[kept]
        self._last, self._firsts = self._last[kept], np.flatnonzero(np.diff(self.owner, prepend=-1))
        ends, rolling = self.flows.ends, self.flows.years
        years = np.where(np.isnat(ends), rolling, (ends - today).astype(float) / 365)
        self.years, self.spread = np.maximum(years, 0), self.spreads()
        factors = self.discounts(self.years) * (years > 0)
        annuity = self.by_position(factors * self.flows.accruals)
        given = np.array([np.nan if x.coupon == "par" else x.coupon for x in self.positions])
        par = (1 - factors[:, self._last]) / np.where(annuity > 0, annuity, 1.0)
        self.coupons = np.where(np.isnan(given), par, given)
        payments = self.coupons[:, self.owner] * self.flows.accruals + self._last
        self.amounts = payments * (years > 0)
        self.present = self.amounts * factors
        self.worth = self.unit_value()
        alive, self.rate = self.days_left > 0, self.conversion
        price = np.where(alive & (sizes.invested != 0), self.worth * self.rate, 1.0)
        self.units = np.where(alive, sizes.units + sizes.invested / price, 0.0)
        self.values = self.units * self.worth * self.rate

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
        return 3 * min(len(self.owner), NODES * len(self._edges(30.0))) + len(self.curve.tenors)

    @property
    def footprint(self) -> int:
        return 2 * NODES * len(self.owner)

    def pnl(self, moves: Moves) -> FloatArray:
        carry, gain = self._gains(moves, None)
        fx = moves.of(self.fx, self.steps(moves))
        own = carry[..., None] + gain
        return (self.units * self.rate)[..., None] * (own + (own + self.worth[..., None]) * fx)

    def total(self, moves: Moves) -> FloatArray:
        if self.fx[0] >= 0 and self.steps(moves) is not None:
            return super().total(moves)
        held = self.units * self.rate
        carry, gain = self._gains(moves, held)
        own = np.vecdot(held, carry)[:, None] + gain[:, 0]
        later = own + self.values.sum(axis=1)[:, None]
        return np.asarray(own + later * moves.of(self.fx[:1])[:, 0])

    def _gains(self, moves: Moves, held: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        """Each position's gain from time, and from the moves, which `held` weights and sums."""
        aged, years, present = self.ageing(moves), self.years, self.present
        if moves.days:
            # A flow that falls due stays as cash.
            years = np.maximum(years - aged[:, self.owner], 0)
            present = self.amounts * self.discounts(years)
        carry, changes = self.carried(aged, present), self.curve_moves(moves)
        weights = present if held is None else present * held[:, self.owner]
        edges = self._edges(float(years.max()))
        if len(self.owner) > NODES * len(edges) and moves.scenarios > NODES:
            owner = self.owner if held is None else np.zeros_like(self.owner)
            return carry, self._on_grid(edges, years, weights, owner, changes)
        step = rows_per_block(years.size)
        pieces = []
        for start in range(0, moves.scenarios, step):
            gains = self.curve.between(changes[..., start : start + step], years)
            gains *= -years[..., None]
            np.expm1(gains, out=gains)
            if held is None:
                pieces.append(self.by_position(weights[..., None] * gains))
            else:
                pieces.append(weights[:, None] @ gains)
        return carry, np.concatenate(pieces, axis=2)

    def _edges(self, longest: float) -> FloatArray:
        edges = np.union1d(self.curve.tenors, np.arange(0, longest + 2 * _WIDEST, _WIDEST))
        return edges[: max(2, int(edges.searchsorted(longest)) + 1)]

    def _on_grid(
        self,
        edges: FloatArray,
        years: FloatArray,
        weights: FloatArray,
        owner: IntArray,
        changes: FloatArray,
    ) -> FloatArray:
        """Maps the flows onto a few times, so that a scenario costs the same for any number."""
        middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        times = (middles[:, None] + halves[:, None] * chebyshev.nodes(NODES)).ravel()
        piece = np.clip(edges.searchsorted(years) - 1, 0, len(middles) - 1)
        shares = chebyshev.basis((years - middles[piece]) / halves[piece], NODES)
        shape = len(years), int(owner[-1]) + 1, len(times)
        cells = (np.arange(len(years))[:, None] * shape[1] + owner) * len(times) + piece * NODES
        mapped = np.bincount(
            (cells[..., None] + np.arange(NODES)).ravel(),
            (shares * weights[..., None]).ravel(),
            int(np.prod(shape)),
        )
        loadings = self.curve.between(np.eye(len(self.curve.tenors))[None], times[None])[0]
        return np.asarray(mapped.reshape(shape) @ np.expm1((-times[:, None] * loadings) @ changes))
