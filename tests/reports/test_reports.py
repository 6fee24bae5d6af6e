import json

import openpyxl
import pandas as pd
import pytest
from PIL import Image

from tests.helpers import option, random_prices, run_of
from varengine import BacktestCreator

FORMULA, MATHS, SCRIPT = "=SUM(A1)", r"$\frac{a$", "../../<script>document.title='x'</script>"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    root = tmp_path_factory.mktemp("reports")
    book = [
        {"ticker": FORMULA, "value": 6e3, "book": SCRIPT},
        option(MATHS, quantity=1, book="@desk"),
    ]
    models = [{"name": name, "method": "historical", "window": 100} for name in (FORMULA, SCRIPT)]
    run = run_of(
        random_prices(400, [FORMULA, MATHS]),
        book,
        models,
        data={"name": MATHS + SCRIPT},
        diagnostics=True,
        limits=[{"max": 1}],
        stress=[{"name": "+1+1", "shocks": {"*": -0.1}}],
    )
    folder = run.save(root / "a/b/output")
    return run, root, folder, BacktestCreator(folder).run().save(root / "a/b/backtests")


def test_no_name_steers_a_path_and_every_figure_is_a_picture(saved):
    _, root, run, backtest = saved
    files = [path for path in root.rglob("*") if path.is_file() and path.suffix != ".lock"]
    files.remove(run.parent / "history.sqlite")
    assert all(path.is_relative_to(run) or path.is_relative_to(backtest) for path in files)
    figures = [path for path in files if path.suffix == ".png"]
    assert len(figures) == (2 + 2 + 4) + 2 * 4
    assert all(Image.open(path).size[0] > 1000 for path in figures)


def test_names_stay_text_in_workbooks_and_csv_files(saved):
    _, root, *_ = saved
    books = [openpyxl.load_workbook(path) for path in root.rglob("*.xlsx")]
    cells = [cell for book in books for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    for path in root.rglob("*.csv"):
        for _, texts in pd.read_csv(path).select_dtypes("str").items():
            assert not texts.str.match("[=+@-]").any()
    assert pd.read_csv(saved[3] / "summary.csv")["model"][0] == f"'{FORMULA}"


def test_a_models_workbook_has_real_dates_and_numbers(saved):
    run, _, folder, _ = saved
    found = pd.read_excel(folder / "result_SUM_A1.xlsx", engine="openpyxl")
    expected = run.forecasts[run.forecasts["model"] == FORMULA]
    assert found["Date"].tolist() == expected["date"].tolist()
    assert found[f"{FORMULA}_VaR"].tolist() == pytest.approx(expected["var"].tolist())
    assert openpyxl.load_workbook(folder / "result_SUM_A1.xlsx").active.freeze_panes


def test_workbooks_open_on_the_answer(saved):
    run, _, folder, backtest = saved
    risk = openpyxl.load_workbook(folder / "risk_report.xlsx")
    values = [cell.value for row in risk.active for cell in row]
    assert any(str(value).startswith("Limit breached") for value in values)
    assert pytest.approx(run.forecasts["var"].iloc[-1]) in values
    assert {"Attribution", "Stress", "Greeks", "Diagnostics"} <= set(risk.sheetnames)
    verdicts = openpyxl.load_workbook(backtest / "backtest_report.xlsx")
    zones = [c for row in verdicts.active for c in row if c.value in ("green", "amber", "red")]
    assert [cell.fill.fill_type for cell in zones] == ["solid"] * 2
    assert {"Exceptions", "Years", "Rolling", "Provenance"} <= set(verdicts.sheetnames)


def test_pages_are_self_contained_and_show_names_as_text(saved, page, tmp_path):
    for folder in saved[2:]:
        alone = tmp_path / "report.html"
        alone.write_bytes((folder / "report.html").read_bytes())
        page.goto(alone.as_uri())
        assert page.locator("h1").inner_text().endswith(MATHS + SCRIPT)
        assert page.locator("script").count() == 1
        assert page.title() != "x"
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 5
        assert all(widths)
    assert page.elsewhere == []


def test_the_manifest_has_the_resolved_configs_and_a_hash_of_every_file(saved):
    folder = saved[2]
    manifest = json.loads((folder / "manifest.json").read_text())
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    assert set(manifest["files"]) == files - {"manifest.json"}
    assert (manifest["format"], manifest["seed"], manifest["param_config"]["tradedays"]) == (
        2,
        0,
        252,
    )
    assert list(pd.read_csv(folder / "diagnostics.csv")) == [
        "series",
        "test",
        "statistic",
        "p_value",
    ]
