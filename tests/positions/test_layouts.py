"""data_config's `layouts`."""

import json
import re
from pathlib import Path

import pytest

from varengine.base.errors import InputError
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio

MANUAL = (Path(__file__).parents[2] / "docs" / "layouts.md").read_text(encoding="utf-8")
EXPORT, LAYOUT = re.findall(r"```\w+\n(.*?)```", MANUAL, re.DOTALL)
BOOK = [("stock", 100), ("stock", -40), ("cash", 500)]
COLUMNS = {"ticker": "Tunnus", "quantity": "Kpl"}
SHORT = {"column": "Suunta", "matches": "Lyhyt", "kind": "short"}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("export.csv").write_text(EXPORT, encoding="utf-8")
    Path("mine.yaml").write_text(LAYOUT, encoding="utf-8")


def read(layouts, positions="export.csv", held=()):
    return load_portfolio(DataConfig.load({"positions": positions, "layouts": layouts}), held=held)


def sizes(portfolio):
    return [(p.type, p.quantity or p.value) for p in portfolio.positions]


def said(portfolio, code):
    return " ".join(one.text for one in portfolio.findings if one.code == code)


def test_the_manuals_layout_reads_the_manuals_file():
    portfolio = read("mine.yaml")
    assert sizes(portfolio) == BOOK
    assert "'mine.yaml', with the ticker from Tunnus" in said(portfolio, "layout")


def test_a_layouts_file_is_relative_to_its_config_and_is_saved_whole():
    Path("data").mkdir()
    given = {"positions": "../export.csv", "layouts": ["../mine.yaml"]}
    Path("data/config.json").write_text(json.dumps(given))
    saved = DataConfig.load("data/config.json").model_dump(mode="json", include=set(given))
    Path("mine.yaml").unlink()
    assert sizes(load_portfolio(DataConfig.load(saved))) == BOOK


def test_each_snapshot_takes_the_layout_that_fits_it():
    Path("p-2024-03-26.csv").write_text("Symbol,Quantity\nAAA,3\n")
    Path("p-2024-03-27.csv").write_text("Papier,Vapaa,Pantti\nAAA,5,2\n")
    Path("p-2024-03-28.csv").write_text(EXPORT, encoding="utf-8")
    old = {"columns": {"ticker": "Papier", "quantity": {"sum": ["Vapaa", "Pantti"]}}}
    portfolio = read([old, "mine.yaml"], "p-*.csv")
    assert sizes(portfolio) == [("stock", 3), ("stock", 7), *BOOK]
    assert "p-2024-03-26.csv" in said(portfolio, "layout-not-applied")


def test_a_layout_that_fits_no_file_is_a_warning_but_not_for_trades():
    Path("plain.csv").write_text("Symbol,Quantity\nAAA,3\n")
    portfolio = read("mine.yaml", "plain.csv")
    assert "'mine.yaml', which read no file" in said(portfolio, "layout-unused")
    assert not said(read("mine.yaml", "plain.csv", portfolio.positions), "layout-unused")


def test_a_renamed_column_does_not_turn_the_shorts_long():
    Path("plain.csv").write_text("Symbol,Quantity,Puoli\nAAA,3,Lyhyt\n")
    layout = {"columns": {"ticker": "Symbol", "quantity": "Quantity"}, "rows": [SHORT]}
    with pytest.raises(InputError, match="no column Suunta"):
        read(layout, "plain.csv")


def test_a_rule_that_matches_no_row_is_named():
    portfolio = read({"columns": COLUMNS, "rows": [SHORT | {"matches": "Lyhty"}]})
    assert "No row matches 'Lyhty' (short)" in said(portfolio, "layout")


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"colums": COLUMNS}, "colums is not a known key. Did you mean columns?"),
        ({"columns": {"tikcer": "Tunnus"}}, "tikcer is not a known key. Did you mean ticker?"),
        ({"columns": COLUMNS | {"ticker": "Tunus"}}, "no column Tunus. Did you mean Tunnus?"),
        ({"columns": COLUMNS | {"value": "KPL"}}, "both the quantity and the value"),
        ({"columns": {"ticker": 2024}}, "columns.ticker is 2024, but must be text"),
        ({"columns": {"ticker": "#"}}, "no letter or digit"),
        ({"columns": {"quantity": {"summ": ["Kpl"]}}}, "Did you mean sum?"),
        ({"columns": COLUMNS, "title": "Salkku"}, "matches its title"),
        ({"rows": [SHORT | {"kind": "shrot"}]}, "Did you mean short?"),
        ({"rows": [SHORT | {"matches": "Cash ("}]}, "not a regular expression"),
        ({"rows": [SHORT | {"matches": "(a+)+b"}]}, "must not repeat a group"),
        ({"rows": [SHORT | {"matches": ".*.*.*.*.*b"}]}, "at most 4 repeats"),
        ({"columns": COLUMNS, "title": "(a|aa)*b"}, "must not repeat a group"),
        ({}, "no header is named"),
    ],
)
@pytest.mark.parametrize("inline", [True, False])
def test_a_mistake_is_named(layout, message, inline):
    Path("bad.json").write_text(json.dumps(layout))
    with pytest.raises(InputError, match=re.escape(message)):
        read(layout if inline else "bad.json")


@pytest.mark.parametrize("pattern", [r"a.*|b.*|c.*|d.*|Lyh.*", r"\(x\)+|[)]*Lyhyt", "(Ly|x)?hyt"])
def test_a_harmless_pattern_is_taken(pattern):
    layout = {"columns": COLUMNS, "rows": [SHORT | {"matches": pattern}]}
    assert sizes(read(layout))[:2] == BOOK[:2]
