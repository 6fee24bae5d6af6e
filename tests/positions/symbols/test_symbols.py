from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.helpers import random_prices, run_of
from varengine import DataConfig
from varengine.base.findings import warnings_of
from varengine.market.sources.yahoo.spelling import yahoo_symbol
from varengine.positions.portfolio import load_portfolio

JUNE = date(2024, 6, 21)


@pytest.fixture
def read(tmp_path):
    def loaded(*rows, priced=(), **config):
        (tmp_path / "book.csv").write_text("\n".join(rows))
        if priced:
            random_prices(5, "A").iloc[:, [0] * len(priced)].set_axis(priced, axis=1).to_csv(
                tmp_path / "prices.csv", index_label="Date"
            )
            config["history_file"] = str(tmp_path / "prices.csv")
        given = {"positions": str(tmp_path / "book.csv"), "option_config": {"implied_vol": 0.4}}
        return load_portfolio(DataConfig.load(given | config))

    return loaded


def terms(portfolio, *keys):
    assert not portfolio.problems
    return [tuple(getattr(p, key, None) for key in keys) for p in portfolio.positions]


@pytest.mark.parametrize(
    "symbol",
    [
        "AAA   240621P00047500",
        "AAA240621P00047500",
        " -AAA240621P47.5",
        ".AAA240621P47.5",
        "AAA 240621P47.5",
        "AAA 240621 P 47.50",
        "AAA 06/21/2024 47.50 P",
        "AAA JUN 21 2024 $47.5 PUT",
        "AAA Jun 21 '24 $47.50 Put",
        "AAA 21JUN24 47.5 P",
        "AAA Jun21'24 47.5 PUT",
        "AAA 100 (Weeklys) 21 JUN 24 47.5 PUT",
        "AAA 6/21/2024 Put $47.50",
        "AAA $47.5 Put 6/21/24",
        "AAA US 06/21/24 P47.5 Equity",
        "AAA_062124P47.5",
        "AAA21Jun24P47.50",
    ],
)
def test_spellings(read, symbol):
    book = read("Symbol,Quantity,Price", f"{symbol},-2,1.25")
    keys = "type", "ticker", "strike", "expiry", "quantity", "style", "contract_size", "price"
    assert terms(book, *keys) == [("put", "AAA", 47.5, JUNE, -2, "american", 100, 1.25)]


@pytest.mark.parametrize(
    ("price", "value"), [("2.50", "-500"), ("250", "-500"), ("", "-500"), ("-2.5", "")]
)
def test_the_mark_is_for_one_share(read, price, value):
    book = read("Symbol,Quantity,Mark,Market Value", f"AAA240621C85,-2,{price},{value}")
    assert terms(book, "price") == [(2.5,)]


def test_decimal_commas(read):
    book = read("Symbol;Quantity;Price", "AAA;1.000;80,25", "AAA240621C00085125;1;2,675")
    assert terms(book, "quantity", "strike", "price") == [(1000, None, None), (1, 85.125, 2.675)]


def test_an_index_option_gives_back_its_volatility(tmp_path):
    prices = random_prices(300, "A").set_axis(["SPX"], axis=1)
    prices *= 5000 / prices.iloc[-1]
    expiry = prices.index[-1] + pd.Timedelta(days=73)
    mark = 5000 * (2 * norm.cdf(0.2 * np.sqrt(73 / 365) / 2) - 1)
    path = tmp_path / "book.csv"
    path.write_text(f"Symbol,Qty,Mark\nSPXW  {expiry:%y%m%d}P05000000,1,{mark}")
    model = {"method": "historical", "window": 250}
    (row,) = run_of(prices, str(path), model, data={"risk_free_rate": 0}).positions.itertuples()
    assert (row.implied_vol, row.value) == pytest.approx((0.2, 100 * mark), rel=1e-5)


def test_underliers_are_spelt_as_the_prices_are(read):
    rows = [f"{root}240621C100,1" for root in ("SPXW", "NDXP", "XSP", "OEX", "BRKB")]
    book = read("Symbol,Qty", *rows, priced=["SPX", "^NDX", "BRK-B"])
    assert terms(book, "ticker", "style") == [
        ("SPX", "european"),
        ("^NDX", "european"),
        ("XSP", "european"),
        ("OEX", "american"),
        ("BRK-B", "american"),
    ]


def test_legs_under_their_underlier(read):
    book = read(
        "Instrument,Qty,Days,Trade Price,Mark,Mrk Chng,BP Effect",
        "MMM,+100,,,,,$10",
        "3M,+100,,76.50,80.00,+.40,",
        "100 21 JUN 24 85 CALL,-1,85,2.77,2.67,-.05,",
        "SPX,,,,,,$10",
        "S&P 500 INDEX,0,,.00,5250,1,",
        "100 (Weeklys) 21 JUN 24 [AM] 5000 PUT,+3,29,33,23,-.05,",
    )
    assert terms(book, "ticker", "type", "quantity", "price", "underlier_price", "style") == [
        ("MMM", "stock", 100, None, None, None),
        ("MMM", "call", -1, 2.67, 80, "american"),
        ("SPX", "put", 3, 23, 5250, "european"),
    ]


def test_a_statement_of_interactive_brokers(read):
    book = read(
        "Asset Class,Symbol,Description,Quantity,Mult,Close Price,Value",
        "STK,AAA,AAA INC,10,1,80,800",
        "OPT,AAA 21JUN24 85 C,,-2,100,2.5,-500",
        "OPT,AAA,AAA 21JUN24 75 P,1,100,2,200",
        "FUT,ESM4,ES 21JUN24,2,50,5300,530000",
    )
    assert terms(book, "ticker", "type", "strike", "contract_size") == [
        ("AAA", "stock", None, 1),
        ("AAA", "call", 85, 100),
        ("AAA", "put", 75, 100),
        ("ESM4", "future", None, 50),
    ]


def test_futures_with_their_multipliers(read):
    book = read("Symbol,Qty,Multiplier", "/ESM4,2,50", "./ESM4 EW3M4 240621P5000,1,50", "CMIG4,5,")
    assert terms(book, "ticker", "type", "contract_size", "underlier_type") == [
        ("ESM4", "future", 50, None),
        ("ESM4", "put", 50, "future"),
        ("CMIG4", "stock", 1, None),
    ]


def test_bonds_by_their_descriptions(read):
    book = read(
        "Symbol,Description,Quantity,Price,Market Value",
        "91282CLW9,US TREASURY NOTE 4.25% 11/15/2034,10000,98.5,9850",
        "91282CJJ1,T 4 1/8 11/15/33,1000,99,990",
        "912797KA4,US TREASURY BILL DUE 06/21/24,5000,99,4950",
        "037833AL4,APPLE INC NOTE 3.85000% 05/04/2043,2000,85,1700",
        "IBTG,ISHARES TREASURY BOND 2.5% 12/15/2026,10,22,220",
    )
    assert terms(book, "type", "quantity", "expiry", "day_count", "price") == [
        ("bond", 10000, date(2034, 11, 15), "ACT/ACT", 98.5),
        ("bond", 1000, date(2033, 11, 15), "ACT/ACT", 99),
        ("bond", 5000, JUNE, "ACT/ACT", 99),
        ("bond", 2000, date(2043, 5, 4), "30/360", 85),
        ("stock", 10, None, None, None),
    ]
    assert [p.coupon for p in book.positions[:4]] == pytest.approx([0.0425, 0.04125, 0, 0.0385])


@pytest.mark.parametrize(
    ("headers", "row", "cause"),
    [
        ("", "AAA1  240621C00085000,1", "adjusted"),
        ("", "-AAA1240621C85,1", "adjusted"),
        ("", "VIXW 06/19/2024 20.00 C,1", "follows the future"),
        ("", "AAA241321C85,1", "does not exist"),
        ("", "100 21 JUN 24 85 CALL,1", "no underlier"),
        ("", "100/25 21 JUN 24 85 CALL,1", "not a standard"),
        (",Type", "HGM4 Index,1,Future", "Multiplier"),
        ("", "./XYZM4 EW3M4 240621P5000,1", "on a future"),
        (",Type", "ES 21JUN24 5000 P,1,FOP", "on a future"),
        (",Strike", "AAA240621C85,1,90", "differ in the strike"),
        (",Exp Date", "AAA240621C85,1,2024-07-19", "differ in the expiry"),
        (",Call/Put", "AAA240621C85,1,Put", "differ in the type"),
        (",Underlying", "AAA240621C85,1,BBB", "the underlier is BBB"),
        (",Description", "91282CJY8,1000,US TREASURY TIPS 1.75% 01/15/2034", "fixed-rate"),
        (",Description", "91282CLW9,1000,US TREASURY NOTE", "Coupon and Maturity"),
    ],
)
def test_what_is_not_guessed_at(read, headers, row, cause):
    book = read(f"Symbol,Qty{headers}", "KO,1", row)
    (problem,) = book.problems
    assert cause in problem
    assert "row 3" in problem
    assert f"({row.replace(',', ', ')})" in problem
    assert len(book.positions) == 1


def test_columns_win(read):
    book = read("Symbol,Qty,Style,Multiplier,IV", "AAA240621C85,1,European,10,0.3")
    assert terms(book, "style", "multiplier", "implied_vol") == [("european", 10, 0.3)]


def test_options_by_symbol_and_by_columns_in_one_file(read):
    book = read(
        "Symbol,Qty,Underlying,Put/Call,Strike,Expiry",
        "AAA240621C85,1,AAA,C,85,06/21/2024",
        "AAA240705P75,1,,,,",
    )
    assert terms(book, "expiry", "style") == [(JUNE, "european"), (date(2024, 7, 5), "american")]
    assert "add a column Style" in warnings_of(book.findings)[0]


def test_a_symbol_with_prices_of_its_own_stays_a_stock(read):
    symbol = "AAA240621C00085000"
    book = read("Symbol,Qty", f"{symbol},1", priced=[symbol])
    assert terms(book, "type", "ticker") == [("stock", symbol)]
    assert "read as a stock" in warnings_of(book.findings)[0]


@pytest.mark.parametrize("root", ["MXEA", "MXEF", "SOX", "XAU", "XND", "MRUT", "RUI"])
def test_options_on_indices_are_european_and_yahoo_has_a_caret(read, root):
    assert terms(read("Symbol,Qty", f"{root}240621C100,1"), "style") == [("european",)]
    assert yahoo_symbol(root) == f"^{root}"


@pytest.mark.parametrize(
    ("code", "column"),
    [("111", "0111"), ("5", "00005"), ("00700", "0700"), ("5930", "005930"), ("700", "0700.HK")],
)
@pytest.mark.parametrize("others", [[], ["AAA,1"]])
def test_a_code_finds_its_prices_whatever_its_zeros(read, code, column, others):
    book = read("Symbol,Quantity", f"{code},400", *others, priced=["AAA", column])
    assert terms(book, "ticker", "quantity")[0] == (column, 400)


def test_zeros_never_choose_between_two_companies(read):
    (problem,) = read("Symbol,Quantity", "1,400", priced=["0001", "000001"]).problems
    assert "000001 and 0001" in problem
    assert terms(read("Symbol,Quantity", "000001,4", priced=["0001"]), "ticker") == [("000001",)]
    assert [yahoo_symbol(code) for code in ("700 HK", "00700.HK", "5930.KS", "7203.T")] == [
        *("0700.HK", "0700.HK", "005930.KS", "7203.T")
    ]


@pytest.mark.parametrize(
    "words",
    [
        "4.20% 26-aug-2028",
        "4.2% 26 Aug 2028",
        "4.2% due August 26, 2028",
        "4.2% 26AUG28",
        "4.2 26-Aug-28",
        "4.200% 2028-08-26",
        "4,20% 26.08.2028",
    ],
)
@pytest.mark.parametrize("kind", ["Corporate Bond", "Fixed", ""])
def test_a_custodians_bond(read, words, kind):
    book = read(
        "SecurityID,Description,AssetClass,Currency,Face,Price",
        f'US99999AAC96,"Alpha Inc. {words}",{kind},USD,"1,000,000",97.25',
    )
    assert terms(book, "type", "quantity", "coupon", "expiry", "price") == [
        ("bond", 1e6, pytest.approx(0.042), date(2028, 8, 26), 97.25)
    ]


def test_a_type_that_says_floating_is_not_overruled_by_the_description(read):
    book = read("CUSIP,Description,Type,Face", "037833AL4,ALPHA 4.2% 26-Aug-2028,Variable,1000")
    assert "not a fixed-rate bond" in book.problems[0]
