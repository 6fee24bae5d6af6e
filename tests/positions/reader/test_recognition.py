"""A file is read by the layout or the vendor that recognises it, and by no other's rules."""

import pytest

from tests.helpers import cli, write_configs
from tests.pinned import ROOT
from varengine import InputError
from varengine.positions.data_config import DataConfig
from varengine.positions.exports.export import read_export


def export_of(path, text=None):
    if text:
        path.write_text(text, encoding="utf-8")
    return read_export(path, DataConfig.model_validate({"positions": str(path)}))


def sizes(entries):
    assert [entry.problem for entry in entries if entry.problem] == []
    return [(p.type, p.quantity or p.value) for p in (entry.position for entry in entries)]


@pytest.mark.parametrize(
    ("file", "vendor"),
    [
        ("account_type_fidelity_2021.csv", "Fidelity"),
        ("option_symbol_fidelity.csv", "Fidelity"),
        ("cash_and_total_rows_schwab.csv", "Schwab"),
        ("grouped_rows_thinkorswim.csv", "thinkorswim"),
        ("several_tables_vanguard.csv", "Vanguard"),
        ("option_symbol_tastytrade.csv", "tastytrade"),
        ("unknown_headers_degiro.csv", "DEGIRO"),
        ("market_currency_ishares_us.csv", "iShares"),
        ("excel_formats_percent_model.xlsx", None),
    ],
)
def test_each_export_names_its_vendor(file, vendor):
    assert export_of(ROOT / "tests/fixtures/exports" / file).vendor == vendor


def test_check_names_the_vendor(tmp_path):
    text = "Symbol,Qty #,Price Paid $,Total Gain $\nKO,10,50,130\n01/15/2021,10,50,130\n"
    (tmp_path / "book.csv").write_text(text)
    result = cli("check", *write_configs(tmp_path, {"positions": "../book.csv"}))
    assert "book.csv: E*TRADE" in " ".join(result.stdout.split())
    assert "Positions: 1\n" in result.stdout


@pytest.mark.parametrize("ticker", ["CORE**", "Futures Cash", "01/15/2021", "BP ADJUSTMENT"])
def test_a_vendors_rule_does_not_run_on_a_plain_file(tmp_path, ticker):
    export = export_of(tmp_path / "a.csv", f"Symbol,Quantity,Value\nKO,1,60\n{ticker},,500\n")
    assert (export.vendor, sizes(export.entries)) == (None, [("stock", 1), ("stock", 500)])


STATEMENT = """Account Type,Account,Beginning mkt Value,Change in Investment,Ending mkt Value
Individual,Z00000001,900,10,910

Symbol/CUSIP,Description,Quantity,Price,Beginning Value,Ending Value,Cost Basis
,

Z00000001
Stocks
KO,COCA COLA CO,10.000,60.00,590.00,600.00,500.00
Subtotal of Stocks,,,,,600.00,500.00,,,

Z00000001
Core Account
QZZZQ,FDIC INSURED DEPOSIT,310.00,1.00,310.00,310.00,not applicable
Subtotal of Core Account,,,,,310.00,

230000002
Mutual Funds
FNCMX,NASDAQ COMPOSITE INDEX,2.5,100.00,240.00,250.00,200.00
"""


@pytest.mark.parametrize("separator", ",;\t")
def test_fidelitys_statement_holds_no_account_number_or_subtotal(tmp_path, separator):
    export = export_of(tmp_path / "a.csv", STATEMENT.replace(",", separator))
    assert sizes(export.entries) == [("stock", 10), ("cash", 310), ("stock", 2.5)]
    assert list(export.values.amounts.values()) == [600, 310, 250]


def test_degiros_older_file_has_the_currency_before_the_local_value(tmp_path):
    export = export_of(
        tmp_path / "a.csv",
        "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,Waarde in EUR\n"
        'CASH & CASH FUND & FTX CASH (EUR),,,,EUR 12.50,"12,50"\n'
        'AAA INC,AAA,10,"80,00",USD 800.00,"740,74"\n',
    )
    assert sizes(export.entries) == [("cash", 12.5), ("stock", 10)]
    assert [entry.position.currency for entry in export.entries] == ["EUR", "USD"]


def test_futures_that_schwab_does_not_list_are_not_skipped(tmp_path):
    text = "Symbol,Qty (Quantity),Value\nKO,1,$60\nFutures Positions Market Value,--,$900\n"
    assert export_of(tmp_path / "a.csv", text).entries[1].ticker.startswith("Futures Positions")


OWN = {
    "name": "Our custodian",
    "headers": ["Papier", "Frei"],
    "columns": {"ticker": "Papier", "quantity": {"sum": ["Frei", "Pfand"], "unit": "thousands"}},
    "rows": [
        {"column": "Art", "matches": "Geld", "kind": "cash"},
        {"column": "Art", "matches": "Leer.*", "kind": "short"},
        {"column": "Art", "matches": "Info", "kind": "skip"},
    ],
}
FILE = "Papier,Frei,Pfand,Art\nKO,1,2,\nPEP,,4,Leerverkauf\nHinweis,9,,info\nKonto,5,,Geld\n"


def by_layout(path, text, layout):
    path.write_text(text)
    config = DataConfig.model_validate({"positions": str(path), "layouts": [layout]})
    export = read_export(path, config)
    return export.vendor, sizes(export.entries)


def test_a_layout_maps_columns_and_kinds_of_row(tmp_path):
    held = [("stock", 3000), ("stock", -4000), ("cash", 5000)]
    assert by_layout(tmp_path / "a.csv", FILE, OWN) == ("Our custodian", held)


def test_a_users_layout_comes_before_a_vendors(tmp_path):
    layout = {"name": "Mine", "headers": ["Symbol"], "columns": {"quantity": "Vested"}}
    text = "Symbol,Qty (Quantity),Vested\nKO,10,4\n"
    assert by_layout(tmp_path / "a.csv", text, layout) == ("Mine", [("stock", 4)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [(FILE.replace("Pfand", "Lombard"), "names Pfand"), (FILE.replace(",2,", ",two,"), "'two'")],
)
def test_no_part_of_a_sum_is_dropped_in_silence(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        by_layout(tmp_path / "a.csv", text, OWN)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Price Paid $,Total Gain $,Value $\nKO,10,50,130,630\nMSBNK,,,,774",
        "Name,Product Type,Symbol,CUSIP,Last ($),Quantity,Market Value ($)\n"
        "COCA COLA,Stocks / Options,KO,191216100,63,10,630\n"
        'BANK DEPOSIT PROGRAM | A BANK NA,"Cash, MMF and BDP",ABNK,-,-,-,774',
        "Account Name,Symbol,Quantity,Current Value,Total Gain/Loss Dollar\n"
        "IRA,KO,10,$630,$1\nIRA,CORE**,,$774,",
        "Description,Symbol,Qty (Quantity),Mkt Val (Market Value)\nCOCA COLA,KO,10,$630\n"
        "--,Futures Cash,--,$774\n--,Futures Positions Market Value,--,$0.00",
        "Asset Class,Asset Strategy,Ticker,Quantity,Price\nEquity,US,KO,10,63\n"
        "Fixed Income & Cash,Cash,QACDS,774,1",
        "Product,Symbol/ISIN,Amount,Closing,Local value,Value in EUR,My note\n"
        "COCA-COLA,KO,10,63,USD 630,580,keep\nCASH & CASH FUND & FTX CASH (EUR),,,,EUR 774,774,",
        "Libellé;Ticker;Quantité;Valeur\nCoca-Cola;KO;10;630\nSolde espèces;;;774\nTotal;;;1404",
        "Bezeichnung;Symbol;Anzahl;Wert\nCoca-Cola;KO;10;630\nVerrechnungskonto;;;774",
    ],
)
def test_cash_is_found_in_a_files_own_words(tmp_path, text):
    assert sizes(export_of(tmp_path / "a.csv", text).entries) == [("stock", 10), ("cash", 774)]


def test_common_headers_alone_name_no_vendor(tmp_path):
    text = "Symbol,Name,Quantity,Current price,Market Value,Currency\nKO,Coca-Cola,10,63,630,USD"
    assert export_of(tmp_path / "a.csv", text).vendor is None


def test_a_file_with_no_table_is_pointed_to_layouts(tmp_path):
    with pytest.raises(InputError, match=r"no table was found.*layouts\.md"):
        export_of(tmp_path / "a.csv", "Tunnus;Kpl\nKO;10")


def test_a_layouts_columns_are_read_and_no_vendors_groups_are(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        "Instrument,Nimi,Suunta,Qty,Mark,Days\nKO,Coke,Pitka,10,,\nPEP,Pepsi,Pitka,5,9,"
    )
    layout = {
        "columns": {"ticker": "Instrument", "label": "Nimi"},
        "rows": [{"column": "Suunta", "matches": "Lyhyt", "kind": "short"}],
    }
    found = read_export(
        path, DataConfig.model_validate({"positions": str(path), "layouts": layout})
    )
    assert [entry.position.ticker for entry in found.entries] == ["KO", "PEP"]
    assert any("Not read: Mark and Days." in str(one) for one in found.findings)


@pytest.mark.parametrize(
    ("row", "priced", "strike"),
    [
        ("AAA240621C85000,", False, None),
        ("AAA240621C5000,", True, None),
        ("AAA240621C85000.0,", True, 85000),
        ("AAA240621C85000,AAA 06/21/2024 85000 C", True, 85000),
        ("BKNG240621C4000,", False, 4000),
        ("NDX240621C18000,", False, 18000),
    ],
)
def test_a_strike_that_may_be_in_thousandths_is_asked_about(tmp_path, row, priced, strike):
    path = tmp_path / "a.csv"
    path.write_text(f"Symbol,Description,Quantity\n{row},1")
    (tmp_path / "p.csv").write_text("Date,AAA\n2024-03-27,5.1\n2024-03-28,5.2")
    prices = {"history_file": str(tmp_path / "p.csv")} if priced else {}
    config = DataConfig.model_validate({"positions": str(path), **prices})
    (entry,) = read_export(path, config).entries
    if strike:
        assert entry.position.strike == strike
    else:
        assert "the strike may be" in entry.problem


@pytest.mark.parametrize("sides", ["Achat Vente", "Kauf Verkauf", "Larga Corta", "Köp Sälj"])
def test_a_side_in_another_language_is_not_passed_over(tmp_path, sides):
    path = tmp_path / "a.csv"
    with pytest.raises(InputError, match="Sens seems to say which positions are short"):
        export_of(path, "Ticker;Sens;Quantity\nKO;{};10\nPEP;{};20".format(*sides.split()))
    config = {"positions": str(path), "positions_columns": {"side": "Sens"}}
    found = read_export(path, DataConfig.model_validate(config))
    assert sizes(found.entries) == [("stock", 10), ("stock", -20)]


def test_the_unsigned_total_of_a_section_of_shorts_is_skipped(tmp_path):
    text = (
        "Symbol,Quantity,Value\nKO,10,630\nShort Positions,,\nPEP,20,1000\n"
        "Total Short Positions,,1000\nCash,,50"
    )
    found = export_of(tmp_path / "a.csv", text)
    assert sizes(found.entries) == [("stock", 10), ("stock", -20), ("cash", 50)]
