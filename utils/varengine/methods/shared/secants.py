"""A book with options as a quadratic in normal moves, fitted by revaluing it out in the tail."""

from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from varengine.base.arrays import FloatArray, IntArray
from varengine.book.holdings import Holdings
from varengine.market.moves import Moves
from varengine.numerics.quadratic import diagonalised

# How far a volatility moves beside its price, as a share of how far it does alone.
_CORNER = 0.75
_NEAR = 0.5
_LOWEST_RETURN = -0.99
# Where gamma is this share of delta, half of a return's lognormal skew counts.
_HALF_SKEW = 0.3


class Secants:
    """One date's options. Each depends on few factors, so all are probed in the same scenarios.

    A return is centre + u + skew x u^2 / 2, for normal u: a lognormal, to second order.
    """

    def __init__(
        self, one: Holdings, drift: FloatArray, covariance: FloatArray, horizon: int, reach: float
    ) -> None:
        self.one, self.covariance, self.horizon = one, covariance, horizon
        self.reach, self.far = reach, float(-ndtri(ndtr(-reach) / 2)) / reach
        market, self.size = one.structure.market, len(one.factors)
        self.places = Moves(one.factors, np.empty((1, self.size, 0))).places
        curved = [(b, p) for b, p in one.batches if b.curved]
        self.options = [batch for batch, _ in curved]
        self.lines = np.hstack([places for _, places in curved])
        self.price = self.places(np.hstack([batch.columns[:, 0] for batch in self.options]))
        self.fx = self.places(np.hstack([batch.fx for batch in self.options]))
        # Place -1 is a factor that stands still.
        padded = np.pad(covariance, (0, 1))
        variance = np.maximum(padded.diagonal(), 0)
        local = variance.copy()
        local[self.price] += variance[self.fx] - 2 * padded[self.price, self.fx]
        self.step = np.maximum(reach * np.sqrt(np.maximum(local, 0)), 1e-4)
        self.skew = np.append(~one.absolute / np.hypot(1 + drift, self.step[:-1]), 0)
        self.lift = self.skew * variance / 2
        self.centre = np.append(drift, 0) - self.lift

        structure = one.structure
        self.links = self.places(structure.link_columns)
        self.option_links = np.isin(structure.link_lines, self.lines)
        on_vol = market.is_kind("vol")[structure.link_columns] & (self.links >= 0)
        tenors = np.array([market.factors[c].tenor or 0 for c in structure.link_columns[on_vol]])
        self.vols = np.full((len(set(tenors)), len(one.lines)), -1)
        ranks = np.unique(tenors, return_inverse=True)[1]
        self.vols[ranks, structure.link_lines[on_vol]] = self.links[on_vol]
        self.vols = self.vols[:, self.lines]
        """Tenors x options: the place of each one's volatility."""
        sizes = np.sqrt(variance[self.price] * variance[self.vols])
        self.correlations = padded[self.price, self.vols] / np.where(sizes > 0, sizes, 1.0)
        self.probed = on_vol | (self.option_links & (structure.link_slots == 0))
        self.probed |= self.option_links & np.isin(self.links, self.fx)
        self.bent = np.setdiff1d(np.hstack([self.price, self.fx, *self.vols]), [-1])

    def _revalued(self) -> FloatArray:
        """Scenarios x options: the centre, six for the price, and six for each tenor."""
        price, *vols = (
            self.step * np.isin(np.arange(self.size + 1), axis) for axis in (self.price, *self.vols)
        )
        probes = [price * x for x in (0, 1, -1, self.far, -self.far, _NEAR, -_NEAR)]
        for vol in vols:
            corners = (a * price + _CORNER * b * vol for a, b in product((1, -1), repeat=2))
            probes += [vol, -vol, *corners]
        u = np.array(probes)
        changes = (self.centre + u + self.skew * u**2 / 2).T[None, :-1]
        np.maximum(changes, _LOWEST_RETURN, out=changes, where=~self.one.absolute[:, None])

        def path(days: int, places: IntArray) -> FloatArray:
            return np.asarray(changes[:, places] * np.sqrt(days / self.horizon))

        moves = Moves(self.one.factors, changes, self.horizon, path)
        return np.vstack([batch.pnl(moves)[0] for batch in self.options]).T

    def _along(
        self, axis: IntArray, up: FloatArray, down: FloatArray, out: float = 1.0
    ) -> tuple[FloatArray, FloatArray]:
        """The slope, and the curvature that is not the return's own skew."""
        step = out * self.step[axis]
        slope = (up - down) / (2 * step)
        return slope, (up + down) / step**2 - self.skew[axis] * slope

    def _on_prices(
        self, moved: FloatArray, held: FloatArray, others: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Parts x options: delta and gamma, fitted where the holding of each underlier loses.

        That is further out if it loses on both sides, and nearer if it gains on both. The third
        array says how much the latter holds.
        """
        price = self.price
        usual, far, near = (
            np.array(self._along(price, up, down, out))[:, None]
            for (up, down), out in zip(moved.reshape(3, 2, -1), (1, self.far, _NEAR), strict=True)
        )
        delta, gamma = (_totals(price, held * greek, self.size) for greek in usual)
        span = gamma * self.step[:-1]
        # Where the parabola turns, in steps.
        turn = np.minimum(np.abs(delta + others), 9 * np.abs(span)) / np.where(span, abs(span), 1)
        other_side = np.exp(0.2 - np.hypot(0.2, 2 * self.reach**2 * turn))
        outward = np.pad((span < 0) * np.log2(1 + other_side), ((0, 0), (0, 1)))[:, price]
        inward = np.pad((span > 0) * np.exp(-((turn / 0.8) ** 4)), ((0, 0), (0, 1)))[:, price]
        delta, gamma = usual + outward * (far - usual) + inward * (near - usual)
        return delta, gamma, inward

    def form(self, scale: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The P&L as `Quadratic` takes it, for parts x lines of multiples of the lines' sizes."""
        one, price, fx, held = self.one, self.price, self.fx, scale[:, self.lines]
        pnl = self._revalued()
        carry, moved = pnl[0], pnl[1:] - pnl[0]
        links = one.link_deltas * scale[:, one.structure.link_lines]
        deltas = _totals(self.links, links * ~self.probed, self.size)
        delta, gamma, inward = self._on_prices(moved[:6], held, deltas)
        worth = np.hstack([batch.values[0] for batch in self.options]) + carry
        slopes = [(price, delta), (fx, worth / (1 + self.centre[fx]) - delta)]
        bends = [(price, price, gamma / 2), (price, fx, -gamma), (fx, fx, gamma / 2)]
        by_tenor = moved[6:].reshape(-1, 6, len(price))
        for vol, rho, probes in zip(self.vols, self.correlations, by_tenor, strict=True):
            vega, volga = self._along(vol, probes[0], probes[1])
            step = _CORNER * self.step[vol]
            # What volatility adds once the price has moved, where the two tend to go together.
            added = probes[2:] - moved[[0, 0, 1, 1]]
            added -= (volga + self.skew[vol] * vega) * step**2 / 2
            together = (1 + rho) ** 2 / (2 + 2 * rho**2)
            up = (together * added[0] - (1 - together) * added[1]) / step
            down = ((1 - together) * added[2] - together * added[3]) / step
            vanna = (up - down) / (2 * self.step[price])
            vega = vega + (1 - inward) * (2 * together - 1) ** 2 * ((up + down) / 2 - vega)
            slopes.append((vol, vega))
            bends += [(vol, vol, volga / 2), (price, vol, vanna), (fx, vol, -vanna)]

        constant = held @ carry + (links * ~self.option_links) @ self.centre[self.links]
        for batch, places in one.batches:
            if not (batch.linear or batch.curved):
                constant += scale[:, places] @ batch.carry(self.horizon)[0]
        for axis, slope in slopes:
            deltas += _totals(axis, held * slope, self.size)

        bent, count = self.bent, len(self.bent)
        hessian = np.zeros((len(scale), count, count))
        for first, second, bend in bends:
            cells = bent.searchsorted(first) * count + bent.searchsorted(second)
            cells[(first < 0) | (second < 0)] = -1
            hessian += _totals(cells, held * bend, count**2).reshape(hessian.shape)
        hessian = hessian + hessian.mT

        # The skew fades with gamma, since the P&L of a book without options is taken as normal.
        own = np.arange(count)
        gammas = hessian[:, own, own] ** 2
        total = gammas + (_HALF_SKEW * deltas[:, bent]) ** 2
        share = np.zeros_like(deltas)
        share[:, bent] = gammas / np.where(total > 0, total, 1.0)
        hessian[:, own, own] += (share * deltas * self.skew[:-1])[:, bent]
        constant += ((1 - share) * deltas) @ self.lift[:-1]

        shared = deltas @ self.covariance
        linear, squares = diagonalised(shared[:, bent], hessian, self.covariance[bent][:, bent])
        rest = np.sqrt(np.maximum(np.vecdot(shared, deltas) - np.vecdot(linear, linear), 0))
        return constant, np.column_stack([linear, rest]), np.pad(squares, ((0, 0), (0, 1)))


def _totals(places: IntArray, amounts: FloatArray, size: int) -> FloatArray:
    """Parts x size: the amounts summed by place. Those at -1 are left out."""
    cells = places + 1 + (size + 1) * np.arange(len(amounts))[:, None]
    totals = np.bincount(cells.ravel(), amounts.ravel(), len(amounts) * (size + 1))
    return np.asarray(totals, dtype=float).reshape(len(amounts), -1)[:, 1:]
