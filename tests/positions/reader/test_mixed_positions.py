from datetime import date

import pandas as pd
import pytest

from tests.helpers import cli, write_configs
from varengine import DataConfig, InputError
from varengine.base.findings import notes_of, warnings_of
from varengine.instruments.registry import TYPES
from varengine.positions.portfolio import describe, load_portfolio
from varengine.positions.reader.columns import HEADERS, TYPE_WORDS


@pytest.fixture
def read(tmp_path):
    def load(text, **more):
        path = tmp_path / ("book.csv" if isinstance(text, str) else "book.xlsx")
        if isinstance(text, str):
            path.write_text(text)
        else:
            pd.DataFrame(text).to_excel(path, index=False)
        return load_portfolio(DataConfig.load({"positions": str(path), **more}))

    return load


def given(portfolio):
    assert not portfolio.problems
    return [
        position.model_dump(exclude_defaults=True) | {"type": position.type}
        for position in portfolio.positions
    ]


def listed(*positions):
    return load_portfolio(DataConfig.load({"positions": list(positions)})).positions


FUND = """\
Type,Symbol,Qty,Notional,Ccy,Price,Coupon (%),Maturity,Strike,Multiplier,Spread,Sector
Equity,KO,100,,,n/a yet,0,,,1,wide,Staples
Put,KO,-2,,,,,2027-06-18,60,100,,
Cash,,5000,,EUR,,,,,,,
Futures,ES,3,,,,,2026-06-19,,50,,
Future,CL,,-250000,,,,,,,,
FX Forward,,,-5000,EUR,,,6M,,,,
Treasury,,,1000000,USD,99.5,0.125,2030-05-15,,,,
Corporate Bond,ACME 31,200000,,USD,,4.5,2031-02-15,,,BAA10,
Bond,,,300000,USD,,par,10Y,,,120bp,
"""


def test_one_file_holds_every_type(read):
    bond = {"type": "bond", "currency": "USD"}
    put = {"strike": 60, "expiry": date(2027, 6, 18), "multiplier": 100, "implied_vol": 0.3}
    es = {"multiplier": 50, "expiry": date(2026, 6, 19)}
    acme = {"coupon": 0.045, "expiry": date(2031, 2, 15), "spread": "BAA10"}
    assert given(read(FUND, option_config={"implied_vol": 0.3})) == [
        {"type": "stock", "ticker": "KO", "quantity": 100, "sector": "Staples"},
        {"type": "put", "ticker": "KO", "quantity": -2, **put},
        {"type": "cash", "quantity": 5000, "currency": "EUR"},
        {"type": "future", "ticker": "ES", "quantity": 3, **es},
        {"type": "future", "ticker": "CL", "value": -250_000},
        {"type": "fx_forward", "quantity": -5000, "currency": "EUR", "maturity": 0.5},
        bond | {"quantity": 1e6, "price": 99.5, "coupon": 0.00125, "expiry": date(2030, 5, 15)},
        bond | {"ticker": "ACME 31", "quantity": 2e5, **acme},
        bond | {"quantity": 3e5, "coupon": "par", "maturity": 10, "spread": pytest.approx(0.012)},
    ]


@pytest.mark.parametrize("name", TYPES)
def test_every_type_and_term_can_be_named(name):
    assert TYPE_WORDS[name.replace("_", "")] == name
    for key, term in TYPES[name].in_files.terms.items():
        assert (term.field or key) in TYPES[name].model_fields
        assert key.replace("_", "") in HEADERS[key] or term.field
        DataConfig.load({"positions": "book.csv", "positions_columns": {key: None}})


def test_a_file_of_bonds_needs_no_ticker_and_no_type(read):
    found = read("cusip,coupon,maturity,price,Face (000s)\n91282CKH3,0.045,2026-03-31,100.25,5\n")
    terms = {"coupon": 0.045, "expiry": date(2026, 3, 31), "price": 100.25}
    assert given(found) == [{"type": "bond", "ticker": "91282CKH3", "quantity": 5000, **terms}]
    assert "row 2: read as type bond" in " ".join(notes_of(found.findings))


def test_a_summary_by_asset_class_is_not_taken_for_the_positions(read):
    found = read("Asset class,Value\nEquity,900\n\nSymbol,Shares\nKO,12\n")
    assert given(found) == [{"type": "stock", "ticker": "KO", "quantity": 12}]


def test_columns_of_other_types_mean_nothing_to_a_stock(read):
    found = read("Symbol;Shares;Price;Coupon;Par value;Frequency\nKO;12;1,234;junk;0.01;Q\n")
    assert given(found) == [{"type": "stock", "ticker": "KO", "quantity": 12}]
    assert "Not read: Price, Coupon, Par value and Frequency" in notes_of(found.findings)[0]


@pytest.mark.parametrize("title", ["Curve", "Sector", "Description"])
def test_sides_under_a_known_header_are_still_asked_about(title, read):
    with pytest.raises(InputError, match="which positions are short"):
        read(f"Symbol,Shares,{title}\nKO,12,Long\nPEP,5,Short\n")


def bonds(title, cells):
    key = "" if title.startswith("Coupon") else "Coupon,"
    rows = (f"Bond,100,5,{'4%,' * bool(key)}{cell}\n" for cell in cells.split())
    return f"Type,Face,Maturity,{key}{title}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("Coupon", "4.5 0.125 0", [0.045, 0.00125, 0]),
        ("Coupon", "0.045 0.00125", [0.045, 0.00125]),
        ("Coupon", "0.25 0.125", [0.0025, 0.00125]),
        ("Coupon", "4.5% 0.125% 30%", [0.045, 0.00125, 0.3]),
        ("Coupon", "4.5% 3", [0.045, 0.03]),
        ("Coupon (%)", "0.125", [0.00125]),
        ("Spread (bp)", "120 0.5 1%", [0.012, 0.00005, 0.01]),
        ("Spread %", "1.2 0.05", [0.012, 0.0005]),
        ("Spread", "0.012 85bps 1.5%", [0.012, 0.0085, 0.015]),
    ],
)
def test_the_units_of_rates(title, cells, expected, read):
    found = read(bonds(title, cells))
    assert [p[title[:6].lower()] for p in given(found)] == pytest.approx(expected)
    assert not warnings_of(found.findings)


@pytest.mark.parametrize(
    ("title", "cells", "cause"),
    [
        ("Coupon", "0.125", "0.125 could be a percentage or a fraction"),
        ("Coupon (%)", "0.045", "0.045 could be a percentage or a fraction"),
        ("Coupon", "4.5 0.045", "0.045 looks like a fraction, in a column of percentages"),
        ("Coupon", "four", "must be a fraction"),
        ("Spread", "120", "a column with no unit"),
        ("Spread", "0.35", "a column with no unit"),
    ],
)
def test_a_rate_whose_unit_cannot_be_told_is_refused(title, cells, cause, read):
    (problem,) = read(bonds(title, cells)).problems
    assert cause in problem


def test_a_high_coupon_among_fractions_is_doubted(read):
    assert (
        "0.125 in row 3 is read as 12.5%"
        in warnings_of(read(bonds("Coupon", "0.045 0.125")).findings)[0]
    )


def test_a_workbook_keeps_percentages_as_fractions_and_mixes_dates_with_years(read):
    found = read(
        {"Face": [1, 2], "Coupon (%)": [0.045, 0.02], "Maturity": [pd.Timestamp("2030-05-15"), 7]}
    )
    assert [(p.coupon, p.expiry, p.maturity) for p in found.positions] == [
        (0.045, date(2030, 5, 15), None),
        (0.02, None, 7),
    ]


def test_a_maturity_may_be_a_spreadsheets_number_of_a_day(read):
    (bond,) = read("Face,Coupon,Maturity\n1,4,46556\n").positions
    assert bond.expiry == date(2027, 6, 18)


@pytest.mark.parametrize("title", ["Maturity", "Maturity date"])
def test_a_bonds_maturity_may_stand_beside_the_options_expiry(title, read):
    (bond,) = read(f"Type,Qty,Coupon,Expiry,{title}\nBond,9,4,,2030-05-15\n").positions
    assert bond.expiry == date(2030, 5, 15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Symbol,Qty,Type\nKO,1,Warrant", "must be stock, call, put, cash, future, fx_forward"),
        ("Symbol,Market value,Type\nES,120,Future", "does not say how large a future is"),
        ("Symbol,Qty,Strike\nKO,1,60", "set type to call or put"),
        ("Symbol,Qty,Multiplier\nES,1,50", "ES has multiplier"),
        ("Symbol,Qty,Strike,Expiry,Coupon\nKO,1,60,2030-01-18,0", "KO has strike"),
        ("Qty,Par value,Coupon,Maturity\n10,1000,4,5", "1,000 under Par value, but 10 under Qty"),
        ("Qty,Value,Coupon,Maturity\n10,9950,4,5", "cannot be its whole face amount"),
        ("Type,Notional (USD),Ccy,Tenor\nFwd,9,EUR,1", "is in USD, but its currency is EUR"),
        ("Type,Qty\nCash,5\nCash,lots", "'lots' is not a number"),
        ("Symbol,Qty,Type,Ccy\nEUR,5,Cash,USD", "EUR is cash, but its currency is USD"),
        ("Symbol,Qty,Type\nBIL,5,Cash equivalent", "BIL may be a security"),
        ("Symbol,Qty,Type\nKO,1,Stock\nNOK,5,Cash", "NOK may be a security"),
        ("Symbol,Qty,Type\nKO,1,Stock\nTotal cash,5,Cash", "Total cash may be a security"),
        ("Symbol,Qty,Type\nCoca Cola,1,Stock\nGeneral Motors,5,Cash", "may be a security"),
        ("Description,Qty,Type\nApple Inc,5,Cash", "Apple Inc may be a security"),
        ("Symbol,Description,Qty,Type\nKO,,1,Cash\n,Apple,5,Cash", "Apple may be a security"),
        ("Symbol,Qty,Price,Type\n,5,61.2,Cash", "at 61.2 each"),
    ],
)
def test_a_row_that_could_be_misread_is_refused(text, cause, read):
    (problem,) = read(text + "\n").problems
    assert cause in problem


@pytest.mark.parametrize("other", ["Cash", "Margin", "Stock", "ETF"])
@pytest.mark.parametrize("account", ["Cash", "Margin"])
@pytest.mark.parametrize("ticker", ["KO", "BRK B", "CASH.TO", "KO US Equity"])
def test_the_type_of_an_account_does_not_turn_a_stock_into_cash(ticker, account, other, read):
    found = given(read(f"Symbol,Shares,Type\n{ticker},12,{account}\nPEP,5,{other}\n"))
    assert [(p["type"], p["quantity"]) for p in found] == [("stock", 12), ("stock", 5)]


@pytest.mark.parametrize("row", ["COP,9,,Cash", "NOK,9,,Cash", "CASH,9,71.5,Cash", "USD,9,45,Cash"])
def test_stocks_whose_tickers_look_like_money_stay_stocks(row, read):
    assert read(f"Symbol,Shares,Price,Type\n{row}\nKO,1,60,Margin\n").positions[0].type == "stock"


@pytest.mark.parametrize("other", ["Cash", "Margin", "Stock"])
@pytest.mark.parametrize(
    ("label", "currency"),
    [
        ("", None),
        ("CASH", None),
        ("Cash & equivalents", None),
        ("FDIC sweep", None),
        ("EUR", "EUR"),
        ("EUR cash", "EUR"),
        ("NOK cash", "NOK"),
        ("US Dollar", "USD"),
    ],
)
def test_plain_cash_is_cash(label, currency, other, read):
    stock, cash = read(f"Symbol,Qty,Type\nKO,1,{other}\n{label},500,Cash\n").positions
    assert (stock.type, cash.type, cash.quantity, cash.currency) == ("stock", "cash", 500, currency)


@pytest.mark.parametrize("row", ["Payroll float,9,,Cash", "ACC1,9,1.00,Cash", "EUR,9,1.08,Cash"])
def test_among_real_types_cash_may_have_any_name(row, read):
    assert read(f"Symbol,Qty,Price,Type\n{row}\nKO,1,60,Stock\n").positions[0].type == "cash"


def test_an_amount_of_cash_keeps_its_currency_sign(read):
    assert read("Type,Qty\nCash,EUR 500\n").positions[0].currency == "EUR"


def test_the_value_of_foreign_cash_is_in_the_base_currency_with_a_warning(read):
    found = read("Type,Amount,Currency\nCash,500,EUR\n", base_currency="USD")
    assert given(found) == [{"type": "cash", "value": 500, "currency": "EUR"}]
    assert "the value of EUR cash is taken to be in USD" in warnings_of(found.findings)[0]


def test_futures_in_an_unread_column_are_pointed_out(read):
    found = read("Symbol,Qty,Product\nKO,1,Stock\nES,2,Future\n")
    assert '{"type": "Product"}' in warnings_of(found.findings)[0]


def test_an_effective_date_beside_coupons_is_not_taken_for_dated_holdings(read):
    with pytest.raises(InputError, match="positions_columns"):
        read("Face,Coupon,Maturity,Effective date\n1,4,5,2020-01-15\n1,3,7,2021-03-15\n")


@pytest.mark.parametrize(
    ("position", "cause"),
    [
        ({"type": "bond", "quantity": 1, "coupon": 4.5, "maturity": 5}, r"Did you mean 0\.045"),
        ({"type": "warrant", "ticker": "KO", "quantity": 1}, "cash, future, fx_forward"),
        ({"ticker": "KO", "quantity": 1, "coupon": 0.04}, "coupon"),
    ],
)
def test_a_list_is_strict(position, cause):
    with pytest.raises(InputError, match=cause):
        listed(position)


KO = {"ticker": "KO", "quantity": 1}
CASH = {"type": "cash", "value": 1}
ES = {"type": "future", "ticker": "ES", "value": -1}
PUT = KO | {"type": "put", "moneyness": 1, "maturity": 1, "implied_vol": 0.2}
BOND = {"type": "bond", "quantity": 1, "coupon": "par", "maturity": 5}


@pytest.mark.parametrize(
    ("positions", "name"),
    [
        ([KO, PUT], "Long KO with puts"),
        ([PUT], "Long puts on KO"),
        ([ES], "Short futures on ES"),
        ([KO, CASH, ES, BOND], "Long KO with bonds, cash and futures"),
        ([CASH, BOND], "Book of bonds and cash"),
    ],
)
def test_any_mix_has_a_name(positions, name):
    assert describe(listed(*positions)) == name


@pytest.mark.parametrize(
    "positions", ["../book.csv", [{"type": "future", "ticker": "KO", "quantity": 1}]]
)
def test_a_future_that_is_not_well_known_needs_its_multiplier(positions, tmp_path):
    (tmp_path / "book.csv").write_text("Symbol,Qty,Type\nKO,1,Future\n")
    result = cli("check", *write_configs(tmp_path, {"positions": positions}))
    assert result.exit_code == 2
    assert "no multiplier" in " ".join(result.stderr.split())
