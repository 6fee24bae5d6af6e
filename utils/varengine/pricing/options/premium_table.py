"""The premium for early exercise across many scenarios, from a Chebyshev table for each put.

The table's axes are volatility, the rate, and the distance from the exercise boundary. Measured
from there, the premium is smooth. A put whose table is too coarse gets a finer one, and in the
end is valued directly.
"""

import numpy as np
from numpy.polynomial import chebyshev

from varengine.base.arrays import BoolArray, FloatArray
from varengine.pricing.options.early_exercise import Puts, boundary, direct_premium, pieces, premium

FEW_SCENARIOS = 16
"""Up to this many, valuing each scenario is quicker than a table; a judgement."""
# The error that a table may have, as a share of the strike; a judgement, as are the sizes.
_TOLERANCE = 5e-7
# Nodes in volatility, rate and spot.
_SIZES = ((5, 3, 14), (7, 4, 24), (12, 8, 40))
# The premium is nil this many standard deviations above the strike.
_NIL_BEYOND = 5.5
# About how many nodes of a table cost as much as one direct valuation; a judgement.
_NODES_PER_VALUATION = 8
# A floor under divisors, far below any that counts.
_TINY = 1e-100


def scenario_premium(puts: Puts, log_spot: FloatArray) -> FloatArray:
    """`log_spot` is puts x scenarios, `years` puts x 1, and the other fields are either."""
    shape = log_spot.shape
    result = np.zeros(shape)
    waiting = np.broadcast_to(puts.early, shape) & ~np.isnan(log_spot)
    single = waiting & (puts.rate >= 0)
    vol_moves, rate_moves, income_moves = (np.ptp(field, axis=1) != 0 for field in puts[1:])
    # One axis serves the rate and the income, if only one of them moves or they are the same.
    fits = ~(rate_moves & income_moves) | (puts.rate == puts.income).all(axis=1)
    # Bit 1 is an axis for volatility, and bit 2 one for the rate. -1 is a put with no table.
    kinds = np.where(fits & single.any(axis=1), vol_moves + 2 * (rate_moves | income_moves), -1)
    for kind in np.unique(kinds[kinds >= 0]):
        rows = np.flatnonzero(kinds == kind)
        for vols, rates, spots in _SIZES:
            size = (vols if kind & 1 else 1, rates if kind & 2 else 1, spots)
            if size[0] * size[1] * spots > _NODES_PER_VALUATION * shape[1]:
                break
            good = np.zeros(len(rows), dtype=bool)
            for piece in pieces(len(rows), shape[1] * max(size[0] * size[1], spots) // 8):
                part = rows[piece]
                values, good[piece] = _tabulate(puts.at(part), log_spot[part], single[part], size)
                result[part] = values * single[part]
            waiting[rows[good]] &= ~single[rows[good]]
            rows = rows[~good]
        if kind == 0:
            fixed = Puts(*(field[rows, 0] for field in puts))
            log_boundary, x = boundary(fixed), log_spot[rows]
            result[rows] = premium(fixed, log_boundary, x) * (x > log_boundary[:, -1:])
            waiting[rows] = False
    if waiting.any():
        rest = Puts(*(np.broadcast_to(field, shape)[waiting] for field in puts))
        result[waiting] = direct_premium(rest, log_spot[waiting])
    return result


def _span(values: FloatArray, used: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The middle and half the range of each row, over the scenarios in use."""
    if values.shape[1] == 1:
        return values, np.zeros(values.shape)
    low = values.min(axis=1, keepdims=True, where=used, initial=np.inf)
    high = values.max(axis=1, keepdims=True, where=used, initial=-np.inf)
    return (high + low) / 2, (high - low) / 2


def _to_unit_interval(values: FloatArray, middle: FloatArray, half: FloatArray) -> FloatArray:
    return np.clip((values - middle) / np.maximum(half, _TINY), -1, 1)


def _basis(scaled: FloatArray, count: int) -> FloatArray:
    """Chebyshev polynomials, puts x count x scenarios."""
    return np.moveaxis(chebyshev.chebvander(scaled, count - 1), 2, 1)


def _coefficients(values: FloatArray) -> FloatArray:
    for axis, count in enumerate(values.shape[1:], 1):
        fit = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))
        values = np.moveaxis(np.moveaxis(values, axis, -1) @ fit.T, -1, axis)
    return values


def _error(table: FloatArray, near_zero: FloatArray) -> FloatArray:
    """The size of the first term left out on each axis, going by the decay of the last ones.

    The premium is not smooth at a rate of 0, so the decay is slow as `near_zero` nears 1. The
    factors 2 and 3 are margins, by judgement.
    """
    error: FloatArray = np.abs(table[..., -2:]).sum(axis=(1, 2, 3)) / 2
    for axis, others, least in ((1, (2, 3), 0), (2, (1, 3), 3 * near_zero**2)):
        if table.shape[axis] > 1:
            before, last = np.abs(table).sum(axis=others)[:, -2:].T
            error += last * np.maximum(np.minimum(2 * last / (before + _TINY), 1), least)
    return error


def _tabulate(
    puts: Puts, log_spot: FloatArray, used: BoolArray, size: tuple[int, int, int]
) -> tuple[FloatArray, BoolArray]:
    """The premiums, and for which puts they are accurate."""
    count, (vols, rates, spots) = len(log_spot), size
    fields = (np.log(puts.vol), puts.rate, puts.income)
    spans = [_span(field, used) for field in fields]
    on_vol, on_rate = np.repeat(chebyshev.chebpts1(vols), rates), chebyshev.chebpts1(rates)
    on_rate = np.tile(on_rate, vols)
    log_vol, rate, income = (
        middle + half * points
        for (middle, half), points in zip(spans, (on_vol, on_rate, on_rate), strict=True)
    )
    grid = Puts(np.broadcast_to(puts.years, rate.shape), np.exp(log_vol), rate, income)
    nodes = Puts(*(field.ravel() for field in grid))
    log_boundary = boundary(nodes)
    today = log_boundary[:, -1].reshape(count, -1)

    basis: FloatArray = np.ones((count, 1, 1))
    if vols > 1:
        basis = _basis(_to_unit_interval(fields[0], *spans[0]), vols)
    if rates > 1:
        scaled = _to_unit_interval(puts.rate + puts.income, *np.add(spans[1], spans[2]))
        basis = basis[:, :, None] * _basis(scaled, rates)[:, None]
        basis = basis.reshape(count, vols * rates, -1)

    # Near a rate of 0 the boundary moves wildly, so follow it only if a scenario comes close.
    # Close is within a tenth of the boundary's own range, by judgement.
    middle, half = _span(log_spot, used)
    clear = middle - half > (today + 0.1 * np.ptp(today, axis=1)[:, None]).max(axis=1)[:, None]
    origin = np.where(clear, middle - half, today)
    shift = _coefficients(origin.reshape(count, vols, rates)).reshape(count, 1, -1)
    distance = log_spot - (shift @ basis)[:, 0]
    fall = np.maximum(grid.income - grid.rate + grid.vol**2 / 2, 0) * grid.years
    nil = fall + _NIL_BEYOND * grid.vol * np.sqrt(grid.years)
    max_distance = (nil - origin).max(axis=1, keepdims=True, initial=0)
    middle, half = _span(np.clip(distance, 0, max_distance), used)
    points = origin[..., None] + (middle + half * chebyshev.chebpts1(spots))[:, None]
    values = premium(nodes, log_boundary, points.reshape(-1, spots))
    table = _coefficients(values.reshape(count, *size))

    series = table.reshape(count, -1, spots).transpose(0, 2, 1) @ basis
    scaled = _to_unit_interval(distance, middle, half)
    result = chebyshev.chebval(scaled, series.transpose(1, 0, 2), tensor=False)
    result *= (clear | (distance > 0)) & (distance <= max_distance)
    (level, level_range), (paid, paid_range) = spans[1:]
    level = level + _TINY
    near_zero = np.maximum(level_range / level, np.minimum(paid_range / (level + abs(paid)), 1))
    return result, _error(table, near_zero[:, 0]) < _TOLERANCE
