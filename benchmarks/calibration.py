"""How often the verdict fails a correct model, and one whose VaR is 30% too low."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.data import markdown
from varengine.validation.assessment import Assessment
from varengine.validation.sample import Sample

ES_LEVEL = 0.975
LAWS = {"normal": stats.norm(), "t(4)": stats.t(4)}


@cache
def true_risk(law: str, horizon: int, level: float) -> tuple[float, float]:
    """VaR and ES of the sum of `horizon` returns, by convolving their density on a grid."""
    grid = np.fft.fftfreq(2**19, 1 / 800)
    mass = LAWS[law].pdf(grid)
    mass = np.fft.irfft(np.fft.rfft(mass / mass.sum()) ** horizon)
    losses, mass = np.fft.fftshift(grid)[::-1], np.fft.fftshift(mass)[::-1]
    beyond = np.cumsum(mass) - mass / 2
    var = float(np.interp(1 - level, beyond, losses))
    return var, var + float(np.maximum(losses - var, 0) @ mass) / (1 - level)


def failure_rate(
    law: str, dates: int, horizon: int, level: float, trials: int, share: float = 1.0
) -> float:
    """`share` is the forecasts' size as a share of the true ones."""
    rng = np.random.default_rng([dates, horizon, round(100 * level), len(law)])
    var, _ = true_risk(law, horizon, level)
    var_at_es_level, es = true_risk(law, horizon, ES_LEVEL)
    days = np.arange(dates).astype("datetime64[D]")
    forecasts = [np.full(dates, share * value) for value in (var, es, var_at_es_level)]
    failures = 0
    for daily in LAWS[law].rvs((trials, dates + horizon - 1), random_state=rng):
        pnl = np.convolve(daily, np.ones(horizon), "valid")
        sample = Sample(days, pnl, *forecasts, None, level, ES_LEVEL, horizon, horizon)
        failures += Assessment(sample, 250, 0.05).verdict.verdict == "fail"
    return failures / trials


def main() -> None:
    rows = []
    for law, level, horizon in product(LAWS, (0.95, 0.99), (1, 5, 10)):
        row = {"Returns": law, "Level": f"{level:.0%}", "Horizon": horizon}
        for dates in (250, 500, 2500):
            row[f"{dates:,} dates"] = f"{failure_rate(law, dates, horizon, level, 2000):.1%}"
        rows.append(row)
    print("A correct model fails:\n\n" + markdown(pd.DataFrame(rows)))
    print("\nA one-day VaR that is 30% too low fails, at 1,000 dates:\n")
    for law, level in product(LAWS, (0.95, 0.99)):
        print(f"{law}, {level:.0%}: {failure_rate(law, 1000, 1, level, 2000, share=0.7):.1%}")


if __name__ == "__main__":
    main()
