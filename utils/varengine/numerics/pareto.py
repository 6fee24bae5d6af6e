"""A generalised Pareto tail over a threshold, with the scenarios themselves below it."""

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.numerics.scenarios import Scenarios

MAX_SHAPE = 0.9
"""At a shape of 1, ES is infinite."""


def fit_pareto(excesses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the shape and scale of each row of excesses, which are sorted largest first.

    Zhang and Stephens (2009): the mean of -shape / scale over a grid, weighted by the profile
    likelihood. It is close to maximum likelihood, and needs no iteration that could fail.
    """
    count = excesses.shape[1]
    unit = excesses[:, :1]
    x = np.maximum(excesses / np.where(unit > 0, unit, 1.0), 1e-9)
    points = 20 + int(np.sqrt(count))
    quartile = x[:, count - int(count / 4 + 0.5)]
    steps = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    grid = 1 / x[:, 0] + steps[:, None] / (3 * quartile)

    def shape_at(theta: FloatArray) -> FloatArray:
        return np.asarray(np.log1p(-theta[:, None] * x).mean(axis=1))

    def scale_at(theta: FloatArray, shape: FloatArray) -> FloatArray:
        # Tied excesses can put theta at 0, where the law is exponential and its scale the mean.
        mean = np.broadcast_to(x.mean(axis=1), theta.shape).copy()
        return np.asarray(np.divide(-shape, theta, out=mean, where=theta != 0))

    shapes = np.array([shape_at(theta) for theta in grid])
    likelihood = -count * (np.log(scale_at(grid, shapes)) + shapes)
    weights = np.exp(likelihood - likelihood.max(axis=0))
    theta = (grid * weights).sum(axis=0) / weights.sum(axis=0)
    shape = shape_at(theta)
    return shape, scale_at(theta, shape) * unit[:, 0]


class ParetoTail:
    """Peaks over a threshold, fitted to the worst `fraction` of equal scenarios.

    `losses` is dates x scenarios, in money. VaR is threshold + scale / shape x ((share / (1 -
    level))^shape - 1), where `share` of the scenarios lie beyond the threshold (McNeil and Frey,
    2000).
    """

    def __init__(self, losses: FloatArray, fraction: float) -> None:
        self.body = Scenarios(losses)
        count = min(int(np.ceil(losses.shape[1] * fraction - 1e-9)), losses.shape[1] - 1)
        worst = self.body.worst(count / losses.shape[1])[0][:, : count + 1]
        self.share, self.threshold = count / losses.shape[1], worst[:, -1]
        excesses = worst[:, :-1] - worst[:, -1:]
        shape, self.scale = fit_pareto(excesses)
        self.tied_at_threshold = excesses[:, 3 * count // 4] < 0.002 * excesses.mean(axis=1)
        """For each date: whether a quarter of the tail ties with the threshold."""
        self.capped = bool((shape[(self.scale > 0) & ~self.tied_at_threshold] > MAX_SHAPE).any())
        self.shape = np.minimum(shape, MAX_SHAPE)

    def var(self, level: float) -> FloatArray:
        growth = np.expm1(self.shape * np.log(self.share / (1 - level))) / self.shape
        return np.asarray(self.threshold + self.scale * growth)

    def es(self, level: float) -> FloatArray:
        var = self.var(level)
        mean_excess = (self.scale + self.shape * (var - self.threshold)) / (1 - self.shape)
        return np.asarray(var + mean_excess)

    def cdf(self, loss: FloatArray) -> FloatArray:
        excess = np.maximum(loss - self.threshold, 0) / np.where(self.scale > 0, self.scale, np.inf)
        room = np.maximum(1 + self.shape * np.minimum(excess, 1e100), 0)
        beyond = self.share * np.power(room, -1 / self.shape) * (self.scale > 0)
        return np.where(loss > self.threshold, 1 - beyond, self.body.cdf(loss))
