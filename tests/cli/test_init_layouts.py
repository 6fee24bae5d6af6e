"""`varengine init` drafts a layout for a file that it does not know, and uses one."""

import csv
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import cli, random_prices
from varengine.config.document import read_document

FINNISH = """Salkkuraportti

Arvopaperi;Tunnus;Suunta;Kpl;Kurssi;Markkina-arvo
Alpha Oyj;AAA;Pitkä;100;80,00;8 000,00
Beta Oyj;BBB;Lyhyt;40;50,00;2 000,00
Gamma Oyj;CCC;Pitkä;10;120,00;1 200,00
Käteinen (tili);;;;;500,00
Yhteensä;;;;;7 700,00
"""
DRAFT = Path("data/layout.yaml")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random_prices(320, ["AAA", "BBB", "CCC"], start="2022-01-03").to_csv("prices.csv")


def init(export=None):
    if export:
        Path("my export.csv").write_text(export, encoding="utf-8")
    return cli("init", "--positions", "my export.csv", "--history-file", "prices.csv", "--offline")


def go_on(result):
    """Run the command that init printed."""
    return cli(*shlex.split(result.output.rpartition("run: varengine ")[2]))


def decide(**kinds):
    """Give each rule the kind of its first word, and delete the others."""
    lines = []
    for line in DRAFT.read_text(encoding="utf-8").splitlines():
        if not (word := re.search(r'matches: "(\w+)', line)):
            lines.append(line)
        elif word[1] in kinds:
            lines.append(line.replace("CHOOSE", kinds[word[1]]))
    DRAFT.write_text("\n".join(lines), encoding="utf-8")


def test_an_unknown_file_goes_from_its_first_error_to_a_run_that_outlives_the_layout():
    first = init(FINNISH.replace("Kurssi", "Hinta"))
    assert first.exit_code == 2
    assert list(Path("data").iterdir()) == [DRAFT]
    unedited = go_on(first)
    assert unedited.exit_code == 2
    assert "say what the rows with 'Lyhyt' are" in unedited.output

    decide(Lyhyt="short", Käteinen="cash", Yhteensä="skip")
    assert "Read by the layout 'layout.yaml'" in go_on(first).stdout
    assert json.loads(Path("data/data_config.json").read_text())["layouts"] == "./layout.yaml"
    assert "read by the layout 'layout.yaml'" in cli("check").output
    params = json.loads(Path("data/param_config.json").read_text()) | {"plot_figure": 0}
    Path("data/param_config.json").write_text(json.dumps(params))
    assert cli("run").exit_code == 0
    held = pd.read_csv("output/latest/positions.csv")
    assert held["quantity"].tolist()[:3] == [100, -40, 10]
    assert held["value"].tolist()[3:] == [500]

    DRAFT.unlink()
    assert cli("verify", "output/latest").exit_code == 0
    assert cli("backtest").exit_code == 0


def test_an_edited_draft_is_not_overwritten():
    init(FINNISH)
    init()
    assert list(Path("data").iterdir()) == [DRAFT]
    DRAFT.write_text("mine")
    assert "layout-2.yaml" in init().output
    assert DRAFT.read_text() == "mine"


def test_unknown_words_become_rules():
    first = init("Ticker,Type,Side,Quantity\nAAA,Részvény,Vétel,10\nBBB,stock,Eladás,5\nCCC,,,3\n")
    decide(Részvény="stock", Eladás="short")
    for config in Path("data").glob("*.json"):
        config.unlink()
    assert re.findall(r"stock +(-?\d+) ", go_on(first).stdout) == ["10", "-5", "3"]


@pytest.mark.parametrize(
    "header", ["コード: #1", 'a "b" \\n', "x\ny: [z", "null", "*a &b !c", "p|q", "a\u2028b\x85c"]
)
def test_a_header_stays_text(header):
    with Path("my export.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([[header, "Kpl"], ["AAA", 10], ["BBB", 7]])
    first = init()
    assert list(read_document(DRAFT)["columns"]) == ["ticker", "quantity"]
    assert re.findall(r"stock +(\d+) ", go_on(first).stdout) == ["10", "7"]


def test_what_the_cells_do_not_tell_is_left_to_the_user():
    first = init("Tunnus,Eka,Toka\nAAA,10,3\nBBB,7,4\n")
    assert read_document(DRAFT)["columns"] == {"ticker": "Tunnus", "quantity": "CHOOSE"}
    assert "replace CHOOSE with the header of the quantity's column" in go_on(first).output


@pytest.mark.parametrize(
    "export", ["Ticker,Quantity\nAAA,1\n", "Ticker,Quantity\nAAA,1\nBBB,1x2\n", "Dear client,\n"]
)
def test_no_draft_is_made_where_none_would_help(export):
    init(export)
    assert not DRAFT.exists()
