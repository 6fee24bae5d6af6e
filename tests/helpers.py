"""Data and shortcuts that the tests share."""

import json
import os
import socket
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from varengine import VaRModel
from varengine.cli.app import app
from varengine.market.sources.sample import SAMPLE_FILE

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "data" / "examples"


def reference_file(name):
    folder = os.environ.get("VARENGINE_REFERENCE_DATA")
    if not folder:
        pytest.skip("VARENGINE_REFERENCE_DATA does not name the folder of vendors' data")
    return Path(folder) / name


@cache
def reference_prices(name):
    return pd.read_csv(reference_file(f"prices/{name}"), index_col=0, parse_dates=True)


@cache
def sample():
    return pd.read_csv(SAMPLE_FILE, index_col=0, parse_dates=True)


def random_prices(days=400, tickers="ABC", seed=0, start="2018-01-01", vol=0.015):
    """Correlated, fat-tailed prices on weekdays."""
    rng = np.random.default_rng(seed)
    shocks = 0.6 * rng.standard_t(5, (days, 1)) + 0.6 * rng.standard_t(5, (days, len(tickers)))
    levels = 100 * np.exp(np.cumsum(vol * shocks, axis=0))
    return pd.DataFrame(levels, pd.bdate_range(start, periods=days, name="Date"), list(tickers))


def stocks(**values):
    return [{"ticker": ticker, "value": value} for ticker, value in values.items()]


def option(ticker, kind="put", **terms):
    rolling = {} if "strike" in terms else {"moneyness": 1.0, "maturity": 0.5}
    return {"ticker": ticker, "type": kind, "implied_vol": 0.3, **rolling, **terms}


def model_of(prices, positions, models, horizon=1, level=0.99, es_level=0.975, **more):
    """Further keys go to risk_config (start, end), data_config (data) or param_config."""
    risk = {key: more.pop(key) for key in ("start", "end") if key in more}
    risk |= {"horizon": horizon, "var_percentile": level, "es_percentile": es_level}
    data = {"positions": positions, **more.pop("data", {})}
    as_of = more.pop("as_of", None)
    models = models if isinstance(models, list) else [models]
    return VaRModel(data, {"risk_config": risk, "models": models, **more}, prices, as_of=as_of)


def run_of(*args, **kwargs):
    return model_of(*args, **kwargs).run()


def forecasts_of(*args, **kwargs):
    return run_of(*args, **kwargs).forecasts.set_index("date")


def cli(*arguments, **kwargs):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False, **kwargs)


def command(*arguments):
    """For a real process."""
    return [sys.executable, "-m", "varengine", *map(str, arguments)]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def write_configs(folder, data=None, params=None):
    """A small, quick job in folder/data. Returns the options that name it."""
    data = {"history_file": "sample", "datastart": "2020-01-01", **(data or {})}
    if "stock_config" not in data:
        data.setdefault("positions", stocks(JPM=6000, KO=4000))
    params = {
        "risk_config": {"horizon": 1},
        "models": [{"name": "hist", "method": "historical", "window": 250}],
        "plot_figure": 0,
        "save_output": 0,
        **(params or {}),
    }
    (folder / "data").mkdir(exist_ok=True)
    options = []
    for name, config in (("data", data), ("param", params)):
        path = folder / "data" / f"{name}_config.json"
        path.write_text(json.dumps(config))
        options += [f"--{name}-config", str(path)]
    return options
