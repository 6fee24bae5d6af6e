"""Makes up this example's yield curves, credit spread and exchange rate. None is market data.

Each series wanders around a path through a few plausible levels. Its daily shocks share a part
with the sample's S&P 500, so that yields fall and the spread widens when stocks fall.

    python make_market.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from varengine.base.arrays import FloatArray
from varengine.market.sources.sample import SAMPLE_FILE

SEED = 7
START = "2018-01-01"
PERSISTENCE = 0.99
USD_TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "7Y": 7, "10Y": 10, "30Y": 30}
EUR_TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10}


class Maker:
    def __init__(self) -> None:
        index = pd.read_csv(SAMPLE_FILE, index_col=0, parse_dates=True)["SP500"]
        returns = index.pct_change().loc[START:]
        self.dates = returns.index
        self.stocks = ((returns - returns.mean()) / returns.std()).to_numpy()
        # Unlike the newer generators, this one gives the same numbers in every numpy version.
        self.random = np.random.RandomState(SEED)

    def shocks(self, shared: FloatArray, correlation: float) -> FloatArray:
        """Fat-tailed, with a variance of one."""
        own = self.random.standard_t(6, len(shared)) / np.sqrt(1.5)
        return np.asarray(correlation * shared + np.sqrt(1 - correlation**2) * own)

    def path(self, levels: list[float], moves: FloatArray) -> FloatArray:
        """`levels` are evenly spaced in time, and the `moves` away from them slowly fade."""
        away = np.zeros(len(moves))
        for day in range(1, len(moves)):
            away[day] = PERSISTENCE * away[day - 1] + moves[day]
        return away + np.interp(
            np.linspace(0, len(levels) - 1, len(away)), range(len(levels)), levels
        )

    def curve(self, tenors: dict[str, float], short: FloatArray, long: FloatArray) -> pd.DataFrame:
        """Nelson and Siegel's shape, in percent."""
        scaled = np.array(list(tenors.values())) / 2
        slope = (1 - np.exp(-scaled)) / scaled
        hump = self.path([0, 0], 0.05 * self.shocks(self.stocks, 0))
        yields = np.outer(long, 1 - slope) + np.outer(short, slope)
        yields += np.outer(hump, slope - np.exp(-scaled))
        return pd.DataFrame(yields, self.dates, list(tenors))


def write(folder: Path) -> None:
    maker = Maker()
    shocks, path, stocks = maker.shocks, maker.path, maker.stocks
    rates = shocks(stocks, 0.3)
    usd_short = path([1.5, 2.4, 1.6, 0.5, 0.6, 4.3], 0.025 * shocks(rates, 0.4))
    usd_long = path([2.8, 3.0, 2.3, 1.7, 2.1, 3.9], 0.055 * rates)
    eur_short = path([-0.6, -0.6, -0.6, -0.7, -0.6, 2.0], 0.015 * shocks(rates, 0.3))
    eur_long = path([0.9, 0.6, 0.1, -0.2, 0.2, 2.5], 0.045 * shocks(rates, 0.6))
    spread = np.exp(
        path(np.log([130, 150, 140, 140, 120, 160]).tolist(), 0.017 * shocks(stocks, -0.5))
    )
    euro = np.exp(
        path(np.log([1.2, 1.15, 1.12, 1.2, 1.14, 1.06]).tolist(), 0.0047 * shocks(stocks, 0.2))
    )
    files = {
        "usd_par_curve.csv": (maker.curve(USD_TENORS, usd_short, usd_long), 2),
        "eur_zero_curve.csv": (maker.curve(EUR_TENORS, eur_short, eur_long), 2),
        "spreads.csv": (pd.DataFrame({"BBB": spread}, maker.dates), 1),
        "fx.csv": (pd.DataFrame({"EURUSD": euro}, maker.dates), 4),
    }
    for name, (table, decimals) in files.items():
        # Adding zero turns -0.00 into 0.00.
        rounded = table.round(decimals) + 0.0
        rounded.to_csv(folder / name, float_format=f"%.{decimals}f", lineterminator="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
