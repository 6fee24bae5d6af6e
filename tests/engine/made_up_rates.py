"""A made-up market of yields, spreads and bond funds, whose true durations are known."""

import numpy as np
import pandas as pd

from tests.helpers import run_of

DAYS = pd.bdate_range("2021-01-04", periods=320, name="Date")
HISTORICAL = {"name": "hist", "method": "historical", "window": 250}


def _walk(seed, step, end):
    path = np.cumsum(np.random.default_rng(seed).normal(0, step, len(DAYS)))
    return pd.Series(path - path[-1] + end, DAYS)


RATE = _walk(1, 0.0005, 0.04)
# On the last date, the line between the grades is sqrt(1% x 4%) = 2%.
SPREADS = pd.DataFrame(
    {"IG_OAS": _walk(2, 0.0001, 0.01), "HY_OAS": _walk(3, 0.0006, 0.04), "BB": _walk(4, 3e-4, 0.03)}
)
PRICES = 100 * np.exp(
    pd.DataFrame(
        {
            "LONG": -16 * RATE + _walk(5, 0.0005, 0),
            "JUNK": -3 * RATE - 4 * SPREADS["HY_OAS"] + _walk(6, 0.0002, 0),
            "SHARE": _walk(7, 0.01, 0),
            "TLT": _walk(8, 0.01, 0),
        }
    )
)


def market(folder, tenors=("3M", "1Y", "5Y", "10Y", "30Y"), spreads=SPREADS, late=None):
    """The keys of data_config for a flat curve. `late` is a tenor quoted only on the last date."""
    curve = pd.DataFrame(dict.fromkeys(tenors, 100 * RATE))
    if late:
        curve.loc[DAYS[:-1], late] = np.nan
    curve.to_csv(folder / "curve.csv")
    (100 * spreads).to_csv(folder / "spreads.csv")
    return {
        "curves": {"USD": {"file": str(folder / "curve.csv"), "kind": "zero", "unit": "percent"}},
        "spread_file": str(folder / "spreads.csv"),
    }


def zero(name, years=5, **terms):
    return {"type": "bond", "ticker": name, "coupon": 0, "maturity": years, "quantity": 1e6} | terms


def run(positions, data, **params):
    return run_of(PRICES, positions, HISTORICAL, data=data, **{"start": DAYS[-3].date(), **params})


def stress_of(result):
    return result.stress.set_index("scenario")["pnl"]


def said(result, code):
    return " ".join(one.text for one in result.record.findings if one.code == code)
