"""Turns a simulation towards a book's losses. Only its efficiency rests on this, not its mean.

The loss is approximated as slope'z + z'(curvature)z, for standard normal z.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from varengine.base.arrays import FloatArray

# The untwisted tenth keeps every weight within ten times an equal one (Hesterberg, 1995).
TWISTED_SHARE = 0.9
# The strongest twist of a loss with unit variance; a judgement.
_MOST_THETA = 50.0
# exp overflows a float at 709.
_MOST_EXPONENT = 600


def rotate_first_axis(root: FloatArray, slope: FloatArray) -> FloatArray:
    """root x Q, for an orthogonal Q whose first column points along `slope`.

    Q is a chain of Givens rotations, so a triangular root gains just one diagonal.
    """
    lengths = np.sqrt(np.cumsum(slope[::-1] ** 2)[::-1])
    live = int(np.count_nonzero(lengths))
    slope, lengths, indices = slope[:live], lengths[:live], np.arange(live)
    cosines = np.append(1.0, slope[:-1] / lengths[:-1])
    turn = np.outer(slope, cosines[:live] / lengths) * np.tri(live, dtype=bool)
    turn[indices[:-1], indices[1:]] = -lengths[1:] / lengths[:-1]
    return np.hstack([root[:, :live] @ turn, root[:, live:]])


def reflect_first_axis(root: FloatArray, slope: FloatArray) -> FloatArray:
    """root x H, for the Householder reflection H that takes the first axis to `slope`."""
    length = np.sqrt(slope @ slope)
    if length == 0:
        return root
    side = 1.0 if slope[0] >= 0 else -1.0
    normal = side * slope / length
    normal[0] += 1
    turned: FloatArray = side * (np.outer(root @ normal, normal / normal[0]) - root)
    return turned


@dataclass(frozen=True)
class Twist:
    """Exponential twisting of a quadratic loss (Glasserman, Heidelberger and Shahabuddin, 2000).

    A share of the paths is left as drawn, which bounds the weights where the quadratic is wrong.
    """

    axes: FloatArray
    slope: FloatArray
    curvature: FloatArray
    """Along the axes, on which it is diagonal."""
    theta: float

    @classmethod
    def towards(cls, slope: FloatArray, curvature: FloatArray, level: float) -> "Twist":
        from scipy.optimize import brentq

        axes = _principal_axes(slope, curvature)
        size = np.sqrt(slope @ slope + 2 * (curvature**2).sum())
        slope, diagonal = axes.T @ slope / size, np.vecdot(axes.T @ curvature, axes.T) / size
        # The divergence of a normal shifted to its quantile z is z^2 / 2. Low levels take z = 0.5.
        target = max(float(ndtri(level)), 0.5) ** 2 / 2

        def excess_divergence(theta: float) -> float:
            variance = 1 / (1 - 2 * theta * diagonal)
            shift = theta * slope * variance
            return float((shift**2 + variance - 1 - np.log(variance)).sum() / 2 - target)

        # The twisted variance is finite only for theta below 1 / (2 x the largest curvature).
        most = min(_MOST_THETA, 0.499 / max(diagonal.max(), 1e-9))
        theta = brentq(excess_divergence, 0, most) if excess_divergence(most) > 0 else most
        return cls(axes, slope, diagonal, theta)

    def apply(self, normals: FloatArray, start: int, paths: int) -> tuple[FloatArray, FloatArray]:
        """Paths from `start` on, in the coordinates of the axes, and their weights."""
        variance = 1 / (1 - 2 * self.theta * self.curvature)
        spread, shift = np.sqrt(variance), self.theta * self.slope * variance
        tilt = spread * (self.slope + 2 * self.curvature * shift)
        z: FloatArray = normals.astype(np.float64)
        # Sobol points are most even in their first coordinate, so it takes the strongest term.
        if tilt @ tilt > 2 * np.max((self.curvature * variance) ** 2):
            z = reflect_first_axis(z.T, tilt).T
        count = int(TWISTED_SHARE * paths)
        twisted = z[:, : max(0, count - start)]
        twisted *= spread[:, None]
        twisted += shift[:, None]
        cumulant = (self.theta * self.slope * shift + np.log(variance)).sum() / 2
        exponent = self.theta * (self.slope @ z + self.curvature @ z**2) - cumulant
        return z, 1 / (paths - count + count * np.exp(np.minimum(exponent, _MOST_EXPONENT)))


def _principal_axes(slope: FloatArray, curvature: FloatArray) -> FloatArray:
    """Eigenvectors, most harmful first, then the rest of the slope; stable under rounding."""
    values, vectors = np.linalg.eigh(curvature)
    # By judgement, curvature that loses counts three times as much as that which gains. The small
    # thresholds below drop what is only rounding.
    strength = np.where(values > 0, 3 * values, -values)
    order = np.argsort(-strength)
    vectors = vectors[:, order[strength[order] > 1e-7 * strength.max()]]
    vectors = vectors * np.where(np.sqrt(np.arange(1, len(slope) + 1)) @ vectors < 0, -1, 1)
    rest = slope - vectors @ (slope @ vectors)
    if rest @ rest > 1e-12 * (slope @ slope + values @ values):
        vectors = np.column_stack([vectors, rest])
    return np.linalg.qr(vectors, mode="complete")[0]
