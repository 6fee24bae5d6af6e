"""Hargreaves Lansdown, Zerodha, moomoo and Yahoo's portfolios, with made-up holdings."""

import json
from datetime import date

import openpyxl
import pytest

from tests.positions.vendors.books import codes, held
from varengine import InputError

SUMMARY = """HL Fund & Share Account, , , ,
Spreadsheet created at,28-03-2024 17:10, , ,

Total cash:,"12.50", , ,

Code,Stock,Units held,Price (pence),Value (£),Cost (£),
"CCC","Total Cash Cows plc Ordinary 1p","2,000","120.00","2,400.00","2,600.00"
"AAA","Alpha Inc Com Stk NPV (CDI) *R","10","6,300.00","630.00","500.00"
"","Totals","","","3,030.00","3,100.00"

"Shares are valued at the bid price."
"""


def test_hl_prices_are_in_pence_but_for_a_foreign_shares(load):
    book = load(SUMMARY)
    assert held(book, "currency") == [("CCC", 2000, "GBp"), ("AAA", 10, None)]
    assert {"converted-prices", "cash-above-table"} <= codes(book)
    assert book.export.written.readings == (date(2024, 3, 28),)


def test_hl_leaves_the_currency_to_a_user_who_asks(load):
    book = load(SUMMARY, positions_columns={"currency": None})
    assert held(book, "currency") == [("CCC", 2000, None), ("AAA", 10, None)]


def test_kites_web_holdings_are_worth_their_current_value_and_not_their_cost(load):
    book = load(""""Instrument","Qty.","Avg. cost","LTP","Invested","Cur. val","P&L",""
"AAA",12,70,80,840,960,120,""
""")
    assert held(book, "currency") == [("AAA", 12, "INR")]
    assert book.export.values.amounts == {2: 960}


def test_kites_api_counts_free_unsettled_pledged_and_financed_shares(load):
    holding = {"tradingsymbol": "AAA", "exchange": "NSE", "product": "CNC", "price": 0}
    holding |= {"quantity": 1, "t1_quantity": 20, "collateral_quantity": 300, "last_price": 80}
    holding |= {"realised_quantity": 1, "opening_quantity": 21, "mtf": {"quantity": 4000}}
    reply = json.dumps({"status": "success", "data": [holding]})
    saved = ",".join(holding) + "\n" + ",".join(f'"{cell}"' for cell in holding.values())
    assert held(load(reply, "holdings.json")) == held(load(saved)) == [("AAA", 4321)]


@pytest.mark.parametrize("funds", [[], [["Cee Fund", "INF000000002", "Debt", 5, 0, 0, 0, 0, 120]]])
def test_console_adds_pledged_shares_and_tells_of_a_sheet_of_funds(load, tmp_path, funds):
    parts = ["Available", "Discrepant", "Long Term", "Pledged (Margin)", "Pledged (Loan)"]
    titles = [
        "Symbol",
        "ISIN",
        "Sector",
        *(f"Quantity {p}" for p in parts),
        "Previous Closing Price",
    ]
    shares = [["AAA", "INE000000001", "IT", 10, 0, 7, 200, 3000, 80]]
    workbook = openpyxl.Workbook()
    for name, rows in {"Equity": shares, "Mutual Funds": funds}.items():
        sheet = workbook.create_sheet(name)
        for row in [["Holdings Statement as on 2024-03-28"], [], titles, *rows]:
            sheet.append([None, *row])
    workbook.save(tmp_path / "holdings.xlsx")
    book = load(None, "holdings.xlsx")
    assert held(book, "currency") == [("AAA", 3210, "INR")]
    assert ("sheet-skipped" in codes(book)) == bool(funds)


MOOMOO = "Symbol,Name,Quantity,Current price,Market Value,Currency\n"
SPREAD = "AAA240621C85/90,AAA Vertical Spread,2,1.40,280.00,USD\n"
LEGS = """AAA240621C85000,AAA 240621 85.00C,2,1.90,380.00,USD
AAA240621C90000,AAA 240621 90.00C,-2,0.50,-100.00,USD
"""


def test_moomoo_holds_a_strategys_legs_and_not_their_sum(load):
    others = "BBB,BBB Covered Call ETF,5,50,250,USD\nDDD240621P500,DDD 240621 0.50P,1,0.01,1,USD\n"
    book = load(MOOMOO + SPREAD + LEGS + others)
    expected = [("AAA", 2, 85), ("AAA", -2, 90), ("BBB", 5, None), ("DDD", 1, 0.5)]
    assert held(book, "strike") == expected


def test_moomoo_is_recognised_with_its_columns_moved_and_a_blank_line(load):
    lines = (MOOMOO.upper() + SPREAD + "\n" + LEGS).splitlines()
    book = load("\n".join(",".join(reversed(line.split(","))) for line in lines))
    assert held(book, "strike") == [("AAA", 2, 85), ("AAA", -2, 90)]


def test_another_file_with_moomoos_headers_keeps_its_strikes_in_dollars(load):
    book = load(MOOMOO + "AAA240621C85,AAA JUN 21 2024 $85 CALL,1,1.9,190,USD")
    assert held(book, "strike") == [("AAA", 1, 85)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (SPREAD, "legs shown"),
        (SPREAD.replace("280.00", "900.00") + LEGS, "legs shown"),
        (LEGS.replace("85.00C", "8.50C"), "two strikes"),
    ],
)
def test_moomoo_refuses_a_contract_that_it_cannot_confirm(load, rows, words):
    with pytest.raises(InputError, match=f"row 2: .*{words}"):
        load(MOOMOO + rows)


YAHOO = "Symbol,Current Price,Date,Time,Trade Date,Purchase Price,Quantity,Transaction Type\n"
LOTS = """AAA,80,2024/03/28,16:00 EDT,20230510,71,100,BUY
AAA,80,2024/03/28,16:00 EDT,20230610,75,30,SELL
^GSPC,5000,2024/03/28,16:00 EDT,,,,
GONE,1,2022/01/05,16:00 EST,20210510,9,5,BUY
GONE,1,2022/01/05,16:00 EST,20210610,8,5,SELL
CCC,120,2024/03/27,20:00 EDT,20230510,100,2.5,
DDD,25,2024/03/28,16:00 EDT,20230510,30,40,SHORT
$$CASH_TX,,,,20230101,,9000,DEPOSIT
"""


def test_yahoo_nets_trades_and_holds_nothing_that_is_watched_or_closed(load):
    book = load(YAHOO + LOTS)
    assert held(book) == [("AAA", 100), ("AAA", -30), ("CCC", 2.5), ("DDD", -40)]
    assert book.export.written.readings == (date(2024, 3, 28),)
    assert not codes(book) & {"trades-as-positions", "oversold"}


def test_yahoo_warns_of_a_sale_with_no_purchase(load):
    assert "oversold" in codes(load(YAHOO + LOTS.replace("100,BUY", "10,BUY")))


@pytest.mark.parametrize(
    ("rows", "words"),
    [(LOTS.replace("SHORT", "GIFT"), "row 8: .* GIFT"), (LOTS.splitlines()[2], "watch list")],
)
def test_yahoo_refuses_what_is_no_holding(load, rows, words):
    with pytest.raises(InputError, match=words):
        load(YAHOO + rows)
