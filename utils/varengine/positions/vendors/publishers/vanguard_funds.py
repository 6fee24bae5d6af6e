"""The holdings of Vanguard's bond funds, as its web site lists them."""

import re
from collections import Counter
from functools import partial

from varengine.positions.funds.cells import FundCells
from varengine.positions.funds.debt import ListedDebt, is_emerging
from varengine.positions.funds.fund import Fields, Fund, FundRow, Unfit
from varengine.positions.symbols.bond_names import kind_by_name
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.table import Table
from varengine.tables.words import squeeze

_ISSUERS = {
    "government": r"^(?:UNITED STATES|U\.?S\.?) TREAS",
    "agency": r"FANNIE|FREDDIE|GINNIE|FEDERAL (?:HOME|FARM|NATIONAL)|TENNESSEE VALLEY|\bU?MBS\b",
    "securitised": r"\b(?:TRUST|CLO|LTD|LLC)\b.*\b(?:19|20)\d\d-|\b(?:19|20)\d\d-[A-Z0-9]+\b"
    r"|(?:MORTGAGE|RECEIVABLES|OWNER|MASTER|ISSUANCE|LEASE) TRUST",
    "municipal": r"\b(?:GO|REVENUE|SCHOOL DISTRICT|COUNTY)\b|^(?:STATE|CITY) OF\b",
}
_DOLLAR_PRICES = (0.2, 1.6)
"""The value of one of face, between which a bond can be in dollars."""


class VanguardFunds(Vendor):
    name = "Vanguard"
    fund_headers = ("cusip holdingname category quantity coupon offund marketvalue maturitydate",)

    def fund(self, table: Table, reading: Reading) -> Fund:
        return _VanguardHoldings(table, reading).fund()


class _VanguardHoldings:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.cells = table, FundCells(table, reading.decimal, reading.date_order)
        self.rows = self.cells.rows()
        days = {self.cells.text("asof", row) for row in self.rows} - {""}
        self.titles = [f"As of {day}" for day in days]
        self.day = reading.day_in(self.titles)
        homes = Counter(self._has_us_number(row) for row in self.rows)
        self.domestic = homes[True] > 2 * homes[False]

    def fund(self) -> Fund:
        numbers = self.table.row_numbers.tolist()
        rows = [FundRow(numbers[row]).read(partial(self._legs, row)) for row in self.rows]
        nav = sum(row.value or 0.0 for row in rows)
        publisher = "a Vanguard fund's holdings"
        fund = Fund(self.table.source, publisher, rows, "USD", self.titles)
        return fund._replace(nav=nav if nav > 0 else None, findings=self.table.findings)

    def _has_us_number(self, row: int) -> bool:
        return self.cells.text("isin", row)[:2] in ("US", "")

    def _legs(self, row: int, held: FundRow) -> list[Fields]:
        cells, category = self.cells, squeeze(self.cells.text("category", row))
        held.name = cells.text("holdingname", row)
        held.aliases = (held.name, *(cells.text(key, row) for key in ("cusip", "isin", "sedol")))
        held.value = cells.required("marketvalue", row)
        ticker = cells.text("ticker", row)
        if category == "equity" and ticker:
            return [
                {"type": "stock", "ticker": ticker, "quantity": cells.required("quantity", row)}
            ]
        if category not in ("fixedincome", "shorttermreserves"):
            raise Unfit(f"a holding under {category or 'no category'}, with too few terms")
        if category == "shorttermreserves" and not cells.text("isin", row):
            foreign = re.fullmatch("[A-Z]{3}", ticker) and not cells.text("cusip", row)
            return [{"type": "cash", "currency": ticker if foreign else "USD", "value": held.value}]
        return [self._debt(row, held, ticker).fields(held, self.day)]

    def _debt(self, row: int, held: FundRow, ticker: str) -> ListedDebt:
        cells, name = self.cells, held.name.upper()
        issuer = next((k for k, words in _ISSUERS.items() if re.search(words, name)), "corporate")
        face, worth = cells.required("quantity", row), cells.required("marketvalue", row)
        kind = "linker" if ticker == "TII" else kind_by_name(name)
        if issuer == "corporate" and re.search("GOVERNMENT|REPUBLIC", name):
            issuer = "emerging" if self.domestic else "government"
        elif issuer == "corporate" and is_emerging(cells.text("isin", row)[:2].replace("XS", "")):
            issuer = "emerging"
        percent = cells.number("coupon", row)
        debt = ListedDebt(
            held.name,
            kind or ("pool" if issuer == "securitised" else None),
            issuer,
            "USD",
            face,
            worth,
            0.0 if percent is None and re.search("BILL|STRIP", name) else percent,
            cells.day("maturitydate", row),
        )
        low, high = (abs(bound * face) for bound in _DOLLAR_PRICES)
        if not self._has_us_number(row) and not (self.domestic and low < abs(worth) < high):
            debt.currency, debt.worth = _home_currency(cells.text("isin", row)), None
        return debt


def _home_currency(isin: str) -> str:
    """The file names no currency, but a bond with a national number is mostly in that nation's."""
    euro = dict.fromkeys(re.findall("..", "DEFRITESNLBEATFIIEPTGRSKSILUEU"), "EUR")
    others = "JPY GBP CAD AUD CHF SEK NOK DKK NZD KRW SGD MXN PLN CZK HUF ILS MYR THB IDR CNY"
    if code := (euro | {code[:2]: code for code in others.split()}).get(isin[:2]):
        return code
    raise Unfit("a bond whose currency the file does not give")
