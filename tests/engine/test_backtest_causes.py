"""What caused each exception."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import EXAMPLES, ROOT, cli, random_prices, run_of, stocks
from varengine import BacktestCreator, VaRModel
from varengine.analysis.risk.causes import REST

PRICES = random_prices(600, "ABCDEFGH")
VALUES = dict(zip("ABCDEFGH", (5e3, 4e3, -3e3, 2e3, 1e3, 6e3, -1e3, 3e3), strict=True))


@pytest.fixture(scope="module")
def run():
    model = {"method": "parametric", "window": 250}
    return run_of(
        PRICES, stocks(**VALUES), model, horizon=3, level=0.95, plot_figure=0, save_output=0
    )


def assert_causes_add_up(result):
    losses = result.exceptions.groupby("date")["loss"].first()
    assert len(losses)
    np.testing.assert_allclose(result.causes.groupby("date")["pnl"].sum(), -losses, rtol=1e-9)


def test_a_stocks_share_is_its_value_times_its_return(run, tmp_path):
    made = (PRICES.shift(-3) / PRICES - 1) * pd.Series(VALUES)
    for source in (run, run.save(tmp_path)):
        result = BacktestCreator(source).run()
        assert_causes_add_up(result)
        for date, cause in result.exceptions[["date", "cause"]].to_numpy():
            day, found = made.loc[date], result.causes[result.causes["date"] == date]
            worst = day[day < 0].nsmallest(5)
            assert found["position"].tolist() == [*worst.index, REST]
            np.testing.assert_allclose(found["pnl"][:-1], worst)
            assert cause.startswith(f"{worst.index[0]} {worst.iloc[0] / day.sum():.0%}")


def test_dated_holdings_are_those_of_the_exceptions_date():
    held = [
        {"ticker": t, "quantity": 10, "date": PRICES.index[r].date()}
        for t, r in (("A", 260), ("B", 430))
    ]
    result = BacktestCreator(
        run_of(PRICES, held, {"method": "historical", "window": 250}, level=0.9)
    ).run()
    expected = np.where(result.exceptions["date"] < PRICES.index[430], "A 100%", "B 100%")
    assert result.exceptions["cause"].tolist() == expected.tolist()
    assert len(set(expected)) == 2


def test_the_funds_causes_add_up_in_memory_and_from_its_folder(tmp_path):
    params = {
        "risk_config": {"horizon": 5, "var_percentile": 0.9, "start": "2022-06-01"},
        "models": [{"method": "historical", "window": 100}],
        "plot_figure": 0,
        "save_output": 0,
    }
    run = VaRModel(EXAMPLES / "fund/data_config.yaml", params).run()
    result = BacktestCreator(run).run()
    assert_causes_add_up(result)
    assert set(result.causes["position"]) <= {*run.positions["position"], REST}
    pd.testing.assert_frame_equal(BacktestCreator(run.save(tmp_path)).run().causes, result.causes)


def test_a_run_of_format_1_has_causes():
    assert_causes_add_up(BacktestCreator(ROOT / "tests/fixtures/format_1").run())


def test_causes_that_do_not_give_the_saved_pnl_are_withheld(run, monkeypatch):
    monkeypatch.setattr(run, "forecasts", run.forecasts.assign(pnl=1.01 * run.forecasts["pnl"]))
    result = BacktestCreator(run).run()
    assert result.causes.empty
    assert "is not the saved one" in result.record.notes[-1]


def test_the_page_and_the_workbook_name_the_causes(run, tmp_path):
    assert (
        cli("backtest", "--results", run.save(tmp_path), "--output", tmp_path / "b").exit_code == 0
    )
    sheets = pd.read_excel(tmp_path / "b/latest/backtest_report.xlsx", None, engine="openpyxl")
    listed = sheets["Exceptions"]
    assert sheets["Causes"]["Loss"].sum() == pytest.approx(listed["Loss"].sum())
    assert listed["Cause"].iloc[0] in (tmp_path / "b/latest/report.html").read_text()
