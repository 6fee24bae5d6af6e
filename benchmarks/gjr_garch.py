"""The baseline for `filtered`: arch's GJR-GARCH with t errors, refitted monthly."""

import warnings

import numpy as np
from arch import arch_model
from scipy import stats


def gjr_garch_var(pnl: np.ndarray, window: int = 1000, level: float = 0.99) -> np.ndarray:
    """One-day VaR after each of the P&Ls from the `window`-th on."""
    forecasts = []
    for end in range(window, len(pnl) + 1, 21):
        unit = pnl[end - window : end].std()
        model = arch_model(pnl[end - window : end + 20] / unit, p=1, o=1, q=1, dist="t")
        with warnings.catch_warnings(action="ignore"):
            fit = model.fit(last_obs=window, disp="off", show_warning=False)
        variance = fit.forecast(start=window - 1).variance.to_numpy()[:, 0]
        dof = fit.params["nu"]
        quantile = stats.t.ppf(1 - level, dof) * np.sqrt((dof - 2) / dof)
        forecasts.append(-unit * (fit.params["mu"] + np.sqrt(variance) * quantile))
    return np.concatenate(forecasts)
