"""The law of a quadratic form in normal variables, by the saddlepoint method."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from varengine.base.arrays import FloatArray
from varengine.numerics.laws import Normal

# Bisection to 2^-47, near the precision of a double.
_HALVINGS = 48
# Gauss-Laguerre nodes over which ES averages the quantiles; the count is a judgement.
_TAIL_NODES = 6
# The saddlepoint formula is 0 / 0 at the mean.
_LEAST_SADDLEPOINT = 1e-5


def diagonalised(
    slope: FloatArray, hessian: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the slopes and curvatures (forms x factors) that `Quadratic` takes.

    Each form is in normals u with zero mean: a linear term, whose covariance with u is `slope`,
    plus u' hessian u / 2.
    `slope` and `hessian` have a first axis of forms, which share the covariance of u.
    """
    sizes = np.sqrt(np.maximum(covariance.diagonal(), 0))
    units = np.where(sizes > 1e-12, sizes, 1.0)
    values, vectors = np.linalg.eigh(covariance / units / units[:, None])
    kept = values > 1e-12
    lengths = np.sqrt(np.where(kept, values, 1.0))
    root = units[:, None] * vectors * (kept * lengths)
    curvatures, axes = np.linalg.eigh(root.T @ hessian @ root / 2)
    return np.einsum("df,dfa->da", (slope / units) @ vectors * (kept / lengths), axes), curvatures


class Quadratic:
    """Loss = constant + sum(slope x Z + curvature x Z^2), over independent standard normals Z.

    The constant has a value for each date, and slopes and curvatures are dates x terms, all in
    money. Probabilities are Lugannani and Rice's (1980), which are exact for a normal loss and
    smooth in every coefficient.
    """

    def __init__(self, constant: FloatArray, slopes: FloatArray, curvatures: FloatArray) -> None:
        self.constant = constant
        self.scale = np.sqrt((slopes**2 + 2 * curvatures**2).sum(axis=1))
        unit = np.where(self.scale > 0, self.scale, 1.0)[:, None]
        # A certain loss is a normal one whose scale is zero.
        self._squared_slopes = np.where(self.scale[:, None] > 0, (slopes / unit) ** 2, 1.0)[:, None]
        self._curvatures = (curvatures / unit)[:, None]

    def var(self, level: float) -> FloatArray:
        return self._quantiles(np.array([1 - level]))[:, 0]

    def es(self, level: float) -> FloatArray:
        depths, weights = np.polynomial.laguerre.laggauss(_TAIL_NODES)
        tails = (1 - level) * np.exp(-depths)
        # The rule is stretched a little, to be exact for a normal loss.
        edge = ndtri(level)
        stretch = (Normal().tail_mean(level) - edge) / (-ndtri(tails) @ weights - edge)
        losses = self._quantiles(np.append(1 - level, tails))
        return np.asarray(losses[:, 0] + stretch * (losses[:, 1:] - losses[:, :1]) @ weights)

    def cdf(self, loss: FloatArray) -> FloatArray:
        excess = (loss - self.constant) / np.where(self.scale > 0, self.scale, 1.0)
        saddlepoint = self._solve(self._loss, excess[:, None])
        return np.where(self.scale > 0, 1 - self._tail(saddlepoint)[:, 0], excess > 0)

    def _quantiles(self, tails: FloatArray) -> FloatArray:
        saddlepoint = self._solve(lambda saddlepoint: -self._tail(saddlepoint), -tails[None])
        return np.asarray(self.constant[:, None] + self.scale[:, None] * self._loss(saddlepoint))

    def _solve(self, rising: Callable[[FloatArray], FloatArray], target: FloatArray) -> FloatArray:
        """Bisect on (-1, 1), mapped to where the cumulant generating function K is finite."""
        above, below = (2 * np.maximum(side * self._curvatures, 0).max(axis=2) for side in (1, -1))

        def saddlepoint(position: FloatArray) -> FloatArray:
            size = np.abs(position)
            found = size / (1 - size + size * np.where(position < 0, below, above))
            return np.asarray(np.copysign(np.maximum(found, _LEAST_SADDLEPOINT), position))

        position = np.zeros((len(self.scale), target.shape[1]))
        for halving in range(1, _HALVINGS):
            position += np.where(rising(saddlepoint(position)) < target, 1, -1) * 0.5**halving
        return saddlepoint(position)

    def _loss(self, saddlepoint: FloatArray) -> FloatArray:
        """Return K'(s), the standardised loss whose saddlepoint is s."""
        s = saddlepoint[..., None]
        denominator = 1 - 2 * s * self._curvatures
        linear = self._squared_slopes * s * (1 + denominator) / (2 * denominator)
        return np.asarray(((self._curvatures + linear) / denominator).sum(axis=2))

    def _tail(self, saddlepoint: FloatArray) -> FloatArray:
        """Return the probability of losing more than K'(s): Phi(-w) + phi(w) (1 / u - 1 / w).

        Here w^2 = 2 (s K'(s) - K(s)), w has the sign of s, and u = s sqrt(K''(s)).
        """
        pole_ratio = 2 * saddlepoint[..., None] * self._curvatures
        inverse = 1 / (1 - pole_ratio)
        squared = inverse**2
        deviance = (pole_ratio * inverse + np.log1p(-pole_ratio)).sum(axis=2)
        deviance += saddlepoint**2 * np.vecdot(self._squared_slopes, squared)
        variance = np.vecdot(2 * self._curvatures**2 + self._squared_slopes * inverse, squared)
        root = np.copysign(np.sqrt(deviance), saddlepoint)
        density = np.exp(-deviance / 2) / np.sqrt(2 * np.pi)
        tail = ndtr(-root) + density * (1 / (saddlepoint * np.sqrt(variance)) - 1 / root)
        return np.asarray(np.clip(tail, 0, 1))
