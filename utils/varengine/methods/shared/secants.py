"""A book with options as a quadratic in normal moves, fitted by revaluing it out in the tail."""

from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from varengine.base.arrays import FloatArray, IntArray
from varengine.book.holdings import Holdings
from varengine.market.moves import Moves
from varengine.numerics.quadratic import diagonalised

# These constants are judgements; benchmarks/option_books.py measures their joint result.
# How far a volatility moves beside its price, as a share of how far it does alone.
_CORNER = 0.75
# The step for a holding that gains on both sides, as a share of the usual one.
_INNER_STEP = 0.5
# A probed price must stay above zero.
_LOWEST_RETURN = -0.99
# How softly, and over how many steps, the outer and inner secants fade as the vertex moves away.
_OUTER_SOFTNESS, _INNER_WIDTH = 0.2, 0.8
# Where gamma is this share of delta, half of a return's lognormal skew counts.
_HALF_SKEW = 0.3


class Secants:
    """Fits one date's delta-gamma-vega P&L by central differences that span the VaR move.

    `holdings` is of one date. `drift` (factors) and `covariance` (factors x factors) are those of
    the moves over `horizon` days. `quantile` is the normal quantile of the VaR level: each factor
    is stepped by that many standard deviations. An option depends on few factors, so all options
    are revalued in the same few scenarios.

    A return is centre + u + skew x u^2 / 2, for normal u: a lognormal, to second order.
    """

    def __init__(
        self,
        holdings: Holdings,
        drift: FloatArray,
        covariance: FloatArray,
        horizon: int,
        quantile: float,
    ) -> None:
        self.holdings, self.covariance, self.horizon = holdings, covariance, horizon
        # A holding that loses on both sides has half of the tail on each, so its VaR lies further
        # out by this ratio.
        self.quantile, self.outer_step = quantile, float(-ndtri(ndtr(-quantile) / 2)) / quantile
        market, self.size = holdings.structure.market, len(holdings.factors)
        self.factor_index = Moves(holdings.factors, np.empty((1, self.size, 0))).indices
        curved = [(b, p) for b, p in holdings.batches if b.curved]
        self.options = [batch for batch, _ in curved]
        self.option_positions = np.hstack([indices for _, indices in curved])
        spots = np.hstack([batch.spot_columns for batch in self.options])
        self.spot = self.factor_index(spots)
        self.spot_fx = self.factor_index(market.conversion[spots])
        """The exchange rate that each spot's move includes, as a foreign spot's does."""
        self.fx = self.factor_index(np.hstack([batch.fx for batch in self.options]))
        # Index -1 is a factor that stands still.
        padded = np.pad(covariance, (0, 1))
        variance = np.maximum(padded.diagonal(), 0)
        # An option is priced on its underlier in its own currency: Var(price - fx).
        local = variance.copy()
        local[self.spot] += variance[self.spot_fx] - 2 * padded[self.spot, self.spot_fx]
        self.step = np.maximum(quantile * np.sqrt(np.maximum(local, 0)), 1e-4)
        self.skew = np.append(~holdings.absolute / np.hypot(1 + drift, self.step[:-1]), 0)
        # E[skew x u^2 / 2], taken off the centre so that the mean move is the drift.
        self.skew_mean = self.skew * variance / 2
        self.centre = np.append(drift, 0) - self.skew_mean

        structure = holdings.structure
        self.links = self.factor_index(structure.link_columns)
        self.option_links = np.isin(structure.link_positions, self.option_positions)
        on_vol = market.is_kind("vol")[structure.link_columns] & (self.links >= 0)
        points = [market.factors[column].coordinate for column in structure.link_columns[on_vol]]
        rank = {point: index for index, point in enumerate(sorted(set(points)))}
        ranks = np.array([rank[point] for point in points], dtype=int)
        self.vols = np.full((len(rank), len(holdings.positions)), -1)
        self.vols[ranks, structure.link_positions[on_vol]] = self.links[on_vol]
        self.vols = self.vols[:, self.option_positions]
        """Tenors or other points x options: the factor index of each one's volatility."""
        sizes = np.sqrt(variance[self.spot] * variance[self.vols])
        self.correlations = padded[self.spot, self.vols] / np.where(sizes > 0, sizes, 1.0)
        self.probed = on_vol | structure.link_is_spot
        self.probed |= self.option_links & np.isin(self.links, self.fx)
        self.curved_factors = np.setdiff1d(np.hstack([self.spot, self.fx, *self.vols]), [-1])

    def _revalued(self) -> FloatArray:
        """Scenarios x options: the centre, six for the spot, and six for each tenor."""
        spot, *vols = (
            self.step * np.isin(np.arange(self.size + 1), axis) for axis in (self.spot, *self.vols)
        )
        multiples = (0, 1, -1, self.outer_step, -self.outer_step, _INNER_STEP, -_INNER_STEP)
        probes = [spot * multiple for multiple in multiples]
        for vol in vols:
            corners = (a * spot + _CORNER * b * vol for a, b in product((1, -1), repeat=2))
            probes += [vol, -vol, *corners]
        u = np.array(probes)
        changes = (self.centre + u + self.skew * u**2 / 2).T[None, :-1]
        np.maximum(changes, _LOWEST_RETURN, out=changes, where=~self.holdings.absolute[:, None])

        def path(days: int, indices: IntArray) -> FloatArray:
            return np.asarray(changes[:, indices] * np.sqrt(days / self.horizon))

        moves = Moves(self.holdings.factors, changes, self.horizon, path)
        return np.vstack([batch.pnl(moves)[0] for batch in self.options]).T

    def _differences(
        self, axis: IntArray, up: FloatArray, down: FloatArray, multiple: float = 1.0
    ) -> tuple[FloatArray, FloatArray]:
        """The slope, and the curvature that is not the return's own skew."""
        step = multiple * self.step[axis]
        slope = (up - down) / (2 * step)
        return slope, (up + down) / step**2 - self.skew[axis] * slope

    def _on_spots(
        self, moved: FloatArray, multiples: FloatArray, others: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Parts x options: delta and gamma, fitted where the holding of each underlier loses.

        That is further out if it loses on both sides, and nearer if it gains on both. The third
        array says how much the latter holds.
        """
        spot = self.spot
        usual, outer, inner = (
            np.array(self._differences(spot, up, down, multiple))[:, None]
            for (up, down), multiple in zip(
                moved.reshape(3, 2, -1), (1, self.outer_step, _INNER_STEP), strict=True
            )
        )
        delta, gamma = (_sum_by_index(spot, multiples * greek, self.size) for greek in usual)
        span = gamma * self.step[:-1]
        # Where the parabola turns, in steps from the centre. By 9 both weights have vanished.
        vertex = np.minimum(np.abs(delta + others), 9 * np.abs(span)) / np.where(span, abs(span), 1)
        distance = np.hypot(_OUTER_SOFTNESS, 2 * self.quantile**2 * vertex)
        outward = (span < 0) * np.log2(1 + np.exp(_OUTER_SOFTNESS - distance))
        inward = (span > 0) * np.exp(-((vertex / _INNER_WIDTH) ** 4))
        outward, inward = (np.pad(share, ((0, 0), (0, 1)))[:, spot] for share in (outward, inward))
        delta, gamma = usual + outward * (outer - usual) + inward * (inner - usual)
        return delta, gamma, inward

    def form(self, scale: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the P&L's constant (parts), slopes and curvatures (parts x terms), in money.

        They are as `Quadratic` takes them. `scale` is parts x positions: the multiple of each
        position that each sub-portfolio holds.
        """
        holdings, spot, fx, spot_fx = self.holdings, self.spot, self.fx, self.spot_fx
        multiples = scale[:, self.option_positions]
        pnl = self._revalued()
        carry, moved = pnl[0], pnl[1:] - pnl[0]
        links = holdings.link_deltas * scale[:, holdings.structure.link_positions]
        deltas = _sum_by_index(self.links, links * ~self.probed, self.size)
        delta, gamma, inward = self._on_spots(moved[:6], multiples, deltas)
        worth = np.hstack([batch.values[0] for batch in self.options]) + carry
        slopes = [(spot, delta), (fx, worth / (1 + self.centre[fx]) - delta * (spot_fx >= 0))]
        second_order = [(spot, spot, gamma / 2), (spot, spot_fx, -gamma)]
        second_order.append((spot_fx, spot_fx, gamma / 2))
        by_tenor = moved[6:].reshape(-1, 6, len(spot))
        for vol, rho, probes in zip(self.vols, self.correlations, by_tenor, strict=True):
            vega, volga = self._differences(vol, probes[0], probes[1])
            step = _CORNER * self.step[vol]
            # What volatility adds once the price has moved, where the two tend to go together.
            added = probes[2:] - moved[[0, 0, 1, 1]]
            added -= (volga + self.skew[vol] * vega) * step**2 / 2
            together = (1 + rho) ** 2 / (2 + 2 * rho**2)
            up = (together * added[0] - (1 - together) * added[1]) / step
            down = ((1 - together) * added[2] - together * added[3]) / step
            vanna = (up - down) / (2 * self.step[spot])
            vega = vega + (1 - inward) * (2 * together - 1) ** 2 * ((up + down) / 2 - vega)
            slopes.append((vol, vega))
            second_order += [(vol, vol, volga / 2), (spot, vol, vanna), (spot_fx, vol, -vanna)]

        constant = multiples @ carry + (links * ~self.option_links) @ self.centre[self.links]
        for batch, indices in holdings.batches:
            if not (batch.linear or batch.curved):
                constant += scale[:, indices] @ batch.carry(self.horizon)[0]
        for axis, slope in slopes:
            deltas += _sum_by_index(axis, multiples * slope, self.size)

        curved_factors, count = self.curved_factors, len(self.curved_factors)
        hessian = np.zeros((len(scale), count, count))
        for first, second, coefficient in second_order:
            cells = curved_factors.searchsorted(first) * count + curved_factors.searchsorted(second)
            cells[(first < 0) | (second < 0)] = -1
            sums = _sum_by_index(cells, multiples * coefficient, count**2)
            hessian += sums.reshape(hessian.shape)
        hessian = hessian + hessian.mT

        # The skew fades with gamma, since the P&L of a book without options is taken as normal.
        diagonal = np.arange(count)
        gammas = hessian[:, diagonal, diagonal] ** 2
        total = gammas + (_HALF_SKEW * deltas[:, curved_factors]) ** 2
        share = np.zeros_like(deltas)
        share[:, curved_factors] = gammas / np.where(total > 0, total, 1.0)
        hessian[:, diagonal, diagonal] += (share * deltas * self.skew[:-1])[:, curved_factors]
        constant += ((1 - share) * deltas) @ self.skew_mean[:-1]

        shared = deltas @ self.covariance
        linear, curvatures = diagonalised(
            shared[:, curved_factors], hessian, self.covariance[curved_factors][:, curved_factors]
        )
        rest = np.sqrt(np.maximum(np.vecdot(shared, deltas) - np.vecdot(linear, linear), 0))
        return constant, np.column_stack([linear, rest]), np.pad(curvatures, ((0, 0), (0, 1)))


def _sum_by_index(indices: IntArray, amounts: FloatArray, size: int) -> FloatArray:
    """Parts x size: the amounts summed by index. Those at -1 are left out."""
    cells = indices + 1 + (size + 1) * np.arange(len(amounts))[:, None]
    totals = np.bincount(cells.ravel(), amounts.ravel(), len(amounts) * (size + 1))
    return np.asarray(totals, dtype=float).reshape(len(amounts), -1)[:, 1:]
