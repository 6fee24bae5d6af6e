"""OFX statements, with made-up holdings."""

import re
from datetime import date

import pytest

from tests.positions.vendors.books import codes, held
from varengine import InputError


def secid(number):
    return f"<SECID><UNIQUEID>{number}<UNIQUEIDTYPE>CUSIP</SECID>"


def position(tag, number, units, price, value, side="LONG", more=""):
    amounts = f"<POSTYPE>{side}<UNITS>{units}<UNITPRICE>{price}<MKTVAL>{value}"
    return f"<{tag}><INVPOS>{secid(number)}{amounts}{more}</INVPOS></{tag}>"


def security(tag, number, name, ticker="", terms=""):
    return (
        f"<{tag}><SECINFO>{secid(number)}<SECNAME>{name}<TICKER>{ticker}</SECINFO>{terms}</{tag}>"
    )


def account(positions, cash=0, margin=0, number="1"):
    return (
        "<INVSTMTRS><DTASOF>20240328160000.000[-5:EST]<CURDEF>USD"
        f"<INVACCTFROM><ACCTID>{number}</INVACCTFROM><INVPOSLIST>{positions}</INVPOSLIST>"
        f"<INVBAL><AVAILCASH>{cash}<MARGINBALANCE>{margin}<SHORTBALANCE>77</INVBAL></INVSTMTRS>"
    )


CALL = "<OPTTYPE>CALL<STRIKEPRICE>82.5<DTEXPIRE>20240621<SHPERCTRCT>100" + secid("999000101")
BOND = "<PARVALUE>1000<DEBTTYPE>COUPON<COUPONRT>0.125<COUPONFREQ>ANNUAL<DTMAT>20300215"
SECURITIES = (
    security("STOCKINFO", "999000101", "Alpha & Sons &amp; Cash", "AAA")
    + security("MFINFO", "999000202", "Settlement fund", "QQQXX")
    + security("OPTINFO", "999000303", "A call", terms=CALL)
    + security("DEBTINFO", "999000404", "Beta Rail", terms=BOND)
)
SHARES = position("POSSTOCK", "999000101", 10, 80, "+00000800.00")


def statement(accounts):
    lists = f"<SECLISTMSGSRSV1><SECLIST>{SECURITIES}</SECLIST></SECLISTMSGSRSV1>"
    return f"OFXHEADER:100\nDATA:OFXSGML\n\n<OFX>{accounts}{lists}</OFX>\n"


def as_xml(text):
    body = re.sub(r"<(\w+)>([^<]+)", r"<\1>\2</\1>", text[text.index("<OFX>") :])
    body = body.replace("<TICKER></SEC", "<TICKER/></SEC").replace("Beta Rail", "<![CDATA[B<R]]>")
    return f'<?xml version="1.0"?>\n<?OFX OFXHEADER="200" VERSION="220"?>\n<!-- A note -->{body}'


@pytest.mark.parametrize("form", [str, as_xml])
def test_shares_options_bonds_and_balances_are_held(load, form):
    others = position("POSOPT", "999000303", 2, "1,9", 380, "SHORT")
    others += position("POSDEBT", "999000404", 5000, 80, 4000)
    book = load(form(statement(account(SHARES + others, 12.5, -300))), "download.qfx")
    assert held(book, "type", "currency") == [
        ("AAA", 10, "stock", "USD"),
        ("AAA", -2, "call", "USD"),
        ("999000404", 5000, "bond", "USD"),
        ("Cash", 12.5, "cash", "USD"),
        ("Margin balance", -300, "cash", "USD"),
    ]
    _, call, bond, *_ = book.positions
    assert (call.strike, call.expiry, call.price) == (82.5, date(2024, 6, 21), 1.9)
    assert call.style == "american"
    assert (bond.coupon, bond.expiry, bond.frequency) == (0.00125, date(2030, 2, 15), 1)
    assert (book.export.vendor, book.export.written.readings) == ("OFX", (date(2024, 3, 28),))


@pytest.mark.parametrize(("units", "side"), [(10, "SHORT"), (-10, "SHORT"), (-10, "LONG")])
def test_a_short_is_short_with_or_without_its_sign(load, units, side):
    short = position("POSSTOCK", "999000101", units, 80, units * 80, side)
    assert held(load(statement(account(short)))) == [("AAA", -10)]


@pytest.mark.parametrize(("units", "price"), [(5000, 80), (50, 80), (5, 80), (5, 800), (5000, 0.8)])
def test_a_bonds_value_tells_what_its_units_count(load, units, price):
    book = load(statement(account(position("POSDEBT", "999000404", units, price, 4010))))
    assert held(book, "price") == [("999000404", 5000, 80)]


def test_cash_that_is_also_listed_as_a_fund_counts_once(load):
    fund = position("POSMF", "999000202", 250, 1, 250)
    assert held(load(statement(account(fund, 250))), "type") == [("QQQXX", 250, "cash")]
    assert len(load(statement(account(fund, 40))).positions) == 2


def test_each_account_is_a_sub_book(load):
    book = load(statement(account(SHARES, number="007") + account(SHARES, number="8")))
    assert held(book, "book") == [("AAA", 10, "007"), ("AAA", 10, "8")]


@pytest.mark.parametrize(("tag", "value"), [("CURRENCY", 800), ("ORIGCURRENCY", 640)])
def test_a_foreign_holding_keeps_its_currency(load, tag, value):
    currency = f"<{tag}><CURRATE>1.25<CURSYM>EUR</{tag}>"
    book = load(statement(account(position("POSSTOCK", "999000101", 10, 80, 800, more=currency))))
    assert held(book, "currency") == [("AAA", 10, "EUR")]
    assert book.export.values.amounts == {1: value}


def test_a_security_with_no_ticker_goes_by_its_number(load):
    text = statement(account(SHARES.replace("999000101", "999000909")))
    assert held(load(text)) == [("999000909", 10)]
    assert held(load(text, identifiers={"999000909": "BBB"})) == [("BBB", 10)]


def test_an_option_with_no_terms_is_not_held_as_shares(load):
    assert load(statement(account(position("POSOPT", "999000909", 1, 2, 200)))).problems


def test_units_of_an_option_that_may_be_shares_get_a_warning(load):
    book = load(statement(account(position("POSOPT", "999000303", 200, 1.9, 380))))
    assert "option-quantity" in codes(book)


WHOLE = statement(account(SHARES))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WHOLE[:-40], "unfinished"),
        (WHOLE + WHOLE, "several OFX documents"),
        (WHOLE.replace("</POSSTOCK>", ""), "not a whole position"),
        (WHOLE.replace("<UNITS>10", "<UNITS>ten"), "'ten' under UNITS"),
        (WHOLE.replace("INVPOSLIST", "INVTRANLIST"), "lists no positions"),
        (statement(account("")), "no positions and no cash"),
        (statement("<STATUS><SEVERITY>ERROR<MESSAGE>Signon invalid</STATUS>"), "Signon invalid"),
        (statement("<A>" * 99 + "</A>" * 99), "nest too deeply"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_statement_that_is_not_whole_is_refused(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


def test_a_declared_entity_is_not_expanded(load):
    declared = '?>\n<!DOCTYPE OFX [<!ENTITY own "BBB">]>\n<!--'
    text = as_xml(WHOLE).replace("?>\n<!--", declared).replace(">AAA<", ">&own;<")
    assert "BBB" not in str(load(text).entries)
