"""Each job beside its baseline, in one process. Name some of JOBS to run only those."""

import itertools
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import baselines
from benchmarks.data import markdown, synthetic_prices, wide_prices
from benchmarks.gjr_garch import gjr_garch_var
from benchmarks.jobs import STAKE, row, run, timed
from benchmarks.process import process
from benchmarks.revaluation import american, bonds, european
from varengine import BacktestCreator, read_prices
from varengine.base.progress import no_progress
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio

WINDOW = 1260


def same(found, expected):
    """A ratio means nothing unless both sides computed the same numbers."""
    ours = found.forecasts[["var", "es", "pit"]].to_numpy()[:, : expected.shape[1]]
    np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-12)


def monte_carlo():
    prices, values, dates = wide_prices().iloc[:, :100], np.full(100, STAKE), 1000
    spec = {"method": "monte_carlo", "assumption": "normal", "window": WINDOW}
    loop = partial(baselines.monte_carlo, prices.to_numpy(), values, WINDOW, 5, dates, 10_000)
    targets = {"auto": "5 times; 0.1%", 10_000: ""}
    jobs = (partial(run, prices, [spec | {"n_paths": paths}], dates, 5) for paths in targets)

    def on_one_thread():
        with threadpool_limits(1):
            return loop()

    (theirs, rough), (alone, _), *results = timed(loop, on_one_thread, *jobs)
    theirs = min(theirs, alone)
    checked = itertools.islice(baselines.windows(prices.to_numpy(), WINDOW, dates), 0, None, 20)
    truth = [baselines.true_var(returns, values, 5, seed=n) for n, returns in enumerate(checked)]

    def error(var):
        return f"RMS error {np.sqrt(np.mean((np.asarray(var)[::20] / truth - 1) ** 2)):.3%}"

    for (paths, target), (ours, found) in zip(targets.items(), results, strict=True):
        job = f"Correlated Monte Carlo: 100 stocks, 1,000 dates, 5 days, `n_paths: {paths}`"
        baseline = (
            f"Per-date `np.cov` and Cholesky, 10,000 float32 paths drawn once; {error(rough[:, 0])}"
        )
        yield row(job, baseline, theirs, ours, target, error(found.forecasts["var"]))


def historical():
    prices = synthetic_prices(8000 + WINDOW, 5)
    given = prices.to_numpy(), np.full(5, STAKE), WINDOW
    rivals = {
        "`sliding_window_view`, `np.partition`": (baselines.historical, "4 times"),
        "pandas rolling, VaR only": (baselines.historical_pandas, ""),
        "polars rolling, VaR only": (baselines.historical_polars, ""),
    }
    job = partial(run, prices, [{"method": "historical", "window": WINDOW}], 8000)
    for name, (rival, target) in rivals.items():
        (theirs, expected), (ours, found) = timed(partial(rival, *given), job, rounds=20)
        same(found, expected)
        yield row("Historical VaR, ES and PIT: 5 stocks, 8,000 dates", name, theirs, ours, target)


def parametric():
    prices, spec = wide_prices(), {"method": "parametric", "assumption": "normal", "window": WINDOW}
    (theirs, expected), (ours, found) = timed(
        partial(baselines.parametric, prices.to_numpy(), np.full(200, STAKE), WINDOW, 5, 1500),
        partial(run, prices, [spec], 1500, 5),
        rounds=5,
    )
    same(found, expected)
    job = "Parametric `normal`: 200 stocks, 1,500 dates, 5 days"
    yield row(job, "Per-date `np.cov`", theirs, ours, "10 times")


def filters():
    prices = synthetic_prices(9000, 1)
    pnl = STAKE * prices["S0"].pct_change().to_numpy()[1:]
    [(theirs, _)] = timed(partial(gjr_garch_var, pnl), rounds=1)
    for method in ("adaptive", "filtered"):
        [(ours, _)] = timed(partial(run, prices, [{"method": method}], 8000))
        job = f"`{method}`: one stock, 8,000 dates"
        yield row(job, "`arch` GJR-GARCH-t, refitted monthly", theirs, ours, "100 times")


def reading():
    with tempfile.TemporaryDirectory() as folder:
        wide_prices().to_csv(path := Path(folder, "prices.csv"))
        plain = partial(pd.read_csv, path, index_col=0, parse_dates=True)
        (theirs, _), (ours, _) = timed(plain, partial(read_prices, path), rounds=10)
    job = "`read_prices`: 200 tickers, 2,800 days"
    yield row(job, "`pandas.read_csv`", theirs, ours, "2 times as long")


def export():
    rng, rows = np.random.default_rng(0), 20_000
    shares, prices = rng.integers(1, 5000, rows), rng.uniform(5, 500, rows).round(2)
    tickers = [f"S{n}" for n in range(200)] * 100
    frame = pd.DataFrame(
        {
            "Date": pd.bdate_range("2024-01-01", periods=100).repeat(200).strftime("%m/%d/%Y"),
            "Account": rng.choice(["Core", "Hedges"], rows),
            "Symbol": tickers,
            "Description": [f"{ticker} HOLDINGS INC" for ticker in tickers],
            "Quantity": shares,
            "Last Price": [f"${price:,.2f}" for price in prices],
            "Market Value": [f"${value:,.2f}" for value in shares * prices],
            "Security Type": "Equity",
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "export.csv"), index=False)
        plain = partial(pd.read_csv, path, parse_dates=["Date"])
        config = DataConfig.model_validate({"positions": str(path)})
        (theirs, _), (ours, found) = timed(plain, partial(load_portfolio, config), rounds=5)
    assert [position.quantity for position in found.positions] == shares.tolist()
    job = "A positions export: 20,000 rows"
    yield row(job, "`pandas.read_csv`, with dates", theirs, ours, "10 times as long")


def backtest():
    methods = ("parametric", "historical", "variance_covariance", "monte_carlo", "filtered")
    found = run(read_prices("sample")[["JPM", "KO"]], [{"method": m} for m in methods], 3000, 5)
    # One round, so that the time includes simulating the null distributions.
    [(ours, result)] = timed(BacktestCreator(found).run, rounds=1)
    with tempfile.TemporaryDirectory() as folder:
        [(theirs, _)] = timed(partial(result._report.draw, Path(folder), no_progress), rounds=1)
    job = "Backtest statistics: five models, 3,000 dates, 5 days"
    yield row(job, "Drawing their figures", theirs, ours, "Faster")


JOBS = (monte_carlo, historical, parametric, filters, european, american, bonds)
JOBS += (process, reading, export, backtest)

if __name__ == "__main__":
    chosen = [job for job in JOBS if job.__name__ in sys.argv[1:]] or JOBS
    print(markdown(pd.DataFrame([line for job in chosen for line in job()])))
