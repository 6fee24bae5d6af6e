"""The holdings of iShares' bond funds, as a workbook or a CSV file."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date
from functools import partial

from varengine.positions.funds.cells import FundCells
from varengine.positions.funds.debt import ListedDebt, is_emerging
from varengine.positions.funds.derivatives import bond_future_duration, forward_legs
from varengine.positions.funds.fund import Fields, Fund, FundRow, Unfit
from varengine.positions.symbols.bond_names import kind_by_name
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.table import Table
from varengine.tables.words import squeeze

_ISSUERS = {
    "government": "treasury|treasuries|government$",
    "securitised": "^(?:abs|cmbs|cmo|rmbs|clo)|securiti[sz]ed|assetbacked|nonagency",
    "agency": "agency|agencies|mbs|hybridarm|supranational|sovereign|^government|localauthority",
    "loan": "loan",
}
_POOLS = "passthrough|^mbs|hybridarm|agencyfixedrate"
_MUNICIPAL = re.compile("taxbacked|prerefund|schooldistrict")
_OPTION = re.compile(r"\w{5} (?P<ticker>[A-Z]{1,5}) US (?P<right>[CP]) @ (?P<strike>\d+\.?\d*)")
_SOUND_PRICE = 80
_RESET_YEARS = {"securitised": 0.55}
_QUARTER = 0.3
"""A floater's duration is the time to its reset: a quarter, or up to half a year for a CLO."""
_LEAST_AFTER_RESET = 0.2
"""In years. A floater that is yet to reset runs about a quarter beyond its duration, or more."""


class ISharesBonds(Vendor):
    name = "iShares"
    fund_headers = ("name sector assetclass marketvalue weight parvalue duration maturity coupon",)

    def fund(self, table: Table, reading: Reading) -> Fund:
        return _Holdings(table, reading).fund()


class _Holdings:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.base = table, reading.base_currency
        self.cells = FundCells(table, reading.decimal, reading.date_order)
        self.rows = self.cells.rows()
        self.titles = [" ".join(filter(None, line)) for line in table.head[:-1]]
        self.day = reading.day_in(self.titles)
        self.name = next((t for t in self.titles if re.match("iShares|BlackRock", t)), None)
        self.currency = self._fund_currency()
        sectors = {squeeze(self.cells.text("sector", row)) for row in self.rows}
        self.municipal = "Muni" in (self.name or "") or any(map(_MUNICIPAL.search, sectors))

    def fund(self) -> Fund:
        numbers = self.table.row_numbers.tolist()
        rows = [FundRow(numbers[row]).read(partial(self._legs, row)) for row in self.rows]
        nav = sum(row.value or 0.0 for row in rows)
        publisher = "an iShares bond fund's holdings"
        return Fund(
            self.table.source,
            publisher,
            rows,
            self.currency,
            self.titles,
            self.name,
            nav if nav > 0 else None,
            findings=self.table.findings,
        )

    def _fund_currency(self) -> str:
        text = self.cells.text
        if len(stated := {text("currency", row) for row in self.rows} - {""}) == 1:
            return stated.pop()
        # Only in the fund's own currency is a sum of cash worth its amount.
        for row in self.rows:
            worth, amount = (
                re.sub(r"\D", "", text(h, row))[:4] for h in ("marketvalue", "parvalue")
            )
            if re.fullmatch("[A-Z]{3} CASH", text("name", row)) and worth == amount:
                return text("name", row)[:3]
        own = Counter(text("marketcurrency", row) or text("currency", row) for row in self.rows)
        return next((code for code, _ in own.most_common() if code), self.base or "USD")

    def _own_currency(self, row: int) -> tuple[str, float | None]:
        """With its units for one of the fund's."""
        text, rate = self.cells.text, self.cells.number("fxrate", row)
        cash = re.fullmatch("([A-Z]{3}) CASH", text("name", row))
        code = text("marketcurrency", row) or (cash and cash[1]) or text("currency", row)
        if code and code != self.currency:
            return code, rate or None
        if rate not in (None, 1):
            raise Unfit("a holding in a foreign currency that the file does not name")
        return self.currency, 1.0

    def _legs(self, row: int, held: FundRow) -> list[Fields]:
        cells, kind = self.cells, squeeze(self.cells.text("assetclass", row))
        held.name = cells.text("name", row)
        held.aliases = (held.name, *(cells.text(key, row) for key in ("cusip", "isin", "sedol")))
        held.value = cells.required("marketvalue", row)
        if kind in ("forwards", "fx"):
            return self._forward(row, held)
        if kind == "futures":
            return [self._future(row, held)]
        if kind == "swaps":
            held.notional = cells.number("parvalue", row)
            raise Unfit("a swap whose legs the file does not give")
        if "derivative" in kind or "option" in kind:
            return [self._option(row, held)]
        held.duration = cells.number("duration", row)
        if kind == "equity" and (ticker := cells.text("ticker", row)):
            shares = cells.number("shares", row) or cells.required("parvalue", row)
            code, _ = self._own_currency(row)
            return [{"type": "stock", "ticker": ticker, "quantity": shares, "currency": code}]
        if kind not in ("fixedincome", "cash", "moneymarket", "cashcollateralandmargins"):
            raise Unfit(f"a holding of the class {cells.text('assetclass', row) or 'none'}")
        # Commercial paper and bills are listed as cash too.
        if kind == "fixedincome" or (held.duration and cells.day("maturity", row)):
            fields = self._debt(row, held).fields(held, self.day)
            return [{**fields, "ticker": cells.text("isin", row) or None}]
        code, rate = self._own_currency(row)
        size = {"quantity": held.value * rate} if rate else {"value": held.value}
        return [{"type": "cash", "currency": code, **size}]

    def _debt(self, row: int, held: FundRow) -> ListedDebt:
        cells, (code, rate) = self.cells, self._own_currency(row)
        debt = ListedDebt(
            held.name,
            kind_by_name(held.name),
            self._issuer(row, code),
            code,
            face=cells.required("parvalue", row),
            worth=rate and rate * cells.required("marketvalue", row),
            percent=cells.number("coupon", row),
            expiry=cells.day("maturity", row),
            sector=cells.text("sector", row) or None,
        )
        if debt.kind in (None, "pool", "resetting"):
            debt.kind = self._unmarked_kind(row, debt, held.duration) or debt.kind
        if debt.kind == "linker":
            held.duration = cells.number("realduration", row) or held.duration
        # A foreign bond's Price is in the fund's currency.
        price = cells.number("price", row)
        return _priced(debt, price * rate) if price and rate else debt

    def _issuer(self, row: int, currency: str) -> str:
        sector, country = squeeze(self.cells.text("sector", row)), self.cells.text("location", row)
        issuer = next((k for k, words in _ISSUERS.items() if re.search(words, sector)), "corporate")
        if re.match("TREASURY (?:BILL|NOTE|BOND)", self.cells.text("name", row)):
            return "government"
        if self.municipal or (sector == "localauthority" and country == "United States"):
            return "municipal"
        at_home = issuer == "government" and currency not in ("USD", "EUR")
        return "emerging" if is_emerging(country) and not at_home else issuer

    def _unmarked_kind(self, row: int, debt: ListedDebt, duration: float | None) -> str | None:
        """No column marks a floater or a linker, but their durations and yields show them."""
        number = partial(self.cells.number, row=row)
        if re.search(_POOLS, squeeze(debt.sector or "")):
            return "pool"
        nominal, real = number("yieldtoworst"), number("realytm")
        if debt.issuer == "government" and nominal and real is not None and nominal - real > 0.3:
            return "linker"
        start = self.day or self.cells.day("effectivedate", row)
        if duration is None or not (debt.expiry and start and debt.percent) or self.municipal:
            return None
        if abs(duration) > _RESET_YEARS.get(debt.issuer, _QUARTER):
            return None
        if (years := _years(start, debt.expiry)) < abs(duration) + _LEAST_AFTER_RESET:
            return "floater" if self.day and self._in_last_quarter(row, debt, years) else None
        # A fixed-rate bond that is about to be called is as short, but has a round coupon.
        eighths, twentieths = debt.percent * 8, debt.percent * 20
        odd = abs(eighths - round(eighths)) > 0.05 and abs(twentieths - round(twentieths)) > 1e-6
        # One in default has no duration either.
        sound = debt.worth is None or abs(debt.worth) > _SOUND_PRICE / 100 * abs(debt.face)
        floats = debt.issuer in ("securitised", "loan") or "Floating" in (self.name or "")
        return "floater" if floats or (odd and sound and self.day) else None

    def _in_last_quarter(self, row: int, debt: ListedDebt, years: float) -> bool:
        """After its last reset, a floater shows only by a last coupon that is for a quarter."""
        if debt.issuer == "government" or not (debt.worth and debt.face and debt.percent):
            return False
        dirty = 100 * debt.worth / debt.face
        if price := self.cells.number("price", row):
            accrued = dirty - price * (self._own_currency(row)[1] or 1.0)
            last_coupon = accrued + debt.percent * years
        elif percent_yield := self.cells.number("ytm", row):
            last_coupon = dirty * (1 + percent_yield / 100 * years) - 100
        else:
            return False
        return years > 0 and dirty > _SOUND_PRICE and abs(last_coupon / debt.percent - 0.25) < 0.05

    def _future(self, row: int, held: FundRow) -> Fields:
        held.notional = self.cells.required("notionalvalue", row)
        held.duration = self.cells.number("duration", row) or bond_future_duration(held.name)
        if not held.duration:
            raise Unfit("a future that is not on a bond")
        terms = {"duration": held.duration, "currency": self._own_currency(row)[0]}
        return {"type": "rate_future", "value": held.notional, **terms}

    def _forward(self, row: int, held: FundRow) -> list[Fields]:
        """Par Value is the amount bought, FX Rate today's forward rate, and the value the gain."""
        amount, rate = self.cells.required("parvalue", row), self.cells.number("fxrate", row)
        bought, _, paid = held.name.partition("/")
        expiry = self.cells.day("maturity", row)
        if not (rate and expiry and paid == self.currency != bought):
            raise Unfit("an FX forward whose two amounts are not known")
        held.name, held.notional = f"{held.name} {expiry}", amount / rate
        amounts = {bought: amount, paid: self.cells.required("marketvalue", row) - amount / rate}
        return forward_legs(amounts, expiry, self.base or paid, {bought: rate, paid: 1.0})

    def _option(self, row: int, held: FundRow) -> Fields:
        held.notional = self.cells.number("notionalvalue", row)
        terms, expiry = _OPTION.fullmatch(held.name), self.cells.day("maturity", row)
        if not (terms and expiry and held.value and (price := self.cells.number("price", row))):
            raise Unfit("a derivative whose terms the file does not give")
        return {
            "type": "call" if terms["right"] == "C" else "put",
            "ticker": terms["ticker"],
            "quantity": round(held.value / price / 100, 2),
            "strike": float(terms["strike"]),
            "expiry": expiry,
            "price": price,
            "style": "european" if self.cells.text("exchange", row) == "FLEX" else "american",
        }


def _years(start: date, end: date) -> float:
    return (end - start).days / 365.25


def _priced(debt: ListedDebt, price: float) -> ListedDebt:
    """Keep the price only if it differs from the value by no more than accrued interest."""
    if not (debt.worth and debt.face):
        return debt
    ratio = 100 * debt.worth / debt.face / price
    # A fund that looks through another counts Par Value in hundreds.
    for unit in (100, 1000):
        if 0.95 < ratio / unit < 1.2:
            return replace(debt, face=debt.face * unit)
    accrued, most = (ratio - 1) * price, (debt.percent or 0.0) / 2 + 0.1
    if debt.kind == "linker" and accrued > 2 * most:
        # The face is without the index ratio.
        return replace(debt, face=100 * debt.worth / (price + most / 2))
    twice_a_year = debt.kind is None and debt.issuer != "securitised" and debt.currency == "USD"
    return replace(debt, price=price) if twice_a_year and 0.01 < accrued <= most else debt
