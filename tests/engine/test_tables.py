"""A table is declared once, and all else follows from the declaration."""

import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

from tests.pinned import ROOT
from varengine import Run, VaRModel
from varengine.engine.tables import TABLES
from varengine.workflows.corrections import books_holding, risk_scopes

PUT = {"type": "put", "quantity": 2, "moneyness": 1, "maturity": 0.5, "implied_vol": 0.3}
DATA = {
    "positions": [{"ticker": "KO", "quantity": 100}, {"ticker": "JPM", **PUT}],
    "history_file": "sample",
    "nav": 10_000,
    "benchmark": "MSFT",
}
PARAMS = {
    "risk_config": {"horizon": 1, "start": "2021-06-28", "end": "2021-06-30", "levels": [0.95]},
    "models": [{"method": "historical", "window": 250}],
    "limits": [{"max": 900}],
    "rules": [{"rule": "ucits"}],
    "plot_figure": False,
}
# The registry is read on import, so a table is added in a process of its own.
WITH_A_NEW_TABLE = f"""
import sys
from pathlib import Path
from varengine.analysis.risk.result_table import POSITION, ResultColumn, result_table
from varengine.engine.tables import TABLES

error = 0.0
COLUMNS = POSITION | dict(half=ResultColumn("Half of the value", "money"))

@result_table("halves", COLUMNS, keys=("position",), tolerance=0.01, sheet="Halves")
def halves_table(review):
    values = review.held.values[0] * (0.5 + error)
    return [(p.label, "", value) for p, value in zip(review.held.positions, values)]

TABLES.append(halves_table)

from varengine import VaRModel
from varengine.workflows.verify import verify

run = VaRModel({DATA!r}, {PARAMS!r}).run()
assert run.halves["half"].tolist() == (run.positions["value"] / 2).tolist()
folder = run.save(sys.argv[1])
for error in (0.001, 0.1):
    print(verify(folder, lambda *_: None).findings)
"""


@pytest.fixture(scope="module")
def run():
    return VaRModel(DATA, PARAMS).run()


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_a_table_has_its_declared_columns_and_a_documented_member(run, table):
    columns = list(getattr(run, table.name))
    if table.name == "parameters":
        fitted = PARAMS | {"models": [{"method": "garch", "window": 500}], "rules": []}
        columns = list(
            VaRModel(DATA | {"positions": DATA["positions"][:1]}, fitted).run().parameters
        )
    open_ended = table.name in ("positions", "parameters")
    assert (columns[: len(table.columns)] if open_ended else columns) == list(table.columns)
    assert table.keys
    assert set(table.keys) <= set(table.columns)
    assert table.compute.__doc__ in getattr(Run, table.name).__doc__


def test_a_new_table_reaches_the_run_its_files_its_reports_and_verify(tmp_path):
    command = [sys.executable, "-c", WITH_A_NEW_TABLE, str(tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    assert done.returncode == 0, done.stderr
    within, beyond = done.stdout.splitlines()
    assert within == "[]"
    assert "halves.csv: half differs in 2 rows, first for KO" in beyond
    folder = tmp_path / "latest"
    assert list(pd.read_csv(folder / "halves.csv")) == ["position", "book", "half"]
    assert "Half of the value" in (folder / "report.html").read_text("utf-8")
    sheet = openpyxl.load_workbook(folder / "risk_report.xlsx")["Halves"]
    assert any("Half of the value" in row for row in sheet.values)


def test_a_correction_to_var_reaches_every_table_that_follows_from_it(run):
    setup = run._setup
    scopes = list(risk_scopes(setup, ["historical"], books_holding(setup, lambda _: True)))
    cells = {f"{scope.table}.{column}" for scope in scopes for column in scope.columns}
    assert cells >= {"groups.component_es", "change.market", "levels.var", "relative.ratio"}
    assert cells >= {"rules.value", "risk.var_nav", "limits.near"}
    assert not cells & {"groups.value", "relative.beta", "rules.limit", "stress.pnl"}
    assert not list(risk_scopes(setup, ["historical"], {}))
