"""Propagated shocks, the limits, and a saved run that has them all."""

import numpy as np
import pandas as pd
import pytest

from tests.analysis.plain import BEFORE, HIST, LAST, PRICES, WINDOW, risk, shares
from tests.helpers import cli, option, random_prices, run_of, stocks, write_configs
from tests.instruments import markets
from varengine import InputError

RETURNS = PRICES.pct_change().tail(WINDOW)
FALL = {"name": "Fall", "shocks": {"*": -0.1}}
BOOK = [
    {"ticker": "A", "value": 6000, "book": "Long"},
    {"ticker": "B", "value": -1000, "book": "Short"},
]


def regressed(y, x, shocks):
    slopes = np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y, rcond=None)[0][1:]
    return slopes @ shocks


@pytest.mark.parametrize("shocks", [{"M": -0.2}, {"A": -0.2}, {"M": -0.2, "C": 0.05}])
def test_a_shock_spreads_by_regression(shocks):
    run = run_of(PRICES, BOOK, HIST, stress=[{"name": "S", "shocks": shocks, "propagate": True}])
    a, b = (regressed(RETURNS[t], RETURNS[list(shocks)], list(shocks.values())) for t in "AB")
    assert run.stress["pnl"][0] == pytest.approx(6000 * a - 1000 * b)
    assert run.stress_contributors["pnl"].tolist() == pytest.approx([6000 * a, -1000 * b])
    pd.testing.assert_frame_equal(run.forecasts, run_of(PRICES, BOOK, HIST).forecasts)


def test_a_future_moves_with_stocks_only_by_propagate():
    book = [*stocks(A=6000), {"type": "future", "ticker": "M", "value": -4000}]
    run = run_of(PRICES, book, HIST, stress=[FALL, FALL | {"name": "All", "propagate": True}])
    future = -4000 * regressed(RETURNS["M"], RETURNS["A"], [-0.1])
    assert run.stress["pnl"][:2].tolist() == pytest.approx([-600, -600 + future])


def test_rates_drive_and_follow(tmp_path):
    terms, day = markets.bond("2031-02-15"), markets.DAYS[-1]
    stress = [{"name": "Rates", "rate_shift": 0.01}, {"name": "Stock", "shocks": {"A": -0.2}}]
    stress = [one | {"propagate": True} for one in stress]
    run = markets.run_in(
        tmp_path, [terms, *stocks(A=1e5)], HIST, stress=stress, start=str(day.date())
    )
    rates, stock = (
        markets.ZEROS["USD"].diff().tail(WINDOW),
        markets.PRICES["A"].pct_change().tail(WINDOW),
    )
    follow = np.array([regressed(rates[tenor], stock, [-0.2]) for tenor in rates])
    bond = [markets.ql_value(terms, day, s) - markets.ql_value(terms, day) for s in (0.01, follow)]
    expected = [bond[0] + 1e5 * regressed(stock, rates, [0.01] * 5), bond[1] - 2e4]
    assert run.stress["pnl"][:2].tolist() == pytest.approx(expected, rel=1e-6)


def test_2022_is_built_in():
    prices = random_prices(400, "A", start="2021-09-01")
    row = run_of(prices, stocks(A=1000), HIST, data={"nav": 2000}).stress.iloc[0]
    pnl = 1000 * (prices.loc["2022-10-12", "A"] / prices.loc["2022-01-03", "A"] - 1)
    assert "2022" in row.scenario
    assert [row.pnl, row.pnl_nav] == pytest.approx([pnl, pnl / 2000])


def test_limits_by_book_and_as_shares():
    cases = [
        ({"measure": "gross", "max": "70%"}, 7000, 7000, "within", True),
        ({"measure": "gross", "max": 900, "book": "short"}, 1000, 900, "breached", False),
        ({"measure": "delta", "max": 5500}, 5000, 5500, "within", True),
        ({"measure": "delta", "max": 5500, "book": "Short"}, 1000, 5500, "within", False),
        ({"measure": "stress", "scenario": "fall", "max": "4%"}, 500, 400, "breached", False),
        (
            {"measure": "stress", "scenario": "Fall", "max": 50, "book": "Short"},
            -100,
            50,
            "within",
            False,
        ),
        (
            {"measure": "es", "max": "50%", "book": "Long"},
            risk({"A": 6000})[1],
            5000,
            "within",
            False,
        ),
    ]
    limits, values, most, status, near = zip(*cases, strict=True)
    table = run_of(PRICES, BOOK, HIST, data={"nav": 1e4}, stress=[FALL], limits=limits).limits
    assert pytest.approx(np.array([values, most])) == table[["value", "max"]].to_numpy().T
    assert (tuple(table["status"]), tuple(table["near"])) == (status, near)


def test_limits_on_vega_and_dv01(tmp_path):
    terms, day = markets.bond("2031-02-15", book="Rates"), markets.DAYS[-1]
    limits = [{"measure": "dv01", "max": 1, "book": "Rates"}, {"measure": "vega", "max": 1}]
    stress = [{"name": "Vol", "vol_shift": 1e-5}]
    run = markets.run_in(tmp_path, [terms, option("A", quantity=-5)], limits=limits, stress=stress)
    dv01 = (markets.ql_value(terms, day, -1e-4) - markets.ql_value(terms, day, 1e-4)) / 2
    assert run.limits["value"].tolist() == pytest.approx(
        [dv01, -1000 * run.stress["pnl"][0]], rel=1e-4
    )


def test_a_stress_with_no_result_is_not_within_its_limit():
    limit = {"measure": "stress", "scenario": "Autumn 2008", "max": 1}
    run = run_of(PRICES, BOOK, HIST, limits=[limit])
    assert run.limits["status"].tolist() == ["not tested"]
    assert any("not tested" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"max": "2%"}, "has no nav"),
        ({"max": "two"}, "share of nav"),
        ({"max": 1, "measure": "stress"}, "scenario"),
        ({"max": 1, "measure": "stress", "scenario": "Fal"}, "scenario Fal.*Fall"),
    ],
)
def test_limits_that_cannot_be_used(limit, words):
    with pytest.raises(InputError, match=words):
        run_of(PRICES, BOOK, HIST, stress=[FALL], limits=[limit])


def test_a_breach_exits_with_4_and_the_run_verifies_without_its_files(tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    (tmp_path / "nav.csv").write_text(f"Date,NAV\n{BEFORE},9000\n{LAST},10000\n")
    data = {"history_file": "../prices.csv", "datastart": "2018-01-01", "nav": "../nav.csv"}
    data |= {"positions": shares("2019-03-01", A=60) + shares(LAST, A=50, B=9), "benchmark": "M"}
    params = {
        "risk_config": {"horizon": 1, "levels": [0.95]},
        "stress": [{"name": "S", "shocks": {"D": -0.2}, "propagate": True}],
        "limits": [{"measure": "stress", "scenario": "S", "max": "0.1%"}, {"max": "50%"}],
    }
    result = cli("run", *write_configs(tmp_path, data, params), "--output", tmp_path / "out")
    assert result.exit_code == 4
    assert "stress loss" in result.stderr
    saved = {path.stem for path in (tmp_path / "out" / "latest").glob("*.csv")}
    assert saved >= {"groups", "change", "levels", "relative", "stress_contributors", "limits"}
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    assert cli("verify", tmp_path / "out" / "latest").exit_code == 0


def test_a_limit_takes_the_scenario_that_it_spells():
    stress = [FALL, {"name": "FALL", "shocks": {"*": -0.01}}]
    limits = [{"measure": "stress", "scenario": name, "max": 100} for name in ("Fall", "FALL")]
    run = run_of(PRICES, BOOK, HIST, stress=stress, limits=limits)
    assert run.limits["value"].tolist() == pytest.approx([500, 50])


@pytest.mark.parametrize("key", ["rate_shift", "spread_shift", "vol_shift"])
def test_a_shift_with_no_series_to_propagate_from_is_a_warning(key):
    run = run_of(PRICES, BOOK, HIST, stress=[{"name": "Up", key: 0.01, "propagate": True}])
    assert run.stress["pnl"][0] == 0
    (warning,) = run.warnings
    assert f"the {key} of the stress test Up is not propagated" in warning
