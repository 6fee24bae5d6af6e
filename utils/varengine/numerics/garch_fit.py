"""GARCH(1,1) and GJR-GARCH(1,1): fitted by arch, then filtered and projected."""

import warnings
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray


class GarchParameters(NamedTuple):
    """The next variance is omega + (alpha + gamma [e < 0]) e^2 + beta x this one, for e = r - mu.

    Glosten, Jagannathan and Runkle (1993); gamma is 0 in plain GARCH. Returns are in units of the
    standard deviation of the window that was fitted.
    """

    mu: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    dof: float
    """NaN with normal errors."""


def fit_garch(returns: FloatArray, asymmetric: bool, student: bool) -> GarchParameters | None:
    """Fit one window of returns by maximum likelihood, or return None if that does not converge."""
    from arch import arch_model

    # arch's optimiser stalls on decimal returns, and still reports success. Rounding keeps the
    # last bits of the arithmetic, which differ between machines and units, from steering it.
    standardised = (returns / returns.std()).round(7)
    model = arch_model(
        standardised, p=1, o=int(asymmetric), q=1, dist="t" if student else "normal", rescale=False
    )
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(disp="off", show_warning=False, backcast=1.0)
    if fit.convergence_flag or not np.isfinite(fit.params).all() or abs(fit.params["mu"]) > 10:
        return None
    found = {"gamma[1]": 0.0, "nu": np.nan, **fit.params.to_dict()}
    names = ("mu", "omega", "alpha[1]", "gamma[1]", "beta[1]", "nu")
    return GarchParameters(*(float(found[name]) for name in names))


def filter_variance(residuals: FloatArray, fit: GarchParameters) -> FloatArray:
    """Return each day's variance given the days before, then the next day's, on the last axis."""
    from scipy.signal import lfilter

    news = fit.omega + (fit.alpha + fit.gamma * (residuals < 0)) * residuals**2
    first = np.full((*residuals.shape[:-1], 1), fit.omega + persistence(fit))
    variance = lfilter([1.0], [1.0, -fit.beta], np.concatenate([first, news], axis=-1))
    return np.asarray(np.maximum(variance, 1e-12))


def persistence(fit: GarchParameters) -> float:
    """Return the share of a shock to variance that is expected to remain a day later."""
    return fit.alpha + fit.gamma / 2 + fit.beta


def horizon_variance(next_variance: FloatArray, fit: GarchParameters, horizon: int) -> FloatArray:
    """Return the sum of the expected variances of the next `horizon` days, for each date."""
    decays = persistence(fit) ** np.arange(horizon)
    return np.asarray(next_variance * decays.sum() + fit.omega * np.cumsum(decays)[:-1].sum())
