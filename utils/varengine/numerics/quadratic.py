"""The law of a quadratic form in normal variables, by the saddlepoint method."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from varengine.base.arrays import FloatArray

_HALVINGS = 48
_TAIL_NODES = 6
# The saddlepoint formula is 0 / 0 at the mean.
_LEAST_TILT = 1e-5


def diagonalised(
    slope: FloatArray, hessian: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The slopes and bends, as `Quadratic` takes them, of a form in normals u with zero mean.

    The form is a linear term, whose covariance with u is `slope`, plus u' hessian u / 2.
    `slope` and `hessian` have a first axis of forms, which share the covariance of u.
    """
    sizes = np.sqrt(np.maximum(covariance.diagonal(), 0))
    units = np.where(sizes > 1e-12, sizes, 1.0)
    values, vectors = np.linalg.eigh(covariance / units / units[:, None])
    kept = values > 1e-12
    lengths = np.sqrt(np.where(kept, values, 1.0))
    root = units[:, None] * vectors * (kept * lengths)
    bends, axes = np.linalg.eigh(root.T @ hessian @ root / 2)
    return np.einsum("df,dfa->da", (slope / units) @ vectors * (kept / lengths), axes), bends


class Quadratic:
    """Loss = constant + sum(slope x Z + bend x Z^2), over independent standard normals Z.

    Slopes and bends are dates x terms. Probabilities are Lugannani and Rice's, which are
    exact for a normal loss and smooth in every coefficient.
    """

    def __init__(self, constant: FloatArray, slopes: FloatArray, bends: FloatArray) -> None:
        self.constant = constant
        self.scale = np.sqrt((slopes**2 + 2 * bends**2).sum(axis=1))
        unit = np.where(self.scale > 0, self.scale, 1.0)[:, None]
        # A certain loss is a normal one whose scale is zero.
        self._squares = np.where(self.scale[:, None] > 0, (slopes / unit) ** 2, 1.0)[:, None]
        self._bends = (bends / unit)[:, None]

    def var(self, level: float) -> FloatArray:
        return self._quantiles(np.array([1 - level]))[:, 0]

    def es(self, level: float) -> FloatArray:
        depths, weights = np.polynomial.laguerre.laggauss(_TAIL_NODES)
        tails = (1 - level) * np.exp(-depths)
        # The rule is stretched a little, to be exact for a normal loss.
        edge = ndtri(level)
        exact = np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / (1 - level)
        stretch = (exact - edge) / (-ndtri(tails) @ weights - edge)
        losses = self._quantiles(np.append(1 - level, tails))
        return np.asarray(losses[:, 0] + stretch * (losses[:, 1:] - losses[:, :1]) @ weights)

    def cdf(self, loss: FloatArray) -> FloatArray:
        excess = (loss - self.constant) / np.where(self.scale > 0, self.scale, 1.0)
        tilt = self._solve(self._loss, excess[:, None])
        return np.where(self.scale > 0, 1 - self._tail(tilt)[:, 0], excess > 0)

    def _quantiles(self, tails: FloatArray) -> FloatArray:
        tilt = self._solve(lambda tilt: -self._tail(tilt), -tails[None])
        return np.asarray(self.constant[:, None] + self.scale[:, None] * self._loss(tilt))

    def _solve(self, rising: Callable[[FloatArray], FloatArray], target: FloatArray) -> FloatArray:
        """By halving (-1, 1), which is mapped to the tilts that have a generating function."""
        above, below = (2 * np.maximum(side * self._bends, 0).max(axis=2) for side in (1, -1))

        def tilt(place: FloatArray) -> FloatArray:
            size = np.abs(place)
            found = size / (1 - size + size * np.where(place < 0, below, above))
            return np.asarray(np.copysign(np.maximum(found, _LEAST_TILT), place))

        place = np.zeros((len(self.scale), target.shape[1]))
        for halving in range(1, _HALVINGS):
            place += np.where(rising(tilt(place)) < target, 1, -1) * 0.5**halving
        return tilt(place)

    def _loss(self, tilt: FloatArray) -> FloatArray:
        """The standardised loss whose saddlepoint is `tilt`."""
        s = tilt[..., None]
        room = 1 - 2 * s * self._bends
        terms = (self._bends + self._squares * s * (1 + room) / (2 * room)) / room
        return np.asarray(terms.sum(axis=2))

    def _tail(self, tilt: FloatArray) -> FloatArray:
        """The probability of losing more than that."""
        used = 2 * tilt[..., None] * self._bends
        inverse = 1 / (1 - used)
        squared = inverse**2
        deviance = (used * inverse + np.log1p(-used)).sum(axis=2)
        deviance += tilt**2 * np.vecdot(self._squares, squared)
        variance = np.vecdot(2 * self._bends**2 + self._squares * inverse, squared)
        root = np.copysign(np.sqrt(deviance), tilt)
        density = np.exp(-deviance / 2) / np.sqrt(2 * np.pi)
        tail = ndtr(-root) + density * (1 / (tilt * np.sqrt(variance)) - 1 / root)
        return np.asarray(np.clip(tail, 0, 1))
