import json
from collections import Counter
from datetime import date

import pandas as pd
import pytest

from tests.helpers import cli, reference_file, write_configs
from varengine import DataConfig, InputError
from varengine.base.findings import notes_of, warnings_of
from varengine.positions.portfolio import load_portfolio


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


BROKEN = "symbol,shares,amount,type\nKO,10,99,\n,5,,\nNOPE,1,,\nPEP,ten,,\nJPM,1,,warrant\nXOM,,,\n"


def test_every_unusable_row_is_listed_at_once(tmp_path):
    options = write_configs(tmp_path, {"positions": "book.csv"})
    (tmp_path / "data/book.csv").write_text(BROKEN)
    result = cli("check", *options)
    assert result.exit_code == 2
    for row, cause in enumerate(
        ["no ticker", "NOPE is not in", "'ten'", "warrant", "no quantity"], 3
    ):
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


KO_AND_SHORT_PEP = [{"ticker": "KO", "quantity": 12}, {"ticker": "PEP", "quantity": -5}]


@pytest.mark.parametrize(
    "text",
    [
        *(f"Symbol,Shares,{h}\nKO,12,Long\nPEP,5,Short\n" for h in ("Position", "Type", "Action")),
        "Symbol,Shares,B/S\nKO,12,B\nPEP,5,S\n",
        "Symbol,Shares,Type\nKO,12,Cash\nPEP,-5,Margin\n",
        "Security,Position\nKO US Equity,12\nPEP US Equity,-5\n",
        "Symbol,Shares (000s)\nKO,0.012\nPEP,-0.005\n",
        "Level,Symbol,Shares\nSummary,KO,12\nLot,KO,7\nLot,KO,5\nSummary,PEP,-5\nLot,PEP,-5\n",
    ],
)
def test_brokers_conventions(text, tmp_path):
    assert given(read(tmp_path, text)) == KO_AND_SHORT_PEP


def test_a_value_takes_its_headers_scale_and_the_base_currency(tmp_path):
    text = "Symbol,Value (Local),Value (Base $m)\nKO,9,1.5\n"
    assert given(read(tmp_path, text)) == [{"ticker": "KO", "value": 1_500_000}]
    with pytest.raises(InputError, match="values are in EUR, but base_currency is USD"):
        read(tmp_path, "Symbol,Value (EUR)\nKO,9\n", base_currency="USD")


def test_put_or_call_wins_over_a_broader_type(tmp_path):
    text = "Symbol,Type,Put/Call,Qty,Moneyness,Tenor,IV,Div yield\nKO,Option,P,1,1,1,35,0.8\n"
    (put,) = read(tmp_path, text).positions
    assert (put.type, put.implied_vol, put.dividend_yield) == ("put", 0.35, 0.008)


@pytest.mark.parametrize(
    ("key", "title", "cells", "field", "read_as"),
    [
        ("side", "Term", "Long Short Long Long", "quantity", -1),
        ("currency", "Cur.", "USD EUR USD EUR", "currency", "EUR"),
        ("date", "Run", "2022-03-01 2022-03-01 2022-03-02 2022-03-02", "date", date(2022, 3, 1)),
    ],
)
def test_an_unknown_column_that_may_matter_must_be_settled(
    key, title, cells, field, read_as, tmp_path
):
    rows = zip(["KO", "PEP"] * 2, cells.split(), strict=True)
    text = f"Symbol,Shares,{title}\n" + "".join(f"{ticker},1,{cell}\n" for ticker, cell in rows)
    with pytest.raises(InputError, match=f'positions_columns to {{"{key}": "{title}"}}'):
        read(tmp_path, text)
    assert given(read(tmp_path, text, positions_columns={key: title}))[1][field] == read_as
    ignored = read(tmp_path, text, positions_columns={key: None})
    assert given(ignored)[1] == {"ticker": "PEP", "quantity": 1}
    assert f"Not read: {title}" in notes_of(ignored.findings)[0]


def test_the_dates_of_lots_are_not_taken_for_dated_holdings(tmp_path):
    text = "Symbol,Date,Shares,Purchase price\nKO,2020-01-02,12,50\nPEP,2021-01-04,-5,140\n"
    with pytest.raises(InputError, match="when each lot was bought"):
        read(tmp_path, text)
    assert given(read(tmp_path, text, positions_columns={"date": None})) == KO_AND_SHORT_PEP


def test_positions_columns_names_unusual_headers(tmp_path):
    text, named = "Titel,Bestand\nKO,12\nPEP,-5\n", {"ticker": "titel", "quantity": "Bestand"}
    assert given(read(tmp_path, text, positions_columns=named)) == KO_AND_SHORT_PEP
    with pytest.raises(InputError, match=r"positions_columns\.book is Desk, but the columns are"):
        read(tmp_path, text, positions_columns=named | {"book": "Desk"})


def test_excluding_a_dates_only_row_does_not_keep_the_book_before_it(tmp_path):
    text = "Date,Symbol,Shares\n2022-03-01,KO,1\n2022-04-01,CASH,9\n"
    with pytest.raises(InputError, match="leaves no position on 2022-04-01"):
        read(tmp_path, text, exclude=["CASH"])


def test_the_files_own_values_show_prices_that_are_in_pence(tmp_path):
    (tmp_path / "book.csv").write_text("Symbol,Shares,Value\nKO,100,63\nPEP,100,18000\n")
    warnings = cli("check", *write_configs(tmp_path, {"positions": "../book.csv"})).stderr
    assert "KO (row 2) is 63.00 in the file" in warnings
    assert "in pence" in warnings
    assert "PEP" not in warnings


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        ("USDm", 1e6),
        ("Mio. USD", 1e6),
        ("TUSD", 1e3),
        ("x1000", 1e3),
        ("USD", 1),
        ("T-1", 1),
        ("T", 1),
        ("Class B", 1),
        ("Fund M", 1),
        ("m", 1e6),
        ("net $b", 1e9),
    ],
)
def test_the_units_of_values(unit, scale, tmp_path):
    text = f"Symbol,Value (local),Value ({unit})\nKO,9,5\n"
    found = read(tmp_path, text)
    assert given(found)[0]["value"] == 5 * scale
    assert ("is multiplied by" in " ".join(notes_of(found.findings))) == (scale != 1)


def test_an_options_units_and_right_are_told_from_their_headers_and_cells(tmp_path):
    text = "Symbol,Option,Qty,Moneyness,Maturity (days),IV,Div yield (%)\nKO,put,1,1,73,30,0.15\n"
    (put,) = read(tmp_path, text).positions
    assert put.type == "put"
    assert (put.maturity, put.dividend_yield) == pytest.approx((0.2, 0.0015))


def test_small_weights_under_a_percent_header_are_whole_or_refused(tmp_path):
    whole = given(read(tmp_path, "Symbol,Weight %\nKO,0.7\nPEP,0.6\nJPM,-0.3\n"))
    assert [position["weight"] for position in whole] == [0.7, 0.6, -0.3]
    part = read(tmp_path, "Symbol,Weight %\nKO,0.5\nPEP,0.4\n")
    assert "a percentage or a fraction" in part.problems[0]


@pytest.mark.parametrize("sides", [("Position", "Long", "Short"), ("Action", "Buy", "Sell Short")])
def test_sides_beside_values(sides, tmp_path):
    text = "Symbol,{},Market value\nKO,{},9\nPEP,{},5\n".format(*sides)
    assert [position["value"] for position in given(read(tmp_path, text))] == [9, -5]


def test_dates_that_share_no_ticker_are_doubted(tmp_path):
    text = "Symbol,Date,Shares,Price\nKO,2020-01-02,12,50\nPEP,2021-01-04,-5,140\n"
    assert (
        "no ticker has two dates"
        in warnings_of(read(tmp_path, text.replace("Price", "Note")).findings)[0]
    )
    with pytest.raises(InputError, match="when each lot was bought"):
        read(tmp_path, text)
