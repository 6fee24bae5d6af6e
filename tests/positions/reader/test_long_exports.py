"""The quick ways through a long export give what reading each row and cell gives."""

import csv
import random

import numpy as np
import pytest

from varengine import InputError
from varengine.market.sources.source import MarketSources
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio
from varengine.positions.reader import positions_file
from varengine.positions.reader import repeats as position_repeats
from varengine.tables.numbers import NumberReader
from varengine.tables.table import Cells, Table, text_array, trim

ODD_NUMBERS = ["", "0", "--", "abc", "1e30", "-0", "€5"]
CELLS = {
    "Symbol": (
        ["KO", "ko", "BRK B", "VOD LN Equity", "7203"],
        ["", "USD", "SPAXX", "Total", "Total equities", "KO  250117C00150000", "a\tb", "x" * 101],
    ),
    "Quantity": (["1", "20", "-300"], ODD_NUMBERS),
    "Market Value": (["$1.00", "$2,000.50", "-$30.00"], ODD_NUMBERS),
    "Weight": (["0.1", "0.2"], ["", "5%"]),
    "Type": (["Equity", "", "Margin", "Short", "Mutual Fund"], ["Cash", "Bond", "junk"]),
    "Side": (["Long", "Short"], ["", "x"]),
    "Currency": (["USD", "eur"], ["", "Dollars"]),
    "Date": (["2024-01-02", "2024-01-03"], ["soon"]),
    "Description": (["COCA COLA"], ["", "MONEY MARKET"]),
    "Multiplier": (["1"], ["100"]),
}


def export(path, titles, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([titles, *rows])
    return DataConfig.model_validate(
        {"positions": str(path), "option_config": {"implied_vol": 0.3}}
    )


def reading(config):
    try:
        return load_portfolio(config)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(30))
def test_copied_rows_are_as_if_each_were_read(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    titles = ["Symbol", ("Quantity", "Market Value", "Weight")[seed % 3]]
    titles += [title for title in CELLS if title not in titles and rng.random() < 0.3]
    rows = [[rng.choice(CELLS[t][rng.random() < 0.08]) for t in titles] for _ in range(150)]
    config = export(tmp_path / "export.csv", titles, rows)
    quick = reading(config)
    monkeypatch.setattr(position_repeats, "_name", lambda ticker: "")
    assert quick == reading(config)


def test_shares_that_differ_in_ticker_and_size_are_not_each_validated(tmp_path, monkeypatch):
    validate, calls = positions_file.validate, []
    monkeypatch.setattr(
        positions_file, "validate", lambda *a, **k: calls.append(a) or validate(*a, **k)
    )
    rows = [(f"S{n}", n) for n in range(1, 500)]
    found = load_portfolio(export(tmp_path / "export.csv", ["Symbol", "Quantity"], rows))
    assert [(p.ticker, p.quantity) for p in found.positions] == rows
    assert len(calls) == 2


def test_snapshots_of_options_read_the_prices_once(tmp_path, monkeypatch):
    for day in ("2022-12-01", "2022-12-02", "2022-12-05"):
        export(tmp_path / f"{day}.csv", ["Symbol", "Quantity"], [("KO230120C00060000", 1)])
    prices, calls = MarketSources.prices, []
    monkeypatch.setattr(MarketSources, "prices", lambda *a: calls.append(a) or prices(*a))
    given = {"positions": str(tmp_path / "*.csv"), "history_file": "sample"}
    config = DataConfig.model_validate(given | {"option_config": {"implied_vol": 0.3}})
    assert [p.strike for p in load_portfolio(config).positions] == [60] * 3
    assert len(calls) == 1


def test_a_file_with_only_an_unknown_header_has_no_table(tmp_path):
    assert "no table" in reading(export(tmp_path / "export.csv", ["Nothing"], []))


@pytest.mark.parametrize(
    ("texts", "values", "unit"),
    [
        (["($1,234.50)", "+$2.00", "-$3.25", "-", "7"], [-1234.5, 2, -3.25, np.nan, 7], "$"),
        (["1,234.50", "-1,000", ""], [1234.5, -1000, np.nan], ""),
        (["1,234", "2,5", "1.000,25"], [1.234, 2.5, 1000.25], ""),
        (["1,234.50", "12,34.00", "(5.00"], [1234.5, np.nan, np.nan], ""),
    ],
)
def test_columns_with_separators_and_signs(texts, values, unit):
    cells = Cells(text_array(texts))
    found = NumberReader(Table("", [], [cells], np.arange(len(texts)), "", ",")).read(cells)
    np.testing.assert_array_equal(found.values, values)
    assert found.unit == unit


def test_a_long_column_is_trimmed_as_each_cell_is():
    texts = ["a", " a", "a\u3000", "\ufeffa", '="007"', "'7", "a'", "\x1fa\u200b", ""] * 20
    assert Cells(text_array(texts)).texts == list(map(trim, texts))
