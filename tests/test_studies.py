"""The figures of four public reports, from the example files that restate them."""

import pytest

from tests.helpers import EXAMPLES, reference_file
from varengine import BacktestCreator, VaRModel
from varengine.workflows.suite.plan import Plan


def run(example, case, prices):
    plan = Plan(EXAMPLES / f"{example}.yaml")
    data, params = plan.configs(next(one for one in plan.cases if one.name == case))
    return VaRModel(data.with_history_file([str(reference_file(f"prices/{prices}"))]), params).run()


def summary(*arguments):
    return BacktestCreator(run(*arguments)).run().summary


@pytest.mark.parametrize(
    ("case", "dates", "exceptions"),
    [
        ("250 days", 1007, [32, 14, 19]),
        ("500 days", 757, [12, 8, 7]),
        ("at 98.8%", 1007, [21]),
        ("at 98.8%, 500 days", 757, [10]),
    ],
)
def test_qians_exceptions(case, dates, exceptions):
    found = summary("qian", case, "sp500.csv")
    assert found["exceptions"].tolist() == exceptions
    assert found["observations"].eq(dates).all()


def test_qians_p_values():
    found = run("qian", "250 days", "sp500.csv").diagnostics.set_index("test")["p_value"]
    printed = [
        f"{found[test]:.2e}" for test in ("shapiro_wilk", "ljung_box", "levene_blocks", "adf")
    ]
    assert printed == ["1.27e-30", "1.96e-53", "1.32e-27", "5.81e-19"]


@pytest.mark.parametrize(
    ("case", "prices", "exceptions"),
    [
        ("S&P 500", "us_indices.csv", [36, 35, 19]),
        ("Dow Jones", "us_indices.csv", [30, 30, 18]),
        ("Nasdaq", "us_indices.csv", [29, 27, 16]),
        ("DAX", "dax.csv", [24, 23, 17]),
    ],
)
def test_chmuras_exceptions(case, prices, exceptions):
    assert summary("chmura", case, prices)["exceptions"].tolist() == exceptions


def test_the_ten_day_notes_exceptions():
    found = summary("ten_day_note", "overlap ignored", "sp500.csv")
    counts = found[["observations", "exceptions", "consecutive"]].to_numpy().tolist()
    assert counts == [[1219, 25, 14], [1219, 32, 17]]


def test_shearlocks_var():
    historical, normal = run("shearlock", "Nike", "nike.csv").forecasts["var"]
    assert historical == pytest.approx(3_330_243.68, abs=0.01)
    assert normal == pytest.approx(3_640_087, abs=2)


@pytest.mark.parametrize("example", ["qian", "chmura", "ten_day_note", "shearlock", "test_plan"])
def test_every_case_of_an_example_is_valid(example):
    plan = Plan(EXAMPLES / f"{example}.yaml")
    assert all(plan.configs(case)[1].specs for case in plan.cases)
