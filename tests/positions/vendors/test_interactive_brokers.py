"""Interactive Brokers' statements and Flex queries, with made-up holdings."""

from datetime import date

import pytest

from tests.positions.vendors.books import held
from varengine import InputError

POSITIONS = """ClientAccountID,CurrencyPrimary,AssetClass,Symbol,UnderlyingSymbol,Multiplier,\
Strike,Expiry,Put/Call,ReportDate,Quantity,MarkPrice,Side,LevelOfDetail,Weight
U1,USD,STK,AAA,AAA,1,,,,20240328,100,80,Long,SUMMARY,0.0
U1,USD,STK,AAA,AAA,1,,,,20240328,100,80,Long,LOT,0.0
U2,USD,STK,AAA,AAA,1,,,,20240328,-7,80,Short,LOT,0.0
U1,USD,OPT,AAA   240621C00085000,AAA,100,85,20240621,C,20240328,-2,1.9,Short,SUMMARY,0.0
U1,EUR,FUT,FESX JUN 24,ESTX50,10,,20240621,,20240328,3,5000,Long,SUMMARY,0.0
U1,USD,FOP,EW3M4 P5000,ESM4,50,5000,20240621,P,20240328,1,40,Long,SUMMARY,0.0
U1,USD,BOND,T 4 1/4 11/15/34,,1,,,,20240328,20000,99.5,Long,SUMMARY,0.0
U1,USD,BILL,B 09/26/24,,1,,,,20240328,5000,97.4,Long,SUMMARY,0.0"""
CASH = """ClientAccountID,CurrencyPrimary,LevelOfDetail,ToDate,EndingCash
U1,BASE_SUMMARY,BaseCurrency,20240328,-8
U1,EUR,Currency,20240328,-100
U1,USD,Currency,20240328,100
U2,CHF,BaseCurrency,20240328,55"""
TRADES = """ClientAccountID,CurrencyPrimary,AssetClass,Symbol,TradeDate,Quantity,TradePrice
U1,USD,STK,DDD,20240301,3,25"""
SECTIONS = {"CRTT": CASH, "TRNT": TRADES, "POST": POSITIONS}


def flex_csv(records, codes):
    lines = []
    for code, section in SECTIONS.items():
        header, *rows = section.splitlines()
        if codes:
            header, rows = f"HEADER,{code},{header}", [f"DATA,{code},{row}" for row in rows]
        own = [header, *rows]
        lines += [f"BOS,{code},A section", *own, f"EOS,{code},{len(rows)},0"] if records else own
    if records:
        lines = [
            "BOF,U1,Daily,3,20240301,20240328,20240329;0100,100,100",
            "BOA,U1",
            *lines,
            "EOF,U1",
        ]
    return "\n".join(lines) + "\n"


def flex_xml():
    names = {"ClientAccountID": "accountId", "CurrencyPrimary": "currency", "Quantity": "position"}
    names |= {"AssetClass": "assetCategory", "Put/Call": "putCall"}

    def items(tag, section):
        header, *rows = (line.split(",") for line in section.splitlines())
        keys = [names.get(title, title[0].lower() + title[1:]) for title in header]
        cells = (" ".join(f'{k}="{c}"' for k, c in zip(keys, row, strict=True)) for row in rows)
        return "".join(f"<{tag} {one} />\n" for one in cells)

    return f"""<FlexQueryResponse queryName="Daily" type="AF"><FlexStatements count="1">
<FlexStatement toDate="20240328"><CashReport>{items("CashReportCurrency", CASH)}</CashReport>
<Trades>{items("Trade", TRADES)}</Trades>
<OpenPositions>{items("OpenPosition", POSITIONS)}</OpenPositions>
</FlexStatement></FlexStatements></FlexQueryResponse>"""


FORMS = {
    "bare": flex_csv(False, False),
    "codes": flex_csv(False, True),
    "records": flex_csv(True, False),
    "both": flex_csv(True, True),
    "xml": flex_xml(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_flex_query_gives_the_same_book(load, form):
    book = load(FORMS[form])
    assert held(book, "type", "currency") == [
        ("AAA", 100, "stock", "USD"),
        ("AAA", -7, "stock", "USD"),
        ("AAA", -2, "call", "USD"),
        ("FESX JUN 24", 3, "future", "EUR"),
        ("ESM4", 1, "put", "USD"),
        ("T 4 1/4 11/15/34", 20000, "bond", "USD"),
        ("B 09/26/24", 5000, "bond", "USD"),
        ("Ending Cash", -100, "cash", "EUR"),
        ("Ending Cash", 100, "cash", "USD"),
        ("Ending Cash", 55, "cash", "CHF"),
    ]
    call, future, put, note, bill = book.positions[2:7]
    assert (call.style, call.strike, future.multiplier) == ("american", 85, 10)
    assert (put.underlier_type, put.multiplier) == ("future", 50)
    assert (note.coupon, note.expiry) == (0.0425, date(2034, 11, 15))
    assert (bill.coupon, bill.expiry) == (0, date(2024, 9, 26))
    assert book.export.vendor == "Interactive Brokers"
    assert book.export.written.readings == (date(2024, 3, 28),)


@pytest.mark.parametrize("frame", ["{}", "BOF,U1,Daily\nBOS,POST\n{}EOS,POST,3\nEOF,U1\n"])
def test_a_symbol_that_is_spelt_like_a_marker_is_held(load, frame):
    book = load(frame.format("Symbol,CurrencyPrimary,Quantity\nEOS,USD,1\nMSG,USD,2\nAAA,USD,3\n"))
    assert held(book) == [("EOS", 1), ("MSG", 2), ("AAA", 3)]


def test_statements_of_several_days_are_dated_holdings(load):
    statements = "".join(
        f'<FlexStatement toDate="{day}"><OpenPositions>'
        f'<OpenPosition symbol="AAA" position="{size}"/></OpenPositions></FlexStatement>'
        for day, size in (("20240327", 1.125), ("20240328", 7))
    )
    book = load(f"<FlexQueryResponse>{statements}</FlexQueryResponse>", decimal=",")
    assert held(book, "date") == [("AAA", 1.125, date(2024, 3, 27)), ("AAA", 7, date(2024, 3, 28))]


def test_an_activity_statement_takes_terms_from_its_list_of_instruments(load):
    book = load("""Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 28, 2024"
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close Price
Open Positions,Data,Summary,Equity and Index Options,USD,AAA 21JUN24 85 C,-2,100,1.9
Open Positions,Data,Summary,Futures,USD,CLM4,-1,"1,000",82
Open Positions,Data,Summary,Options On Futures,USD,CL 16MAY24 75 P,1,"1,000",0.8
Open Positions,Data,Summary,Bonds,USD,BETA 3 04/01/27,"10,000",1,94.8
Financial Instrument Information,Header,Asset Category,Symbol,Description,Security ID,\
Underlying,Expiry
Financial Instrument Information,Data,Futures,CLM4,CL JUN24,,CL,2024-05-21
Financial Instrument Information,Data,Options On Futures,LOM4 P7500,CL 16MAY24 75 P,,CLM4,2024-05-16
Financial Instrument Information,Data,Bonds,BETA 3 04/01/27,BETA 3 04/01/27,US99998BAD12,,
""")
    assert held(book, "type", "expiry", "multiplier") == [
        ("AAA", -2, "call", date(2024, 6, 21), 100),
        ("CLM4", -1, "future", date(2024, 5, 21), 1000),
        ("CLM4", 1, "put", date(2024, 5, 16), 1000),
        ("BETA 3 04/01/27", 10000, "bond", date(2027, 4, 1), None),
    ]


@pytest.mark.parametrize("category", ["WAR", "CFD", "CASH", "CRYPTO"])
def test_a_category_that_is_not_modelled_does_not_pass_for_shares(load, category):
    [problem] = load(POSITIONS.replace("U2,USD,STK", f"U2,USD,{category}")).problems
    assert "row 4" in problem


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FORMS["both"].replace("EOF,U1\n", ""), "cut short"),
        (FORMS["both"].replace("POST", "PPPO"), "no section Open Positions"),
        (f"{TRADES}\n{CASH}", "no section Open Positions"),
        (FORMS["xml"][:-30], "unfinished XML"),
        ("<!DOCTYPE a>" + FORMS["xml"], "DOCTYPE"),
        (
            "<FlexStatementResponse><ErrorMessage>Expired</ErrorMessage></FlexStatementResponse>",
            "Expired",
        ),
    ],
    ids=lambda text: text[-20:],
)
def test_a_query_without_whole_positions_is_refused(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)
