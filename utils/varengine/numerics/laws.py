"""Standard distributions Z, whose upper tail is the losses."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from varengine.base.arrays import FloatArray
from varengine.numerics import tail as tails


class Law(Protocol):
    """A standard distribution Z, from which a loss distribution is made by shifting and scaling."""

    def quantile(self, level: float) -> FloatArray | float: ...

    def cdf(self, z: FloatArray) -> FloatArray: ...

    def tail_mean(self, level: float) -> FloatArray | float:
        """E[Z], given that Z is beyond its quantile."""

    def tail_growth(self, level: float, slope: FloatArray) -> FloatArray:
        """E[exp(slope x Z)], given that Z is beyond its quantile."""


class Normal:
    """Z is standard normal, so its tail mean is phi(z) / (1 - level) at the quantile z."""

    def quantile(self, level: float) -> float:
        return float(special.ndtri(level))

    def cdf(self, z: FloatArray) -> FloatArray:
        return np.asarray(special.ndtr(z))

    def tail_mean(self, level: float) -> float:
        return float(np.exp(-(self.quantile(level) ** 2) / 2) / np.sqrt(2 * np.pi) / (1 - level))

    def tail_growth(self, level: float, slope: FloatArray) -> FloatArray:
        return np.exp(slope**2 / 2) * self.cdf(slope - self.quantile(level)) / (1 - level)


@dataclass(frozen=True)
class StudentT:
    """Z is Student's t, with a `dof` for each date. Its variance is dof / (dof - 2), not 1."""

    dof: FloatArray

    def quantile(self, level: float) -> FloatArray:
        return np.asarray(special.stdtrit(self.dof, level))

    def cdf(self, z: FloatArray) -> FloatArray:
        return np.asarray(special.stdtr(self.dof, z))

    def _density(self, z: FloatArray) -> FloatArray:
        dof = self.dof
        log_kernel = -(dof + 1) / 2 * np.log1p(z**2 / dof)
        return np.asarray(np.exp(log_kernel - special.betaln(0.5, dof / 2)) / np.sqrt(dof))

    def tail_mean(self, level: float) -> FloatArray:
        z = self.quantile(level)
        return self._density(z) * (self.dof + z**2) / ((self.dof - 1) * (1 - level))

    def tail_growth(self, level: float, slope: FloatArray) -> FloatArray:
        """By quadrature. It is finite for a negative slope only."""
        nodes, weights = np.polynomial.legendre.leggauss(128)
        t = (nodes[:, None] + 1) / 2
        z = self.quantile(level) + (t / (1 - t)) ** 2
        mass = self._density(z) * weights[:, None] * t / (1 - t) ** 3
        return np.asarray((np.exp(slope * z) * mass).sum(axis=0) / mass.sum(axis=0))


@dataclass(frozen=True)
class Draws:
    """Z takes the values `points`, largest first, with the probabilities `weights`."""

    points: FloatArray
    weights: FloatArray

    def quantile(self, level: float) -> FloatArray:
        return tails.value_at_risk(self.points[None], self.weights, 1 - level)

    def cdf(self, z: FloatArray) -> FloatArray:
        below = np.append(0.0, np.cumsum(self.weights[::-1]))
        return np.asarray(np.minimum(below[self.points[::-1].searchsorted(z)], 1.0))

    def tail_mean(self, level: float) -> FloatArray:
        return tails.expected_shortfall(self.points[None], self.weights, 1 - level)

    def tail_growth(self, level: float, slope: FloatArray) -> FloatArray:
        shares = tails.tail_shares(self.weights, 1 - level)
        inside = np.count_nonzero(shares)
        growth = np.multiply.outer(slope, self.points[:inside])
        return np.asarray(np.exp(growth, out=growth) @ shares[:inside])
