"""Avanza's positions, with made-up holdings."""

from tests.positions.vendors.books import held

POSITIONS = """\ufeffNamn;Kortnamn;Volym;Marknadsvärde;GAV (SEK);GAV;Valuta;Land;ISIN;Marknad;Typ
Eta B;ETA B;1200;48000,00;31,10;31,10;SEK;SE;SE0000000001;XSTO;STOCK
Alpha;AAA;3;2520,00;700,00;70,00;USD;US;US0000000002;XNAS;EXCHANGE_TRADED_FUND
Phi Global;Phi Global;12,345;2469,00;190,00;190,00;SEK;SE;SE0000000003;FUND;FUND
"""


def test_shares_and_funds_are_held_in_their_own_currencies(load):
    book = load(POSITIONS, base_currency="SEK", identifiers={"SE0000000003": "FFF"})
    assert book.export.vendor == "Avanza"
    assert held(book, "currency") == [
        ("ETA B", 1200, "SEK"),
        ("AAA", 3, "USD"),
        ("FFF", 12.345, "SEK"),
    ]


def test_a_warrant_does_not_pass_for_a_share(load):
    [problem] = load(POSITIONS.replace("EXCHANGE_TRADED_FUND", "WARRANT")).problems
    assert "row 3: the type is WARRANT" in problem
