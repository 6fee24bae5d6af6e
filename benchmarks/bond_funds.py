"""Real bond funds, from their own files to a VaR, against their own durations and returns."""

import argparse
import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from benchmarks.data import MARKETS, markdown
from varengine import DataConfig, ParamConfig
from varengine.analysis.risk.coverage import coverage_of
from varengine.cli.app import app
from varengine.engine.inputs import Setup, read_inputs, set_up
from varengine.engine.left_out import omissions
from varengine.market.sources.source import MarketSources

FUNDS = MARKETS.parent / "funds"
CLOSES = FUNDS / "closes.csv.gz"
DAYS, FEWEST_DAYS = 250, 100
BASIS_POINT = 1e-4

USD = ("--curve", f"USD={MARKETS / 'ust_par_yields.csv.gz'}")
CREDIT = (*USD, "--spread-file", str(MARKETS / "credit_spreads.csv"))
REAL = ("--real-curve", f"USD={MARKETS / 'ust_real_yields.csv.gz'}")
FX = ("--fx-file", str(MARKETS / "ecb_fx_per_eur.csv.gz"))
EUR = ("--curve", f"EUR={MARKETS / 'eur_zero_yields.csv.gz'}")
GBP = ("--curve", f"GBP={MARKETS / 'gbp_zero_yields.csv.gz'}")
JPY = ("--curve", f"JPY={MARKETS / 'jgb_yields.csv.gz'}")
CASES = {
    "TLT": ("ishares_TLT_2023-10-27.xlsx", *USD),
    "TLTW": ("ishares_TLTW_2023-11-13.xlsx", *USD, "--history-file", str(CLOSES)),
    "LQD": ("ishares_LQD_2025-12-17.csv.gz", *CREDIT, "--as-of", "2025-12-17"),
    "HYG": ("ishares_HYG_2023-11-16.xlsx", *CREDIT, *FX),
    "EMHY": ("ishares_EMHY_2023-11-14.xlsx", *CREDIT, *FX),
    "VTP": ("vanguard_VTP_2026-07-07.csv", *USD, *REAL),
    "CLOA": ("ishares_CLOA_2023-11-27.xlsx", *CREDIT),
    "NEAR": ("ishares_NEAR_2023-11-14.xlsx", *CREDIT, *FX, *EUR, *GBP),
    "Dupree": ("nport_dupree_kentucky_2022-12-31.xml", *CREDIT),
    "Goldman": ("nport_goldman_sachs_bond_2023-03-31.xml.gz", *CREDIT, *FX, *EUR, *GBP, *JPY),
}
"""Each fund's file, and the options that `init` is given."""


class Fit(NamedTuple):
    """Our daily returns against the fund's own."""

    correlation: float
    var_ratio: float
    days: int


class Result(NamedTuple):
    """DV01 is that of dollar rates for a filing, and that of all rates otherwise."""

    covered: float
    nav: float
    dv01: float
    own_dv01: float | None
    fits: dict[str, Fit]


def varengine(*arguments: str) -> None:
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"varengine {' '.join(arguments)} failed:\n{result.output}")


def prepare(folder: Path, **changes: str) -> Setup:
    data = DataConfig.load(json.loads((folder / "data_config.json").read_text("utf-8")) | changes)
    params = ParamConfig.load(folder / "param_config.json")
    return set_up(read_inputs(data, params, MarketSources()), last_only=True)


def replayed(setup: Setup, history: Setup, rows: np.ndarray) -> pd.Series:
    """The running sum of what the last date's holdings make under the moves of `rows`."""
    book, market = setup.book, history.book.market
    held = book.hold(np.array([setup.task.rows[-1]]))
    moves = book.realised_moves(held, 1)
    columns = [list(market.factors).index(book.market.factors[i]) for i in moves.factors]
    changes = market.changes(1)[np.ix_(rows[1:], columns)].T[None]
    pnl = held.pnl(replace(moves, changes=changes, path=None, actual=False))[0]
    return pd.Series(np.r_[0.0, pnl.cumsum()], pd.DatetimeIndex(market.dates[rows]))


def nav_index(workbook: Path) -> pd.Series:
    """A share's worth with its distributions reinvested."""
    sheet = pd.read_excel(workbook, sheet_name="Historical", engine="openpyxl", index_col=0)
    sheet = sheet.set_axis(pd.to_datetime(sheet.index, format="%b %d, %Y")).sort_index()
    nav, paid = (
        pd.to_numeric(sheet[c], errors="coerce") for c in ("NAV per Share", "Ex-Dividends")
    )
    return (nav * (1 + paid.fillna(0.0) / nav).cumprod()).dropna()


def fit(ours: pd.Series, real: pd.Series) -> Fit:
    """Both are taken between the dates that they share, since their holidays differ."""
    both = pd.concat([ours, real], axis=1, join="inner").dropna()
    returns = np.array([both.iloc[:, 0].diff(), both.iloc[:, 1].pct_change()])[:, 1:]
    var, real_var = np.quantile(returns, 0.01, axis=1)
    return Fit(np.corrcoef(returns)[0, 1], var / real_var, returns.shape[1])


def fits(name: str, folder: Path, setup: Setup) -> dict[str, Fit]:
    closes = pd.read_csv(CLOSES, index_col=0, parse_dates=True)
    if name not in closes:
        return {}
    row, file, real = setup.task.rows[-1], FUNDS / CASES[name][0], closes[name].dropna()
    before = replayed(setup, setup, np.arange(row - DAYS, row + 1)) / setup.nav
    found = {"Closes, before": fit(before, real)}
    if file.suffix == ".xlsx":
        found["NAV, before"] = fit(before, nav_index(file))
    day = before.index[-1]
    if (real.index > day).sum() >= FEWEST_DAYS:
        end = min(day + pd.DateOffset(months=13), real.index[-1])
        later = prepare(folder, dataend=f"{end:%Y-%m-%d}")
        rows = np.flatnonzero(later.book.dates >= day.to_datetime64())[: DAYS + 1]
        found["Closes, after"] = fit(replayed(setup, later, rows) / setup.nav, real)
    return found


def measure(name: str, folder: Path, run: bool = True) -> Result:
    """Take a fund through `init` and `run` in an empty folder, with no edit of the configs."""
    file, *options = CASES[name]
    varengine("init", str(folder), "--positions", str(FUNDS / file), *options)
    configs = folder / "data"
    if run:
        data, params = (str(configs / f"{kind}_config.json") for kind in ("data", "param"))
        varengine(
            "run",
            "--data-config",
            data,
            "--param-config",
            params,
            "--output",
            str(folder / "output"),
        )
    setup = prepare(configs)
    held = setup.book.hold(np.array([setup.task.rows[-1]]))
    dv01s = -BASIS_POINT * held.by_position(lambda batch: batch.slope("rate"))[0]
    own = json.loads((FUNDS / "expected.json").read_text("utf-8"))[file]
    own_dv01 = own.get("dv01_from_durations")
    if "dv01" in own:
        own_dv01 = sum(own["dv01"]["USD"].values())
        dv01s = dv01s[[p.currency in (None, "USD") for p in held.positions]]
    share = coverage_of(setup.reliance, omissions(setup)).share
    return Result(share, setup.nav, dv01s.sum(), own_dv01, fits(name, configs, setup))


def described(name: str, result: Result) -> dict[str, str]:
    both = [dv01 for dv01 in (result.dv01, result.own_dv01) if dv01]
    cells = {
        "Fund": name,
        "Covered": f"{np.floor(result.covered * 1000 + 1e-9) / 10:.1f}%",
        "Duration": " and ".join(f"{dv01 / result.nav / BASIS_POINT:.2f}" for dv01 in both),
        "DV01 ratio": f"{both[0] / both[1]:.2f}" if result.own_dv01 else "",
    }
    for window, one in result.fits.items():
        days = f" ({one.days} days)" if one.days < DAYS - 10 else ""
        cells[window] = f"{one.correlation:.3f}; {one.var_ratio:.2f}{days}"
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("funds", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--no-run", action="store_true", help="skip `run`; the table is the same")
    arguments = parser.parse_args()
    if not FUNDS.exists():
        raise SystemExit("Set VARENGINE_REFERENCE_DATA to a folder with funds/ and markets/.")
    if unknown := set(arguments.funds) - set(CASES):
        parser.error(f"there is no fund {min(unknown)}. Choose from {', '.join(CASES)}.")
    rows = []
    for name in arguments.funds:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(described(name, measure(name, Path(folder), not arguments.no_run)))
    print(markdown(pd.DataFrame(rows).fillna("")))


if __name__ == "__main__":
    main()
