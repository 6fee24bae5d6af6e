"""Values securities from their cash flows, or holds them to a publisher's duration."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, percent
from varengine.instruments.batch import Comparable
from varengine.instruments.rates.credit import Credits
from varengine.instruments.rates.debt import CREDIT, Debt
from varengine.instruments.rates.repricing import NODES, Flows, bullets
from varengine.market.moves import Moves
from varengine.pricing.rates.bullets import FLOWS, continuous_duration

Held = TypeVar("Held", bound=Debt)

SPREAD_RANGE = (-0.2, 2.0)
"""The spreads among which a price's is sought, from a convertible's to a distressed bond's."""
# The yields that a stand-in bullet may have. Beyond them a price is no longer about yield.
_BULLET_YIELDS = (-0.02, 0.25)
# A coupon this far above the yield was probably typed in percent; a judgement.
_ODD_COUPON = 0.08
# A duration this many years, and a quarter, below that to maturity is an option's; a judgement.
_CALLED_YEARS = 1.0
# The share of its value by which a file may differ: by accrued interest if the bond has a price,
# and else by a spread that nobody gave.
_ACCRUED_SLACK, _SPREAD_SLACK = 0.05, 0.2


class Debts(Credits[Held]):
    """A batch of securities that are all mapped to a duration, or all priced from their terms."""

    def prepare(self) -> None:
        super().prepare()
        self.by_duration = self.positions[0].mapped
        self.has_terms = np.array([p.has_terms for p in self.positions])
        self.at_value = np.array([bool(p.at_value) for p in self.positions])
        self.dirty_prices = self.term("dirty_price") / [p.contract_size for p in self.positions]
        self.own_prices = np.where(np.isnan(self.dirty_prices), self.marks, self.dirty_prices) / 100
        self.stated_durations = self.term("duration"), self.term("spread_duration")

    def term(self, name: str) -> FloatArray:
        """Return a numeric field of each position, with NaN where it is not given."""
        return np.array([getattr(p, name) for p in self.positions], dtype=float)

    @property
    def mapped(self) -> BoolArray:
        return np.full(len(self.positions), self.by_duration)

    def spreads(self) -> FloatArray:
        return self.credit_spreads()

    def curve_moves(self, moves: Moves) -> FloatArray:
        return super().curve_moves(moves) + self.spread_moves(moves, self.curve.tenors)

    def unit_value(self) -> FloatArray:
        worth = super().unit_value()
        if not self.by_duration:
            return worth
        self._map(worth)
        unpriced = np.where(self.has_terms, worth, 1.0)
        own = np.where(np.isnan(self.own_prices), unpriced, self.own_prices)
        return np.asarray(own * (self.days_left > 0))

    def rate_timing(self) -> FloatArray:
        """Return dates x positions: the fall in one unit's value for a rise of one in all rates."""
        return self.by_position(self.present * self.years)

    def default_spread_durations(self, durations: FloatArray, worth: FloatArray) -> FloatArray:
        """Return dates x positions: the spread durations of those that state none."""
        return durations

    def _map(self, worth: FloatArray) -> None:
        """Find the bullets that stand for each position's rate risk and its spread risk."""
        stated, stated_spread = self.stated_durations
        worth = np.where(worth > 0, worth, np.inf)
        by_terms = np.where(self.at_value, 0.0, self.rate_timing() / worth)
        rough = np.abs(np.where(np.isnan(stated), by_terms, stated))
        yields = np.clip(self.curve.rates(self.rows, rough) + self.spread, *_BULLET_YIELDS)
        rate = np.where(np.isnan(stated), by_terms, continuous_duration(stated, yields))
        spread = continuous_duration(stated_spread, yields)
        spread = np.where(np.isnan(spread), self.default_spread_durations(rate, worth), spread)
        coupons = np.where(self.has_terms, self.coupons, yields)
        self.yields = np.where(self.at_value, 0.0, yields)
        self.bullets = [bullets(rate, coupons, yields)]
        if self.positions[0].has_credit and (spread != rate).any():
            self.bullets.append(bullets(spread, coupons, yields))

    def gains(self, moves: Moves, held: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        if not self.by_duration:
            return self.gains_by_terms(moves, held)

        def gain(flows: Flows, changes: FloatArray) -> FloatArray:
            present = flows.present * self.worth[:, flows.owner]
            return flows._replace(present=present).gains(self.curve, changes, held)

        own, *for_spread = self.bullets
        total = gain(own, changes := self.curve_moves(moves))
        if for_spread and (wider := self.spread_moves(moves, self.curve.tenors)).any():
            # The spread's move is taken off the first bullet, and put on the second.
            wider = np.broadcast_to(wider, changes.shape)
            total += gain(for_spread[0], wider) - gain(own, wider)
        aged = np.clip(self.days_left / 365, 0, self.ageing(moves))
        return self.worth * np.expm1(self.yields * aged), total

    def gains_by_terms(
        self, moves: Moves, held: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """Return `gains` for positions that are priced from their cash flows."""
        return super().gains(moves, held)

    @property
    def footprint(self) -> int:
        if self.by_duration:
            return NODES * (len(self.owner) + 2 * FLOWS * len(self.positions))
        return super().footprint

    @property
    def width(self) -> int:
        return super().width + (3 * NODES * FLOWS if self.by_duration else 0)

    @property
    def bounded(self) -> BoolArray:
        return self.units >= 0

    def accrued(self) -> FloatArray:
        return np.where(self.has_terms & ~self.at_value, super().accrued(), 0.0)

    def details(self) -> dict[str, Any]:
        accrued, details = 100 * self.accrued(), super().details()
        spread = {key: details.pop(key) for key in ("spread", "spread_series")}
        coupons = np.where(self.has_terms, self.coupons[0], self.given_coupons)
        price = 100 * self.worth[0] - accrued
        return details | {"price": price, "coupon": coupons, "accrued": accrued} | spread

    def comparable(self, ranges: FloatArray) -> Comparable:
        unpriced, value = np.isnan(self.own_prices), self.values[0]
        slack = np.where(unpriced, _SPREAD_SLACK, _ACCRUED_SLACK) * np.abs(value)
        return Comparable(value, ranges[self.fx], slack, 0.0, self.stated_units / 100)

    def warnings(self) -> Iterator[Finding]:
        held, spread = self.units[0] != 0, self.spread[0]
        if (stuck := held & self.at_value).any():
            yield warning(
                "held-at-value",
                f"No spread from {percent(SPREAD_RANGE[0])} to {percent(SPREAD_RANGE[1])} explains "
                f"the price of {listing(self.names(stuck), 5)}, so "
                f"{np.abs(self.values[0, stuck]).sum():,.0f} is held at its value, with no risk "
                "but that of its currency and any stated duration. That suits a defaulted bond. "
                "Otherwise check the price, which is for 100 of face.",
            )
        held &= ~self.at_value
        if self.positions[0].has_credit:
            junk = np.array([p.grade == "high_yield" for p in self.positions])
            yield from self.fixed_spreads(held & ((spread > CREDIT) | junk))
        if self.by_duration:
            yield from self.shortened(held)
            return
        # Interest that is free of tax yields less than the curve as a rule.
        taxed = np.array([p.issuer != "municipal" for p in self.positions])
        if rich := self.names(held & taxed & (spread < -2 * CREDIT) & (self.days_left[0] > 90)):
            yield warning(
                "rich-bond",
                f"The price of {listing(rich, 5)} yields over a point less than the curve. Check "
                "the price, coupon and currency. An inflation link needs the type linker, and its "
                "index_ratio. Conversion is not modelled.",
            )
        rates = self.curve.rates(self.rows, self.years[:, self.last])[0] + spread
        odd = held & np.isnan(self.own_prices)
        odd &= self.coupons[0] > np.maximum(0.1, rates + _ODD_COUPON)
        if names := self.names(odd):
            yield warning(
                "odd-coupon",
                f"The coupon of {listing(names, 5)} is {percent(self.coupons[0][odd][0])}, far "
                "above the curve. A coupon is a fraction: 0.125% is 0.00125.",
            )

    def shortened(self, held: BoolArray) -> Iterator[Finding]:
        """Yield a warning of those whose stated duration is far below that of their cash flows."""
        worth = self.by_position(self.present)[0]
        to_maturity = self.rate_timing()[0] / np.where(worth > 0, worth, np.inf)
        gap = to_maturity - self.stated_durations[0]
        chosen = held & self.has_terms & (gap > np.maximum(_CALLED_YEARS, to_maturity / 4))
        if chosen.any():
            values = self.values[0, chosen]
            extra = 0.01 * float(values @ gap[chosen])
            verb = "cost" if extra > 0 else "gain"
            yield warning(
                "call-convexity",
                f"The duration of {listing(self.names(chosen), 3)} is far below that to maturity, "
                "as for a bond that may be called, prepaid or reset. Its negative convexity is "
                f"left out. If it ran to maturity, a rise of 100 bp would {verb} "
                f"about {abs(extra):,.0f} more, on a value of {values.sum():,.0f}.",
            )

    def implied(self) -> list[Held]:
        alive, clean = self.days_left[0] > 0, self.marks / 100
        dirty = np.where(np.isnan(clean), self.own_prices, clean + self.accrued())

        def worth(extra: FloatArray) -> FloatArray:
            return self.by_position(self.present * np.exp(-extra[self.owner] * self.years)).ravel()

        low, high = (bound - self.spread[0] for bound in SPREAD_RANGE)
        unexplained = self.at_value | (alive & ((dirty > worth(low)) | (dirty < worth(high))))
        # 60 halvings narrow the range to the precision of a float.
        for _ in range(60):
            middle = (low + high) / 2
            dear = worth(middle) > dirty
            low, high = np.where(dear, middle, low), np.where(dear, high, middle)
        # A defaulted bond trades flat: nobody pays for its accrued interest.
        dirty = np.where(unexplained & ~np.isnan(clean), clean, dirty)
        bases, result = np.where(alive & ~unexplained, low, 0.0), []
        for index, position in enumerate(self.positions):
            update: dict[str, object] = {"basis": float(bases[index])}
            if unexplained[index]:
                update["at_value"] = True
            if alive[index] and (unexplained[index] or self.by_duration):
                update["dirty_price"] = float(100 * dirty[index] * position.contract_size)
            result.append(position.model_copy(update=update))
        return result
