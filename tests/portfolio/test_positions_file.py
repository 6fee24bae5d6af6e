import json
from collections import Counter
from datetime import date

import pandas as pd
import pytest

from tests.helpers import cli, reference_file, write_configs
from varengine import DataConfig
from varengine.portfolio.portfolio import load_portfolio


def load(path, **more):
    return load_portfolio(DataConfig.load({"positions": str(path), **more}))


def read(tmp_path, text, **more):
    (tmp_path / "book.csv").write_text(text)
    return load(tmp_path / "book.csv", **more)


def given(portfolio):
    assert not portfolio.problems
    return [position.model_dump(exclude_defaults=True) for position in portfolio.positions]


def test_the_vendors_files_read_as_expected():
    folder = reference_file("layouts")
    expected = json.loads((folder / "expected.json").read_text())
    shares, dollars, ark = (
        (load(folder / f"positions_{name}.csv"), expected[f"positions_{name}.csv"])
        for name in ("shares_3_books", "dollar_amounts", "ark_holdings_footer")
    )
    assert sum(p.quantity for p in shares[0].positions) == shares[1]["total"]
    assert Counter(p.book for p in shares[0].positions) == shares[1]["books"]
    assert sum(p.value for p in dollars[0].positions) == dollars[1]["total"]
    assert len(ark[0].problems) == ark[1]["blank_tickers"]
    assert len(ark[0].positions) + len(ark[0].problems) == ark[1]["positions"]
    assert ark[0].positions[0].quantity == 414_730


@pytest.mark.parametrize(
    "text",
    [
        "ticker,quantity\nKO,1200\nPEP,-5.5\n",
        'Holdings at the close\n\nSymbol,Name,Shares,Market Value ($)\nKO,Coke,"1,200",$7\n\n'
        "PEP,Pepsi,(5.5),$8\nTotal,,,$15\n\nFor information only.\n",
        "Stock;Holding;Trade date\n KO ;1.200,0;03.01.2020\nPEP;-5,5;04.02.2021\n",
        "Symbol\tSide\tQty\tType\tStrike\tIV\nKO\tLong\t1200\tEquity\t0\t\nPEP\tSHORT\t5.5\tETF\t\t20%\n",
    ],
)
def test_everyday_layouts(text, tmp_path):
    expected = [{"ticker": "KO", "quantity": 1200}, {"ticker": "PEP", "quantity": -5.5}]
    assert given(read(tmp_path, text)) == expected


@pytest.mark.parametrize(
    "rows", ["weight\nKO,0.6\nNA,0.4", "Weight\nKO,60%\nNA,40%", "Weight (%)\nKO,60\nNA,40"]
)
def test_weights_as_fractions_or_percentages(rows, tmp_path):
    expected = [{"ticker": "KO", "weight": 0.6}, {"ticker": "NA", "weight": 0.4}]
    assert given(read(tmp_path, f"ticker,{rows}\n")) == expected


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "csv"])
def test_dated_options_in_any_kind_of_file(suffix, tmp_path):
    row = {
        "Date": pd.Timestamp("2022-03-01"),
        "Symbol": "KO220617P60",
        "Underlying": "KO",
        "Put/Call": "P",
        "Contracts": -3,
        "Strike Price": 60.5,
        "Expiration": pd.Timestamp("2022-06-17"),
        "Implied Vol": 25,
        "Portfolio": "Hedges",
    }
    path = tmp_path / f"book.{suffix}"
    getattr(pd.DataFrame([row]), f"to_{suffix.replace('xlsx', 'excel')}")(path, index=False)
    terms = {"type": "put", "strike": 60.5, "expiry": date(2022, 6, 17), "implied_vol": 0.25}
    held = {"ticker": "KO", "quantity": -3, "book": "Hedges", "date": date(2022, 3, 1)}
    assert given(load(path)) == [held | terms]


BROKEN = "symbol,shares,amount,type\nKO,10,99,\n,5,,\nNOPE,1,,\nPEP,ten,,\nJPM,1,,bond\nXOM,,,\n"


def test_every_unusable_row_is_listed_at_once(tmp_path):
    options = write_configs(tmp_path, {"positions": "book.csv"})
    (tmp_path / "data/book.csv").write_text(BROKEN)
    result = cli("check", *options)
    assert result.exit_code == 2
    for row, cause in enumerate(["no ticker", "NOPE is not in", "'ten'", "bond", "no quantity"], 3):
        (line,) = [line for line in result.stderr.splitlines() if f"row {row}:" in line]
        assert cause in line


def test_excluded_rows_are_reported_and_check_says_that_quantity_wins(tmp_path):
    options = write_configs(
        tmp_path, {"positions": "book.csv", "exclude": [3, "nope", 5, "JPM", 7]}
    )
    (tmp_path / "data/book.csv").write_text(BROKEN)
    assert "quantity wins" in cli("check", *options).stdout
    assert cli("run", *options, "--output", tmp_path).exit_code == 0
    page = (tmp_path / "latest/report.html").read_text()
    assert "5 positions left out" in page
    assert "row 4: NOPE, 1" in page
