"""A panel with nothing to draw says why, and stops nothing from being saved."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from tests.helpers import run_of, sample
from varengine import BacktestCreator
from varengine.analysis.diagnostics import Returns
from varengine.reports.backtest import figures as backtest_figures
from varengine.reports.render.charts import png
from varengine.reports.render.tables import Bars
from varengine.reports.render.workbook_charts import ChartMaker
from varengine.reports.risk import figures as risk_figures
from varengine.reports.risk import forecast_figures
from varengine.reports.risk.diagnostic_figures import diagnostic_figures

NO_NUMBER = pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])


@pytest.fixture(scope="module")
def run():
    book = [{"ticker": "KO", "quantity": 100}]
    return run_of(sample(), book, {"method": "historical"}, 5, 0.999, start="2021-06-01")


def quiet_backtest(dates):
    days = pd.bdate_range("2020-01-01", periods=dates)
    table = pd.DataFrame({"date": days, "var": 100.0, "pnl": 50 * np.sin(np.arange(dates))})
    return BacktestCreator.from_forecasts(table).run()


def figures_of(backtest):
    ((model, assessment),) = backtest._results.assessments.items()
    return backtest_figures.BacktestFigures(backtest.record, model, assessment)


def words(axes):
    return " ".join(text.get_text() for text in axes.texts)


def test_a_backtest_with_no_exception_is_saved(run, tmp_path):
    backtest = BacktestCreator(run).run()
    assert backtest.exceptions.empty
    assert list(backtest.save(tmp_path).rglob("*kupiec*.png"))
    pof, tuff = figures_of(backtest).kupiec().axes
    assert not words(pof)
    assert "No exception" in words(tuff)


def test_one_full_window_does_not_crop_the_losses_above_it():
    low, high = figures_of(quiet_backtest(252)).exceptions().axes[0].get_xlim()
    assert high - low > 252


@NO_NUMBER
def test_forecasts_and_components_with_no_number_are_drawn(run, value):
    rows = run.forecasts.assign(var=value, es=value)
    parts = run.attribution.assign(component_var=value, component_es=value)
    for figure in (
        forecast_figures.model_figure(run.record, "historical", rows),
        forecast_figures.comparison_figure(run.record, rows),
        risk_figures.contributors_figure(run.record, rows["date"].max(), "historical", parts),
    ):
        assert all("finite" in words(axes) for axes in figure.axes)
        assert png(figure)


@pytest.mark.parametrize(
    ("edges", "value"),
    [([], np.nan), ([0, 0, 0], 0), ([np.nan] * 3, np.nan), ([0, 1, np.inf], np.inf)],
)
def test_a_loss_distribution_with_no_range_says_so(run, edges, value):
    edges = np.array(edges, dtype=float)
    density = np.full_like(edges[1:], 0.5)
    figure = risk_figures.loss_figure(run.record, "historical", edges, density, value, value)
    assert "no range" in words(figure.axes[0])
    assert png(figure)


@pytest.mark.parametrize("count", [0, 1, 300])
def test_empty_or_constant_returns_have_no_diagnostic_figures(run, count):
    days = np.datetime64("2020-01-01") + np.arange(count)
    returns = Returns("KO", days, np.zeros(count), np.ones(count))
    assert not list(diagnostic_figures(run.record, returns, 10))


@NO_NUMBER
def test_a_workbooks_axis_ignores_bars_with_no_number(value, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.insert_chart(0, 0, ChartMaker(workbook).make(Bars("", "", "abc", [value, -4, 4])))
    with zipfile.ZipFile(tmp_path / "book.xlsx") as archive:
        assert b'<c:min val="-6.0"/>' in archive.read("xl/charts/chart1.xml")
