"""Slow, literal versions of docs/methods.md, which share no code with the package."""

import math

import numpy as np
from scipy import stats


def weights(length, decay=1.0):
    raw = np.array([decay**age for age in range(length)])[::-1]
    return raw / raw.sum()


def var_es(losses, level, probabilities=None):
    if probabilities is None:
        probabilities = np.full(len(losses), 1 / len(losses))
    tail, used, total = 1 - level, 0.0, 0.0
    for loss, weight in sorted(zip(losses, probabilities, strict=True), reverse=True):
        if used + weight > tail + 1e-12:
            return loss, (total + (tail - used) * loss) / tail
        used, total = used + weight, total + weight * loss
    raise AssertionError("the weights do not reach the tail")


def black_scholes(kind, spot, strike, years, vol, rate=0.005, dividend=0.0):
    side = 1 if kind == "call" else -1
    if years <= 0:
        return np.maximum(side * (spot - strike), 0)
    d1 = (np.log(spot / strike) + (rate - dividend + vol**2 / 2) * years) / (vol * math.sqrt(years))
    d2 = d1 - vol * math.sqrt(years)
    share = spot * math.exp(-dividend * years) * stats.norm.cdf(side * d1)
    return side * (share - strike * math.exp(-rate * years) * stats.norm.cdf(side * d2))


def calibrate(prices, row, window, decay=1.0):
    """The daily mean and covariance of the log returns that end on `row`."""
    returns = np.diff(np.log(np.asarray(prices)[row - window : row + 1]), axis=0)
    w = weights(window, decay)
    return w @ returns, np.atleast_2d(np.cov(returns.T, aweights=w, ddof=0))


def parametric_normal(exposures, mean, covariance, horizon, level):
    grown = exposures * np.exp(horizon * (mean + np.diag(covariance) / 2))
    spread = math.sqrt(grown @ (np.exp(horizon * covariance) - 1) @ grown)
    return -stats.norm.ppf(1 - level, (grown - exposures).sum(), spread)


def scenario_returns(prices, row, window, horizon):
    levels = np.asarray(prices)[row - window : row + 1]
    return levels[horizon:] / levels[:-horizon] - 1
