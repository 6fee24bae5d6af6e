"""The bullet bond that has a given duration."""

import numpy as np
from scipy.special import exprel

from varengine.base.arrays import FloatArray

# Coupons are a continuous stream, put on four Gauss-Legendre points. The principal is last.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_TIMES = np.append((_POINTS + 1) / 2, 1.0)
FLOWS = len(_TIMES)
_LONGEST = 50.0
# Each step about halves the error in a 30-year bond's maturity. The duration is exact regardless.
_STEPS = 8


def bullet(
    durations: FloatArray, coupons: FloatArray, yields: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the years of a bullet's flows and their shares of its value, on a new last axis.

    Durations and yields are continuously compounded. A negative duration gives a short bullet.

    >>> years, shares = bullet(np.array([7.87, -2.0]), np.array([0.05, 0.0]), np.full(2, 0.05))
    >>> years[:, -1].round(1).tolist(), (years * shares).sum(axis=1).round(6).tolist()
    ([10.0, 2.0], [7.87, -2.0])
    """
    wanted = maturity = np.abs(durations)
    for _ in range(_STEPS):
        maturity = np.minimum(maturity, _LONGEST)
        shares = np.exp(-(yields * maturity)[..., None] * _TIMES)
        shares[..., :-1] *= (np.maximum(coupons, 0) * maturity)[..., None] * _WEIGHTS / 2
        shares /= shares.sum(axis=-1, keepdims=True)
        maturity = wanted / (shares @ _TIMES)
    return maturity[..., None] * _TIMES, np.sign(durations)[..., None] * shares


def continuous_duration(modified: FloatArray, yields: FloatArray) -> FloatArray:
    """Convert durations to a semiannual yield y, as publishers give them, to ours.

    They are 1 + y/2 times as long, which is exp(r/2) for the continuous `yields` r.
    """
    return np.asarray(modified * np.exp(yields / 2))


def par_duration(years: FloatArray, yields: FloatArray) -> FloatArray:
    """Return the duration of a par bond with semiannual coupons, for continuous yields.

    >>> par_duration(np.array([10.0, 10.0]), np.array([2 * np.log(1.025), 0.0])).round(3).tolist()
    [7.989, 10.0]
    """
    return np.asarray(years * exprel(-yields * years) / exprel(-yields / 2))
