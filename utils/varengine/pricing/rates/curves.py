"""Zero curves: continuously compounded, linear in the rate between tenors, and flat outside."""

import numpy as np

from varengine.base.arrays import FloatArray, IntArray

_MOST_STEPS = 50
_TOLERANCE = 1e-13


def neighbours(tenors: FloatArray, years: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Return the indices of the rising tenors below and above each time, and the upper's weight.

    >>> [part.tolist() for part in neighbours(np.array([1.0, 5.0]), np.array([0.5, 2.0, 9.0]))]
    [[0, 0, 0], [1, 1, 1], [0.0, 0.25, 1.0]]
    """
    last = len(tenors) - 1
    lower = np.clip(np.searchsorted(tenors, years, side="right") - 1, 0, max(last - 1, 0))
    if not last:
        return lower, lower, np.zeros(np.shape(years))
    share = (years - tenors[lower]) / np.diff(tenors)[lower]
    return lower, lower + 1, np.clip(share, 0.0, 1.0)


def zero_rates(tenors: FloatArray, zeros: FloatArray, years: FloatArray) -> FloatArray:
    """Interpolate `zeros` (dates x tenors) at `years` (dates x times). Tenors are in years too."""
    lower, upper, share = neighbours(tenors, years)
    dates = np.arange(len(zeros))[:, None]
    return np.asarray((1 - share) * zeros[dates, lower] + share * zeros[dates, upper])


def variance_weights(tenors: FloatArray, years: FloatArray) -> FloatArray:
    """Return each tenor's weight, on a new last axis, in a variance whose total is linear in time.

    >>> variance_weights(np.array([1.0, 3.0]), np.array([0.5, 2.0])).tolist()
    [[1.0, 0.0], [0.25, 0.75]]
    """
    lower, upper, share = (part[..., None] for part in neighbours(tenors, years))
    indices = np.arange(len(tenors))
    totals = ((indices == lower) * (1 - share) + (indices == upper) * share) * tenors
    return np.asarray(totals / totals.sum(axis=-1, keepdims=True))


def bootstrap(tenors: FloatArray, par: FloatArray) -> FloatArray:
    """Return the zero rates at which a bond paying each par yield y is worth its face.

    Both are dates x tenors, as decimals, and the tenors are rising years.

    Coupons run back from maturity in half years. A first period of t years, which is a bill's only
    one, pays (1 + y/2)^(2t) - 1. So a flat curve gives 2 ln(1 + y/2):

    >>> bootstrap(np.array([0.25, 10.0]), np.array([[0.04, 0.04]])).round(6).tolist()
    [[0.039605, 0.039605]]

    From a yield that no zero rate can match, the rest of its row is NaN.
    """
    with np.errstate(all="ignore"):
        zeros = 2 * np.log1p(par / 2)
        for index in range(1, len(tenors)):
            if tenors[index] > 0.5:
                zeros[:, index] = _solve(tenors[: index + 1], zeros[:, : index + 1], par[:, index])
    return np.asarray(zeros)


def _solve(tenors: FloatArray, zeros: FloatArray, coupon: FloatArray) -> FloatArray:
    """The last tenor's zero rate by Newton's method, starting from the last column of `zeros`."""
    times = tenors[-1] - 0.5 * np.arange(np.ceil(2 * tenors[-1] - 1e-9))[::-1]
    flows = np.repeat(coupon[:, None] / 2, len(times), axis=1)
    flows[:, 0] = np.expm1(2 * times[0] * np.log1p(coupon / 2))
    flows[:, -1] += 1
    lower, upper, share = neighbours(tenors, times)
    known = np.column_stack([zeros[:, :-1], np.zeros(len(zeros))])
    flows *= np.exp(-times * ((1 - share) * known[:, lower] + share * known[:, upper]))
    exposure = times * share * (upper == len(tenors) - 1)
    owed = 1 - flows[:, exposure == 0].sum(axis=1)
    flows, exposure = flows[:, exposure > 0], exposure[exposure > 0]
    # Each date stops by itself, so that its result does not depend on the other dates.
    rate, unsolved = zeros[:, -1].copy(), np.arange(len(zeros))
    for _ in range(_MOST_STEPS):
        values = flows[unsolved] * np.exp(-rate[unsolved, None] * exposure)
        step = (values.sum(axis=1) - owed[unsolved]) / (values * exposure).sum(axis=1)
        rate[unsolved] += step
        unsolved = unsolved[np.abs(step) > _TOLERANCE]
        if not len(unsolved):
            break
    rate[unsolved] = np.nan
    return np.where(np.isfinite(rate), rate, np.nan)
