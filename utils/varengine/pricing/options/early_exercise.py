"""What early exercise adds to a put with a strike of 1, as a function of the log of its spot.

With one exercise boundary this is Andersen, Lake and Offengenden (2016). Counts of nodes and
of iterations are fixed, so a result is smooth in its inputs and independent of its neighbours.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import ndtr

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.pricing.options import black_scholes

WORKING_SIZE = 100_000
"""The elements of an array that stays in the processor's cache: 0.8 MB."""
# The counts of iterations, steps and nodes are judgements of accuracy against time.
_ITERATIONS = 8
_TREE_STEPS = 64
_TINY = 1e-300
# A normal variable is beyond 6 standard deviations once in 1e9, and beyond 4.5 once in 3e5.
_OUT_OF_REACH, _TREE_DEVIATIONS = 6, 4.5
# Square roots of the time to expiry, as shares of the option's life. The last is today.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 8)[1:])) / 2


class Puts(NamedTuple):
    """American puts with a strike of 1, as arrays of one shape. `income` is the dividend yield."""

    years: FloatArray
    vol: FloatArray
    rate: FloatArray
    income: FloatArray

    def at(self, index: slice | IntArray | BoolArray) -> "Puts":
        return Puts(*(field[index] for field in self))

    @property
    def early(self) -> BoolArray:
        """Whether exercise before expiry can pay."""
        return (self.years > 0) & ((self.rate > 0) | (self.income < self.rate))


def _quadrature(count: int) -> tuple[FloatArray, FloatArray]:
    """Points and weights on (0, 1) for integrands with a square root at either end."""
    points, weights = legendre.leggauss(count)
    angle = (points + 1) * np.pi / 4
    return np.sin(angle) ** 2, weights * np.sin(2 * angle) * np.pi / 4


def _interpolation(roots: FloatArray) -> FloatArray:
    """The matrix from values at the nodes (and 0 at expiry) to values at `roots`."""
    known, wanted = (
        chebyshev.chebvander(2 * x - 1, len(_NODES)) for x in (np.append(0, _NODES), roots.ravel())
    )
    return np.ascontiguousarray((wanted @ np.linalg.inv(known)).T[1:])


_INNER, _INNER_WEIGHTS = _quadrature(10)
_OUTER, _OUTER_WEIGHTS = _quadrature(32)
_TO_INNER = _interpolation(_NODES[:, None] * np.sqrt(1 - _INNER))
_TO_OUTER = _interpolation(np.sqrt(1 - _OUTER))


def pieces(count: int, width: int) -> list[slice]:
    """Slices of `count` rows that keep arrays with `width` elements a row small."""
    step = max(WORKING_SIZE // width, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def _ceiling(puts: Puts) -> FloatArray:
    """The log of the boundary just before expiry."""
    lower = (puts.income > puts.rate) & (puts.rate > 0)
    return np.log(np.divide(puts.rate, puts.income, out=np.ones(lower.shape), where=lower))


def _columns(puts: Puts) -> Puts:
    """As columns, with the life cut to the part that counts.

    At a low volatility the drift soon takes the spot out of reach of the strike for good, and
    nodes spread over the whole life would miss the moments before that.
    """
    years, vol, rate, income = (field[:, None] for field in puts)
    drift = np.maximum(rate - income - vol**2 / 2, 1e-20)
    return Puts(np.minimum(years, (_OUT_OF_REACH * vol / drift) ** 2), vol, rate, income)


def boundary(puts: Puts) -> FloatArray:
    """The log of the exercise boundary, puts x nodes; today's is last. Rates are at least 0."""
    result = np.empty((len(puts.years), len(_NODES)))
    for rows in pieces(len(result), 4 * _TO_INNER.shape[1]):
        result[rows] = _solve(puts.at(rows))
    return result


def _solve(puts: Puts) -> FloatArray:
    years, vol, rate, income = _columns(puts)
    top, left = _ceiling(puts)[:, None], years * _NODES**2
    spread, drift = vol * np.sqrt(left), (rate - income - vol**2 / 2) * left
    cash, share = np.exp(-rate * left), np.exp(-income * left)
    spreads = spread[..., None] * np.sqrt(_INNER)
    drifts = drift[..., None] * _INNER
    interest, dividends = (
        x * _INNER_WEIGHTS * np.exp(-x * _INNER)
        for x in ((rate * left)[..., None], (income * left)[..., None])
    )
    # The boundary falls from its ceiling towards that of a put that never expires, which is
    # power / (1 + power) (Merton, 1973). The floors keep it finite at a rate of 0.
    slope = (rate - income) / vol**2 - 0.5
    power = np.maximum(slope + np.sqrt(slope**2 + 2 * rate / vol**2), 1e-12)
    deepest = np.maximum(top + np.log1p(1 / power), 1e-14)
    depth = -deepest * np.expm1(-2 * spread / deepest)
    for _ in range(_ITERATIONS):
        earlier = np.sqrt(np.abs(depth**2 @ _TO_INNER)).reshape(spreads.shape)
        d = (earlier - depth[..., None] + drifts) / spreads
        last = (top - depth + drift) / spread
        above = cash * ndtr(last) + np.einsum("ijk,ijk->ij", interest, ndtr(d))
        d += spreads
        below = share * ndtr(last + spread) + np.einsum("ijk,ijk->ij", dividends, ndtr(d))
        level = np.log(np.maximum(above, _TINY)) - np.log(np.maximum(below, _TINY))
        depth = np.clip(top - level, 0, deepest)
    result: FloatArray = top - depth
    return result


def premium(puts: Puts, log_boundary: FloatArray, log_spot: FloatArray) -> FloatArray:
    """At `log_spot`, puts x spots, given the puts' `boundary`. It holds above that only."""
    result = np.empty(log_spot.shape)
    for rows in pieces(len(result), log_spot.shape[1] * len(_OUTER)):
        part = puts.at(rows)
        years, vol, rate, income = _columns(part)
        top, ahead = _ceiling(part)[:, None], years * _OUTER
        path = top - np.sqrt(np.abs((top - log_boundary[rows]) ** 2 @ _TO_OUTER))
        path -= (rate - income - vol**2 / 2) * ahead
        spread = (vol * np.sqrt(ahead))[:, None]
        interest, dividends = (
            x * years * _OUTER_WEIGHTS * np.exp(-x * ahead) for x in (rate, income)
        )
        for spots in pieces(log_spot.shape[1], len(_OUTER)):
            x = log_spot[rows, spots]
            d = (path[:, None] - x[..., None]) / spread
            gain = np.einsum("ijk,ik->ij", ndtr(d), interest)
            if income.any():
                gain -= np.exp(x) * np.einsum("ijk,ik->ij", ndtr(d - spread), dividends)
            result[rows, spots] = gain
    return result


def premium_between_boundaries(puts: Puts, log_spot: FloatArray) -> FloatArray:
    """For income < rate < 0, where exercise pays only in a band of spots that closes with time.

    The integral equation has no solution once it has closed, so this uses trees, and
    extrapolates in their step. The premium is small and has no kink at the strike.
    """
    result = np.empty(log_spot.shape)
    for rows in pieces(len(result), 2 * _TREE_STEPS):
        coarse, fine = (_tree(puts.at(rows), log_spot[rows], n * _TREE_STEPS) for n in (1, 2))
        result[rows] = 2 * fine - coarse
    return result


def _tree(puts: Puts, log_spot: FloatArray, steps: int) -> FloatArray:
    years, vol, rate, income = (field[:, None] for field in puts)
    # A trinomial tree: nodes vol x sqrt(3 step) apart take the weights 1/6, 2/3 and 1/6.
    step, half_width = years / steps, int(_TREE_DEVIATIONS * np.sqrt(steps / 3))
    nodes = log_spot[:, None] + vol * np.sqrt(3 * step) * np.arange(-half_width, half_width + 1)
    value, one = np.zeros(nodes.shape), np.ones(1)
    for i in range(steps - 1, -1, -1):
        value[:, 1:-1] += np.diff(value, 2) / 6
        value *= np.exp(-rate * step)
        spot = np.exp(nodes + (rate - income - vol**2 / 2) * step * i)
        terms = black_scholes.Terms(-one, spot, one, years - i * step, vol, rate, income)
        np.maximum(value, 1 - spot - black_scholes.price(terms), out=value)
    return value[:, half_width]


def direct_premium(puts: Puts, log_spot: FloatArray) -> FloatArray:
    """Of each put at its own spot. The caller floors the price at intrinsic value."""
    result, early = np.zeros(log_spot.shape), puts.early
    single, double = early & (puts.rate >= 0), early & (puts.rate < 0)
    part, x = puts.at(single), log_spot[single]
    log_boundary = boundary(part)
    result[single] = premium(part, log_boundary, x[:, None])[:, 0] * (x > log_boundary[:, -1])
    result[double] = premium_between_boundaries(puts.at(double), log_spot[double])
    return result
