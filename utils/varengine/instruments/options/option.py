"""Values calls and puts that share a style, a curve and the tenors of their volatilities."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray, rows_per_block
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, percent
from varengine.instruments.batch import Comparable, Sizes
from varengine.instruments.options.grid import interpolated
from varengine.instruments.options.marks import is_stale, may_be_stale, stale_warnings, tick_at
from varengine.instruments.options.terms import CONTRACT_SIZE, Option
from varengine.instruments.options.volatility import Volatilities, past_volatility
from varengine.instruments.rates.discounting import DiscountCurve
from varengine.instruments.specified import specification_notes, specification_warnings
from varengine.instruments.underlier import LEAST_GROWTH, OnPrice
from varengine.market.factors import Kind
from varengine.market.moves import Moves
from varengine.pricing.options import american, black_scholes
from varengine.pricing.options.black_scholes import Greeks, Terms
from varengine.pricing.options.implied import VOLATILITY_RANGE, implied_volatility
from varengine.pricing.rates.curves import zero_rates

_RATE_BUMP = 1e-4
# With fewer than these, interpolating on a grid saves no time; a judgement.
_FEW_OPTIONS, _FEW_SCENARIOS = 8, 100
# Of a date's median P&L. The estimate is the last terms kept, so the true error is far less.
_GRID_TOLERANCE = 1e-6
# The ratio by which a file's price may differ from ours, if our volatility is not from that price.
_MODEL_RATIO = 4.0


class Options(OnPrice[Option]):
    """Calls and puts, valued by Black-Scholes-Merton with any premium for early exercise."""

    curved_slot = 0
    has_vega = True

    def prepare(self) -> None:
        positions, conventions = self.positions, self.conventions
        self.pricer = american if positions[0].style == "american" else black_scholes
        self.curve = DiscountCurve(self.market, positions[0].curve_needs(conventions))
        own = [x.implied_vol if isinstance(x.implied_vol, float) else np.nan for x in positions]
        # Until its price has implied one, a position's volatility is of no account.
        own = [1.0 if p.marked else vol for p, vol in zip(positions, own, strict=True)]
        needs = [p.vol_needs(conventions) for p in positions]
        self.vols = Volatilities(self.market, needs, np.array(own))
        self.listed = ~np.isnat(self.expiry)
        self.side = np.array([1.0 if p.type == "call" else -1.0 for p in positions])
        self.level = np.array([p.strike or p.moneyness for p in positions])
        self.maturity = np.array([p.maturity or 0.0 for p in positions])
        self.dividend_yield = np.array([p.dividend_yield for p in positions])
        self.on_future = np.array([p.underlier_type == "future" for p in positions])
        self.basis = np.array([p.basis or 0.0 for p in positions])
        pairs = np.column_stack([self.columns[:, 0], self.fx])
        self.underliers, self.underlier = np.unique(pairs, axis=0, return_inverse=True)
        many = len(positions) >= max(_FEW_OPTIONS, 2 * len(self.underliers))
        # An American option's price is not smooth at its exercise boundary.
        self.gridded = many and self.pricer is black_scholes
        self.findings += specification_notes(positions, conventions)
        if deep := [p.label for p in positions if p.basis is not None and not is_stale(p)]:
            self.note(
                "intrinsic-price",
                f"The price of {listing(deep, 5)} is within a tick of intrinsic value, and is "
                "taken as it is. It says little about volatility.",
            )

    def value(self, sizes: Sizes) -> None:
        spot, self.splits = self.spot, sizes.splits
        years = np.where(self.listed, self.days_left / 365, self.maturity)
        strike = np.where(self.listed, self.level / sizes.splits, self.level * spot)
        rate, vols = self.curve.rates(self.rows, years), self.vols.now(self.rows, years)
        self.terms = Terms(self.side, spot, strike, years, vols, rate, self._yields(rate))
        self.modelled = self.pricer.price(self.terms)
        self.prices = np.maximum(self.modelled + self.basis / sizes.splits, 0)
        worthless = self.prices < 1e-9 * spot
        for row, index in np.argwhere(worthless & (sizes.invested != 0) & (years > 0))[:1]:
            raise InputError(
                f"{self.positions[index].label} is worth next to nothing on "
                f"{self.market.dates[self.rows[row]]}, so a value or weight cannot say how many "
                "are held. Give its quantity instead."
            )
        held = sizes.units * self.conversion
        held += np.divide(sizes.invested, self.prices, out=np.zeros_like(spot), where=~worthless)
        self.values = np.where(years < 0, 0.0, held * self.prices)
        self.held = np.where(years <= 0, 0.0, held)
        """Base currency gained when the option's price rises by one; 0 once it is settled."""
        self.units = self.held / self.conversion

    def _yields(self, rate: FloatArray) -> FloatArray:
        """A future costs nothing to carry, as if it paid the rate as a dividend (Black, 1976)."""
        shape = (-1, *[1] * (rate.ndim - 2))
        own = self.dividend_yield.reshape(shape)
        return np.where(self.on_future.reshape(shape), rate, own) if self.on_future.any() else own

    @property
    def bounded(self) -> BoolArray:
        return (self.held >= 0) & (self.values >= 0)

    @property
    def width(self) -> int:
        if self.gridded and self.curve.flat and (self.vols.columns < 0).all():
            return 2 * len(self.underliers)
        return (2 + 2 * int(self.vols.sloped) + int(not self.curve.flat)) * len(self.positions)

    @property
    def footprint(self) -> int:
        return len(self.positions) * max(len(self.columns[0]), 32 * self.gridded)

    def pnl(self, moves: Moves) -> FloatArray:
        return self._revalued(self._later(moves), moves, self.steps(moves), slice(None))

    def total(self, moves: Moves) -> FloatArray:
        later, steps = self._later(moves), self.steps(moves)
        total: FloatArray = np.zeros((len(self.rows), moves.scenarios))
        # A missing price must still blank the realised P&L.
        direct = (self.held != 0) | moves.actual
        only_spot = later.vol.shape[2] == later.rate.shape[2] == 1
        if self.gridded and only_spot and moves.scenarios >= _FEW_SCENARIOS:
            total, direct = self._on_grid(later, moves, steps)
        indices, step = np.flatnonzero(direct.any(axis=0)), rows_per_block(4 * total.size)
        for start in range(0, len(indices), step):
            some = indices[start : start + step]
            pnl = self._revalued(later, moves, steps, some)
            pnl[~direct[:, some]] = 0.0
            total += pnl.sum(axis=1)
        return total

    def _on_grid(
        self, later: Terms, moves: Moves, steps: IntArray | None
    ) -> tuple[FloatArray, BoolArray]:
        """The P&L of the positions that can be interpolated, and which are left on each date."""
        growth = np.maximum(moves.of(self.underliers[:, 0]) + 1, LEAST_GROWTH)
        foreign = np.flatnonzero(self.underliers[:, 1] >= 0)
        fx = np.maximum(moves.of(self.underliers[foreign, 1]) + 1, LEAST_GROWTH)
        growth[:, foreign] /= fx
        held = self.held if steps is None else self.held * (steps == moves.days)
        terms = Terms(*(np.broadcast_to(field[..., 0], held.shape) for field in later))
        values, used, error = interpolated(terms, held, self.underlier, np.log(growth, out=growth))
        values[:, foreign] *= fx
        total = values.sum(axis=1) - np.vecdot(held * used, self.modelled)[:, None]
        good = error <= _GRID_TOLERANCE * np.median(np.abs(total), axis=1)
        return np.where(good[:, None], total, 0.0), (self.held != 0) & ~(used & good[:, None])

    def _later(self, moves: Moves) -> Terms:
        """Dates x positions x scenarios, or x 1: the terms at the horizon, with today's spot."""
        now = self.terms
        years = now.years - self.ageing(moves)
        rate = self.curve.later(self.rows, np.maximum(years, 0), moves)
        return Terms(
            side=now.side[:, None],
            spot=now.spot[..., None],
            strike=now.strike[..., None],
            years=years[..., None],
            vol=self.vols.later(self.rows, now.years, years, moves),
            rate=rate,
            dividend_yield=self._yields(rate),
        )

    def _revalued(
        self, later: Terms, moves: Moves, steps: IntArray | None, indices: IntArray | slice
    ) -> FloatArray:
        """Dates x some positions x scenarios."""
        steps, rates = None if steps is None else steps[:, indices], self.fx[indices]
        foreign = np.flatnonzero(rates >= 0)
        fx = moves.of(rates[foreign], None if steps is None else steps[:, foreign])
        fx = np.maximum(1.0 + fx, LEAST_GROWTH)
        growth, log_growth = self._growth(moves, self.columns[indices, 0], steps)
        growth[:, foreign] /= fx
        log_growth[:, foreign] -= np.log(fx)
        own = Terms(*(field[..., indices, :] for field in later))
        pnl: FloatArray = self.pricer.price(own, growth, log_growth)
        pnl[:, foreign] *= fx
        pnl -= self.modelled[:, indices, None]
        pnl *= self.held[:, indices, None]
        return pnl

    def _growth(
        self, moves: Moves, columns: IntArray, steps: IntArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """Of each position's underlier in the base currency, up to expiry; and its logarithm."""
        market = self.market
        if steps is None and not moves.actual:
            used, which = np.unique(columns, return_inverse=True)
            growth = np.maximum(moves.of(used) + 1, LEAST_GROWTH)
            return growth[:, which], np.log(growth)[:, which]
        growth = np.maximum(moves.of(columns, steps) + 1, LEAST_GROWTH)
        if moves.actual and market.quoted:
            # The holder gets no dividend, so the option follows the quoted price.
            today = self.rows[:, None]
            days = moves.days if steps is None else steps
            end = np.minimum(today + days, len(market.dates) - 1)
            now = market.levels[today, columns] / market.values[today, columns]
            then = market.levels[end, columns] / market.values[end, columns]
            growth *= (then / now)[..., None]
        return growth, np.log(growth)

    @cached_property
    def _cash_greeks(self) -> Greeks:
        """In the base currency. Delta and gamma are to the underlier's return."""
        terms = self.terms
        unit = self.pricer.greeks(terms)
        if self.on_future.any():
            rates = (terms.rate + _RATE_BUMP, terms.rate - _RATE_BUMP)
            up, down = (self.pricer.price(terms._replace(rate=r, dividend_yield=r)) for r in rates)
            rho = np.where(self.on_future, (up - down) / (2 * _RATE_BUMP), unit.rho)
            unit = unit._replace(rho=rho)
        scaled = unit._replace(delta=unit.delta * terms.spot, gamma=unit.gamma * terms.spot**2)
        return Greeks(*(greek * self.held for greek in scaled))

    def deltas(self) -> FloatArray:
        greeks, columns, terms = self._cash_greeks, self.columns, self.terms
        vegas = (greeks.vega * terms.vol)[..., None] * self.vols.shares(self.rows, terms.years)
        parts = [
            (columns[:, 0], greeks.delta),
            (self.fx, self.held * self.modelled - greeks.delta),
            *zip(self.vols.columns.T, np.moveaxis(vegas, 2, 0), strict=True),
        ]
        if not self.curve.flat:
            tenors = self.curve.tenors
            for column, alone in zip(self.curve.columns, np.eye(len(tenors)), strict=True):
                share = zero_rates(tenors, alone[None], terms.years.reshape(1, -1))
                parts.append((column[None], greeks.rho * share.reshape(terms.years.shape)))
        deltas = np.zeros((len(self.rows), *columns.shape))
        for own, delta in parts:
            owners, slots = np.nonzero((columns == own[:, None]) & (columns >= 0))
            deltas[:, owners, slots] += delta[:, owners]
        return deltas

    def slope(self, kind: Kind) -> FloatArray:
        greeks = {"vol": self._cash_greeks.vega, "rate": self._cash_greeks.rho}
        return greeks.get(kind, np.zeros(self.values.shape)) + self.slope_through_price(kind)

    def greeks(self) -> dict[str, FloatArray]:
        # Gamma is for a move of 1%, vega and rho for a point, and theta for a calendar day.
        scales = (1, 0.01, 0.01, 1 / 365, 0.01)
        greeks = self._cash_greeks._asdict().items()
        return {name: greek * scale for (name, greek), scale in zip(greeks, scales, strict=True)}

    def details(self) -> dict[str, Any]:
        terms = self.terms
        return {"price": self.prices[0], "strike": terms.strike[0], "implied_vol": terms.vol[0]}

    def comparable(self, ranges: FloatArray) -> Comparable:
        units, conversion, unpriced = self.stated_units, self.conversion[0], np.isnan(self.marks)
        # A price has set the volatility, so only the size is left to check.
        amount = np.where(unpriced, self.values[0], self.marks * units * conversion)
        ratios = np.where(unpriced[:, None], [1 / _MODEL_RATIO, _MODEL_RATIO], ranges[self.fx])
        # No ratio bounds an option that is nearly worthless, so a delta of a tenth is allowed too.
        slack = (
            np.abs(units * self.spot[0] * conversion) * np.ptp(ranges[self.spot_columns], 1) / 10
        )
        return Comparable(amount, ratios, np.where(unpriced, slack, 0.0), 0.0, units)

    def warnings(self) -> Iterator[Finding]:
        yield from stale_warnings(self.positions, self.held[0])
        yield from specification_warnings(self.positions, self.spot[0], self.market)
        unsized = np.array([p.multiplier is None and bool(p.quantity) for p in self.positions])
        if names := self.names(unsized & self.on_future):
            yield warning(
                "no-multiplier",
                f"{listing(names, 5)}: an option on a future has no multiplier, so "
                f"{CONTRACT_SIZE:g} is used. Give that of its future, such as 50 for ES.",
            )

    def implied(self) -> list[Option]:
        # Prices and strikes are in the shares of their own day.
        closes = self.terms.spot * self.splits
        stated = np.array([p.underlier_price or np.nan for p in self.positions])
        spot = np.where(np.isnan(stated), closes, stated)
        strike = np.where(self.listed, self.level, self.level * spot)
        terms, price = self.terms._replace(spot=spot, strike=strike), self.pricer.price
        marks = self.marks[None]
        least, most = (price(terms._replace(vol=0 * spot + vol)) for vol in VOLATILITY_RANGE)
        tick, alive = tick_at(spot), terms.years > 0
        intrinsic = np.maximum(self.side * (spot - strike), 0)
        near = np.abs(marks - intrinsic) <= tick * (1 + 1e-9)
        # With no time value, it takes the highest volatility that would give next to none.
        floor = least + 1e-4 * tick
        problems = []
        # A price with no time value may miss the lower bound by rounding.
        under = (marks < least - tick / 100) & ~near
        outside = alive & (under | (marks > most))
        for _, i in np.argwhere(outside & ~may_be_stale(marks, least, most, terms)):
            close = min(abs(marks - least)[0, i], abs(marks - most)[0, i]) < 0.05
            low, high = (f"{bound[0, i]:.{6 if close else 2}f}" for bound in (least, most))
            problems.append(
                f"{self.positions[i].label}: no volatility up to {percent(VOLATILITY_RANGE[1])} "
                f"gives the price {marks[0, i]:g}, which must lie between {low} and "
                f"{high} with {self.positions[i].ticker} at {spot[0, i]:.6g} on "
                f"{self.market.dates[self.rows[0]]}. It is the price for one share. Check it, "
                "its date, style and dividend_yield, or give implied_vol."
            )
        if problems:
            raise InputError("\n".join(problems))
        vols = implied_volatility(price, terms, np.maximum(marks, floor))
        # A price that no volatility gives, or one at expiry, says nothing of volatility.
        unpriced = {i: self._without_price(i) for i in np.flatnonzero(outside | ~alive).tolist()}
        for i in np.flatnonzero(outside).tolist():
            level = unpriced[i].implied_vol
            vols[0, i] = level if isinstance(level, float) else self._past_volatility(i)
        rest = marks - price(terms._replace(vol=vols))
        kept = outside | (near & ((intrinsic > 0) | (marks < floor)))
        found = []
        for i, option in enumerate(self.positions):
            basis = float(rest[0, i]) if kept[0, i] else None
            terms_found = {"implied_vol": float(vols[0, i]), "basis": basis}
            if outside[0, i]:
                terms_found["underlier_price"] = float(spot[0, i])
            found.append(option.model_copy(update=terms_found) if alive[0, i] else unpriced[i])
        return found

    def _past_volatility(self, index: int) -> float:
        return past_volatility(self.market, self.spot_columns[index], self.rows[0], self.tradedays)

    def _without_price(self, index: int) -> Option:
        usual = self._past_volatility(index)
        return self.positions[index].without_price(self.conventions.config, usual)
