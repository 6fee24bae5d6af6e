"""What makes a row cash, short or a total, and that a word in its name never does."""

import csv
import io
import random

import pytest

from varengine import InputError
from varengine.base.findings import notes_of
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import load_portfolio


@pytest.fixture
def load(tmp_path):
    def read(text, **config):
        (path := tmp_path / "export.csv").write_text(text, encoding="utf-8")
        return load_portfolio(DataConfig.model_validate({"positions": str(path), **config}))

    return read


def held(portfolio):
    assert not portfolio.problems
    return [
        (p.ticker if p.type == "stock" else p.type, p.quantity or p.value or p.weight)
        for p in portfolio.positions
    ]


WORDS = (
    *("Cash", "Cash Cows", "Money Market", "Sweep", "FDIC", "Bank Deposit", "Pending Activity"),
    *("Short", "Long", "Sold Short", "Short Positions", "Sell", "Lot", "Summary", "Margin"),
    *("Total", "Subtotal", "Summe", "Account Total", "USD", "EUR", "US Dollar", "Core Account"),
    *("Bond", "Future", "Option", "Put", "Call", "Swap", "Forward", "Treasury Obligations"),
    *("Liquidität", "Other Assets", "Balance", "Equities", "Fund", "ETF", "Inc"),
)
TABLES = [
    "Ticker,Name,Quantity,Value",
    "Symbol,Description,Quantity,Price,Market Value",
    "Name,Ticker,Value",
    "Symbol,Name,Description,Shares,Type",
    "Symbol,CUSIP,Security Name,Quantity,Price,Currency",
    "Short Positions\nSymbol,Description,Quantity,Value",
    "Account Number,Symbol,Description,Quantity,Price,Current Value,Type",
    "Positions for account Roth\nSymbol,Description,Quantity,Price,Market Value",
]


@pytest.mark.parametrize("seed", range(40))
def test_no_word_in_a_name_changes_a_stocks_type_or_sign(load, seed):
    rng, head = random.Random(seed), TABLES[seed % len(TABLES)]
    titles, text, expected = head.splitlines()[-1].split(","), io.StringIO(), []
    counted, valued = ({*titles} & {"Quantity", "Shares"}), any("Value" in t for t in titles)
    for number in range(40):
        ticker = f"K{chr(65 + number // 26)}{chr(65 + number % 26)}Z"
        shares, price = rng.choice([-1, 1]) * rng.randint(1, 900), rng.choice([1, 1, 37])
        by_value = valued and (not counted or rng.random() < 0.4)
        cells = dict.fromkeys(("Value", "Market Value", "Current Value"), shares * price)
        cells |= dict.fromkeys(counted, "" if by_value else shares)
        cells |= {"Symbol": ticker, "Ticker": ticker, "Price": price, "Currency": "USD"}
        cells |= {"Type": rng.choice(["Cash", "Margin"]), "CUSIP": "", "Account Number": "Z1"}
        names = (" ".join(rng.sample(WORDS, rng.randint(1, 3))) for _ in titles)
        csv.writer(text).writerow(map(cells.get, titles, names))
        size = shares * price if by_value else shares
        expected.append((ticker, -abs(size) if head.startswith("Short") else size))
    assert held(load(f"{head}\n{text.getvalue()}")) == expected


@pytest.mark.parametrize("name", ["Pacer US Cash Cows 100 ETF", "Sweep Robotics", "Total Return"])
def test_a_name_that_stands_for_the_ticker_is_no_cash_and_no_total(load, name):
    assert held(load(f"Name,Quantity,Value\nKO,1,60\n{name},,500\n")) == [("KO", 1), (name, 500)]


@pytest.mark.parametrize(
    "label", ["CASH", "USD", "Cash", "EUR cash", "Kasse", "Liquidités", "VMFXX"]
)
def test_a_ticker_that_says_only_money_is_cash(load, label):
    assert held(load(f"Ticker,Quantity,Value\nKO,1,60\n{label},,500\n"))[1] == ("cash", 500)


def test_a_row_with_no_ticker_is_not_cash_by_its_name_alone(load):
    (problem,) = load("Ticker,Name,Quantity,Value\nKO,,1,60\n,Cash Cows ETF,,500\n").problems
    assert "row 3: there is no ticker" in problem


@pytest.mark.parametrize(
    ("title", "yes", "no"),
    [
        ("Is Short", "1", "0"),
        ("Is Short", "1.0", "0.0"),
        ("is_short", "TRUE", "FALSE"),
        ("Short?", "Y", ""),
        ("Short", "ja", "nein"),
        ("Is Long", "N", "Y"),
    ],
)
def test_a_flag_makes_each_of_its_rows_short_and_counts_as_read(load, title, yes, no):
    found = load(f"Symbol,Quantity,{title}\nAAPL,-100,{yes}\nMSFT,100,{yes}\nKO,5,{no}\n")
    assert held(found) == [("AAPL", -100), ("MSFT", -100), ("KO", 5)]
    assert sum(title in note for note in notes_of(found.findings)) == 1


def test_a_flag_that_is_neither_yes_nor_no_is_refused_by_its_row(load):
    text = "Symbol,Quantity,Is Short\nAAPL,100,Y\nMSFT,100,partly\n"
    with pytest.raises(InputError, match="row 3: Is Short is 'partly'"):
        load(text)
    assert held(load(text, positions_columns={"side": None})) == [("AAPL", 100), ("MSFT", 100)]


@pytest.mark.parametrize("heading", ["Short Positions", "SHORT POSITIONS:", "Leerverkäufe"])
def test_every_row_under_a_heading_of_shorts_is_short(load, heading):
    found = load(f"Symbol,Quantity\nKO,5\n{heading},\nAAPL,-100\nMSFT,100\n")
    assert held(found) == [("KO", 5), ("AAPL", -100), ("MSFT", -100)]


@pytest.mark.parametrize("cell", ["100 Short", "Short 100", "100 (short)", "-100 SHORT"])
def test_a_worded_quantity_may_stand_in_any_row(load, cell):
    found = load(f"Symbol,Quantity\nA,1\nB,2\nC,3\nD,{cell}\nE,7 Long\n")
    assert held(found)[3:] == [("D", -100), ("E", 7)]


def test_a_lot_without_a_summary_is_held(load):
    text = "Symbol,Quantity,Level\nKO,12,SUMMARY\nKO,7,LOT\nKO,5,LOT\nPEP,3,LOT\nPEP,4,LOT\n"
    assert held(load(text)) == [("KO", 12), ("PEP", 3), ("PEP", 4)]


def test_a_lot_is_not_counted_in_another_accounts_summary(load):
    text = "Account,Symbol,Quantity,Level\nA,KO,12,Summary\nA,KO,12,Lot\nB,KO,5,Lot\n"
    assert held(load(text)) == [("KO", 12), ("KO", 5)]


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity\nKO,100\nTOTAL,2000\nPEP,50",
        "Symbol,Value\nKO,100\nTOTAL,2000\nPEP,50",
        "Symbol,Value\nKO,100\nPEP,50\nTOTAL,2000",
        "Symbol,Quantity,Value\nKO,100,7\nTOTAL,,2000\nPEP,50,9",
        "Symbol,Quantity,Price\nKO,1500,60\nPEP,500,170\nTOTAL,2000,59.10",
    ],
)
def test_total_is_a_ticker_where_it_sums_nothing(load, text):
    assert ("TOTAL", 2000) in held(load(text))


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity\nKO,100\nPEP,50\nTOTAL,150",
        "Symbol,Value\nTOTAL,150\nKO,100\nPEP,50",
        "Symbol,Value\nKO,100\nTotal,100\nPEP,50\nTotal,50\nGrand total,150",
        "Symbol,Value\nKO,100\nPEP,50\nTOTAL,150.4",
        "Symbol,Value\nKO,100\nPEP,50\nTotal,170",
        "Symbol,Quantity,Value\nKO,100,7\nPEP,50,9\nTOTAL,,20",
    ],
)
def test_a_total_is_skipped(load, text):
    assert held(load(text)) == [("KO", 100), ("PEP", 50)]
