"""Cash, totals, several tables and misleading columns, in the layouts of several brokers."""

import pytest

from varengine import InputError
from varengine.base.findings import notes_of, warnings_of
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
        (p.ticker if p.type == "stock" else p.type, p.quantity or p.value, p.currency)[
            : 3 if p.currency else 2
        ]
        for p in portfolio.positions
    ]


LAYOUTS = {
    "schwab_accounts": (
        """"Positions for All-Accounts as of 06:40 PM ET, 03/28/2024"

"Individual ...001"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type"
"AAA","AAA INC","10","$80.00","$800.00","Equity"
"SWVXX","SCHWAB VALUE ADVANTAGE","500","$1.00","$500.00","Mutual Fund"
"Account Total","--","--","--","$1,300.00","--"

"Roth ...002"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type"
"AAA","AAA INC","5","$80.00","$400.00","Equity"
"Cash & Cash Investments","--","--","--","$7.00","Cash and Money Market"
"Account Total","--","--","--","$407.00","--"
""",
        [("AAA", 10), ("cash", 500), ("AAA", 5), ("cash", 7)],
    ),
    "fidelity": (
        """Account Number,Symbol,Description,Quantity,Last Price,Current Value,Type
Z1,SPAXX**,HELD IN MONEY MARKET,,,$300.00,Cash,
Z1,AAA,AAA INC,10,$80.00,$800.00,Cash,
Z1,BBB,BBB CORP,-4,$50.00,-$200.00,Short,
Z1,SGOV,SOME MONEY MARKET ETF,2,$100.00,$200.00,Margin,
Z1,Pending Activity,,,,-$25.00,

"Figures are shown for information, and may change."
""",
        [("cash", 300), ("AAA", 10), ("BBB", -4), ("SGOV", 2), ("cash", -25)],
    ),
    "vanguard_trades_first": (
        """Account Number,Trade Date,Transaction Type,Symbol,Shares
1,03/12/2024,Buy,DDD,20

Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
1,VANGUARD TOTAL STOCK,VTI,3,80,240,
1,FEDERAL MONEY MARKET,VMFXX,55.5,1,55.5,

Symbol,Account Number,Shares,Investment Name
BBB,2,7,BBB CORP
""",
        [("VTI", 3), ("cash", 55.5), ("BBB", 7)],
    ),
    "etrade": (
        """Account Summary
Account,Net Account Value,Total Gain $
Brokerage -1,900,10

View Summary - All Positions
Symbol,Last Price $,Quantity,Price Paid $,Total Gain $,Value $
AAA,80,10,79,10,800
CASH,,,,,100,
TOTAL,,,790,10,900,

Generated at Mar 28 2024 05:00 PM ET
""",
        [("AAA", 10), ("cash", 100)],
    ),
    "merrill": (
        """Symbol ,Description,Quantity,Price,Value
Equities,,,,
AAA,AAA INC,10,$80.00,$800.00
Total Equities,,,,$800.00
Balances,,,,
Money accounts,ML DIRECT DEPOSIT PROGRM,40,$1.00,$40.00
Cash balance,,,,$0.50
Pending activity,,,,$9.00
Total,,,,$849.50
""",
        [("AAA", 10), ("cash", 40), ("cash", 0.5), ("cash", 9)],
    ),
    "ibkr_statement": (
        """Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 28, 2024"
Cash Report,Header,Currency Summary,Currency,Total,Securities,Futures,
Cash Report,Data,Starting Cash,USD,1,1,0,
Cash Report,Data,Ending Cash,Base Currency Summary,208,208,0,
Cash Report,Data,Ending Cash,EUR,100,100,0,
Cash Report,Data,Ending Cash,USD,100,100,0,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Value,Code
Open Positions,Data,Summary,Stocks,USD,AAA,10,1,800,
Open Positions,Data,Lot,Stocks,USD,AAA,10,1,800,
Open Positions,Total,,Stocks,USD,,,,800,
Open Positions,Data,Summary,Stocks,EUR,EEE,5,1,200,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,A,B
Trades,Data,Order,Stocks,USD,DDD,"2024-03-01, 10:00:00",3,25,1,2
""",
        [("AAA", 10, "USD"), ("EEE", 5, "EUR"), ("cash", 100, "EUR"), ("cash", 100, "USD")],
    ),
    "ibkr_flex": (
        """ClientAccountID,CurrencyPrimary,AssetClass,Symbol,Quantity,MarkPrice,PositionValue
U1,USD,STK,AAA,10,80,800
ClientAccountID,CurrencyPrimary,AssetClass,Symbol,TradeID,Quantity,TradePrice,IBCommission
U1,USD,STK,DDD,77,3,25,-1
""",
        [("AAA", 10, "USD")],
    ),
    "degiro_dutch": (
        """Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"12,50","12,50"
AAA INC,AAA,10,"80,00",USD,"800,00","740,74"
""",
        [("cash", 12.5, "EUR"), ("AAA", 10, "USD")],
    ),
    "degiro_german": (
        """Produkt,Symbol/ISIN,Anzahl,Schlußkurs,Wert,,Wert in EUR
CASH & CASH FUND & FTX CASH (USD),,,,USD,"108,00","100,00"
EEE AG,EEE,10,"40,00",EUR,"400,00","400,00"
""",
        [("cash", 100, "USD"), ("EEE", 10, "EUR")],
    ),
    "ishares_uk": (
        """Issuer Ticker,Name,Asset Class,Market Value,Weight (%),Nominal,Price,Market Currency
EEE,EEE AG,Equity,432.00,70,10.00,43.20,EUR
EUR,EUR CASH,Cash,108.00,20,100.00,108.00,EUR
ICSUAGD,BLK ICS USD LIQ AGENCY DIS,Money Market,60.00,10,60.00,1.00,USD
""",
        [("EEE", 10, "EUR"), ("cash", 100, "EUR"), ("cash", 60, "USD")],
    ),
    "pending_in_another_column": (
        "Symbol,Quantity,Last Price Change,Current Value\nAAA,1,$1.00,$80.00\n"
        "Pending Activity,,-$25.00,\n",
        [("AAA", 1), ("cash", -25)],
    ),
    "spdr": (
        "Name,Ticker,Shares Held\nAAA INC,AAA,1\nUS DOLLAR,CASH_USD,7\n",
        [("AAA", 1), ("cash", 7, "USD")],
    ),
    "account_and_security_type": (
        "Symbol,Type,Security Type,Quantity\nAAA,Cash,Equity,1\nBBB,IRA,ETF,2\n",
        [("AAA", 1), ("BBB", 2)],
    ),
    "total_in_a_name": (
        "Name,Value\nAAA,5\nTotal Energies,7\nGrowth total,12\n",
        [("AAA", 5), ("Total Energies", 7)],
    ),
    "cash_is_a_ticker_too": ("Symbol,Quantity,Price\nCASH,10,50\n", [("CASH", 10)]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(load, name):
    text, expected = LAYOUTS[name]
    assert held(load(text)) == expected


def test_what_is_skipped_or_taken_for_cash_is_told(load):
    notes = " ".join(notes_of(load(LAYOUTS["fidelity"][0]).findings))
    assert "SPAXX** and Pending Activity: read as type cash" in notes
    assert "row 8 (Figures" in notes
    assert "rows 2 to 2" in " ".join(notes_of(load(LAYOUTS["vanguard_trades_first"][0]).findings))


def test_a_table_that_restates_the_holdings_is_not_added(load):
    found = load("Symbol,Quantity\nAAA,1\nBBB,2\n\nLargest holdings\nSymbol,Weight\nBBB,0.6\n")
    assert held(found) == [("AAA", 1), ("BBB", 2)]
    assert "rows 7 to 7" in warnings_of(found.findings)[0]


def test_tables_in_different_units_are_refused(load):
    with pytest.raises(InputError, match="same unit"):
        load("Symbol,Value\nAAA,1\n\nSymbol,Value ($000)\nBBB,2\n")


def test_two_companies_with_one_ticker(load):
    text = "Ticker,Name,Shares,Exchange\nMRK,MERCK & CO,1,NYSE\nMRK,MERCK KGAA,2,Xetra\n"
    assert ["MERCK KGAA" in problem for problem in load(text).problems] == [True, True]
    assert held(load(text, exclude=[3])) == [("MRK", 1)]


def test_lot_size_is_only_a_contracts_multiplier(load):
    found = load("Symbol,Type,Quantity,Lot Size\nAAA,Stock,200,100\nES,Future,1,50\n")
    assert [p.quantity * p.contract_size for p in found.positions] == [200, 50]


def test_each_lot_of_a_stock_is_checked(load):
    found = load("Symbol,Quantity,Value\nAAA,1,\nAAA,-2,\nAAA,x,\nAAA,1e30,\nAAA,,7\n")
    assert [(p.quantity, p.value) for p in found.positions] == [(1, None), (-2, None), (None, 7)]
    assert len(found.problems) == 2
