"""GARCH(1,1) and GJR-GARCH(1,1): fitted by arch, then filtered and projected."""

import warnings
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray


class GarchParameters(NamedTuple):
    """In units of the standard deviation of the window that they were fitted to."""

    mu: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    dof: float
    """NaN with normal errors."""


def fit_garch(returns: FloatArray, asymmetric: bool, student: bool) -> GarchParameters | None:
    """None if the optimiser does not converge."""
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
    """Each day's variance given the days before, along the last axis, and then the next day's."""
    from scipy.signal import lfilter

    news = fit.omega + (fit.alpha + fit.gamma * (residuals < 0)) * residuals**2
    first = np.full((*residuals.shape[:-1], 1), fit.omega + persistence(fit))
    variance = lfilter([1.0], [1.0, -fit.beta], np.concatenate([first, news], axis=-1))
    return np.asarray(np.maximum(variance, 1e-12))


def persistence(fit: GarchParameters) -> float:
    return fit.alpha + fit.gamma / 2 + fit.beta


def horizon_variance(next_variance: FloatArray, fit: GarchParameters, horizon: int) -> FloatArray:
    """The sum of the expected variances of the next `horizon` days."""
    decays = persistence(fit) ** np.arange(horizon)
    return np.asarray(next_variance * decays.sum() + fit.omega * np.cumsum(decays)[:-1].sum())
