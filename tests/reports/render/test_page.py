"""The page in a browser, and the same summary in a workbook."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.helpers import random_prices, run_of, stocks
from varengine import BacktestCreator
from varengine.reports.render import plots
from varengine.reports.render.page import write_page
from varengine.reports.render.tables import (
    Bars,
    HistoryChart,
    ReportColumn,
    ReportSheet,
    ReportTable,
    tone,
)
from varengine.reports.render.workbook import write_workbook

MARKUP, FORMULA = "</title></svg></script><b>&amp;", "=Summary!A1"
AMOUNTS = [(-1) ** k * 1.5**k for k in range(39)]


def history(var, loss, title="VaR and loss"):
    dates = pd.bdate_range("2024-01-01", periods=len(var)).to_numpy().astype("datetime64[D]")
    return HistoryChart(title, "USD", dates, np.array(var, float), np.array(loss, float))


def sheets():
    loss = np.linspace(-9e5, 9e5, 250)
    loss[[10, 100, 200, -1]] = 1.2e6, 2e6, 1e6, np.nan
    names = [f"S{k}" for k in range(40)]
    wide = [ReportColumn(f"Measure {k}", "money", [1e9] * 40) for k in range(8)]
    columns = [
        ReportColumn("Name", "text", names),
        ReportColumn("Loss", "money", [np.nan, *AMOUNTS]),
        *wide,
    ]
    summary = ReportSheet(
        "Summary",
        [ReportTable("Nothing here", [ReportColumn("Name", "text", [])])],
        "Risk report: " + "W" * 60,
        "At the close",
        [f"Warning {k}. " + "A price is stale. " * 60 for k in range(30)],
        alerts=[f"Breach {k}. " + "Over the limit. " * 40 for k in range(9)],
        headline="VaR is 1,000,000 USD, " + "and here is more about it, " * 6,
        charts=[
            history([1e6] * 250, loss, FORMULA),
            Bars(MARKUP, "USD", [MARKUP, FORMULA, "x" * 200, *names[:7]], AMOUNTS[20:30]),
        ],
        terms=[("VaR", "A quantile of loss.")],
    )
    positions = ReportSheet(
        "Positions", [ReportTable("", columns)], "Positions", terms=summary.terms
    )
    return [summary, ReportSheet("Empty", summary.tables, "Empty"), positions]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    write_page(path, sheets())
    return path.as_uri()


def column(page, place):
    return page.locator(f"tbody tr:visible td:nth-child({place})").all_inner_texts()


def test_the_first_screen_holds_the_answer_and_a_phone_needs_no_sideways_scroll(report, page):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto(report)
    for selector in ("h1", ".headline", ".warning.bad", ".warning.warn", ".history", ".bars"):
        box = page.locator(selector).first.bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] <= 800, selector
    assert page.locator(".more summary").inner_text() == "6 more alerts and 29 more warnings"
    # A loss equal to VaR is no exception.
    assert page.locator("circle.exception").all_text_contents() == [
        "2024-01-15: loss 1,200,000, VaR 1,000,000",
        "2024-05-20: loss 2,000,000, VaR 1,000,000",
    ]
    peak = page.locator("circle.exception").last.bounding_box()
    tick = page.locator(".history .amount", has_text="2m").bounding_box()
    assert peak["y"] + peak["height"] / 2 == pytest.approx(tick["y"] + tick["height"] / 2, abs=2)
    assert page.locator("nav a").all_inner_texts() == ["Positions", "Terms"]
    assert [page.locator(tag).count() for tag in ("table", "dt", "b", "script")] == [1, 1, 0, 1]
    assert page.locator(".bars text").first.text_content() == MARKUP
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.elsewhere == []


def test_a_long_table_opens_on_its_top_rows_sorts_by_value_and_filters(report, page):
    page.goto(report)
    assert column(page, 1) == [f"S{k}" for k in range(15)]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(column(page, 1)) == 40
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.get_by_role("button", name="Loss").click()
    assert column(page, 2) == [f"{x:,.2f}" for x in sorted(AMOUNTS, reverse=True)[:15]]
    page.get_by_role("button", name="Show all").click()
    page.get_by_role("button", name="Loss").click()
    assert column(page, 2) == [*(f"{x:,.2f}" for x in sorted(AMOUNTS)), ""]
    page.get_by_role("button", name="Name").click()
    page.get_by_role("searchbox").fill("s3")
    assert column(page, 1) == ["S3", *(f"S{k}" for k in range(30, 40))]
    page.get_by_role("searchbox").fill("absent")
    assert page.locator(".count").inner_text() == "No row matches"


def test_without_scripts_every_row_shows_and_print_unfolds_the_warnings(report, page):
    plain = page.context.browser.new_page(java_script_enabled=False)
    plain.goto(report)
    assert len(column(plain, 1)) == 40
    assert "Warning 29." not in plain.locator("main").inner_text()
    plain.emulate_media(media="print")
    assert "Warning 29." in plain.locator("main").inner_text()


@pytest.mark.parametrize(
    ("var", "loss"),
    [([5], [np.nan]), ([0] * 3, [0] * 3), ([np.nan] * 2, [np.nan] * 2), ([-1e-5], [-2e-5])],
)
def test_a_chart_of_almost_nothing_stays_in_its_frame(var, loss, tmp_path):
    chart = history(var, loss)
    plot = plots.history(chart)
    assert "nan" not in plot.var + plot.losses
    assert len({text for _, text in plot.amounts}) == len(plot.amounts) > 1
    assert plot.dates[0][1] == "2024-01-01"
    assert all(0 <= place <= 100 for place, _ in plot.amounts + plot.dates)
    sheet = ReportSheet(
        "A", [], "A", charts=[chart, Bars("B", "", ["a"], [0.0]), Bars("C", "", [], [])]
    )
    write_page(tmp_path / "a.html", [sheet])
    write_workbook(tmp_path / "a.xlsx", [sheet])
    assert (tmp_path / "a.html").read_text().count("<figure") == 2


def test_each_status_has_its_tone():
    statuses = ("ok", "warning", "breach", "near", "not tested")
    assert [tone(status) for status in statuses] == ["good", "warn", "bad", "warn", "none"]


def test_a_workbook_has_native_charts_whose_names_stay_text(tmp_path):
    write_workbook(tmp_path / "a.xlsx", sheets())
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.active["A3"].value.startswith("VaR is 1,000,000")
    assert len(book.active._charts) == 2
    data = book["Chart data"]
    assert [cell.value for cell in data["D"][2:] if cell.value] == [1.2e6, 2e6]
    assert {cell.data_type for row in data for cell in row if cell.value == FORMULA} == {"s"}
    with zipfile.ZipFile(tmp_path / "a.xlsx") as parts:
        assert b"<c:f>Summary" not in parts.read("xl/charts/chart1.xml")


def test_a_backtest_opens_on_its_verdict_and_its_exceptions(tmp_path):
    model = {"name": "hist", "method": "historical", "window": 100}
    run = run_of(random_prices(400), stocks(A=1e6), model, plot_figure=0)
    result = BacktestCreator(run.save(tmp_path / "run")).run()
    folder = result.save(tmp_path / "backtest")
    count = int((-run.forecasts["pnl"] > run.forecasts["var"]).sum())
    verb = {"pass": "passes", "fail": "fails"}[result.summary["verdict"].iloc[0]]
    headline = f"The model hist {verb}: {count} exceptions where 3 were expected"
    page = (folder / "report.html").read_text()
    assert page.index(headline) < page.index("<svg") < page.index("<table")
    assert page.count('<circle class="exception"') == count
    first = openpyxl.load_workbook(folder / "backtest_report.xlsx").active
    assert first["A3"].value.startswith(headline)
