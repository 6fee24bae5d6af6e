"""Investment statements in Open Financial Exchange, which Quicken calls QFX.

Checked against the statements of Fidelity, Vanguard, TD Ameritrade and TIAA among the test files
of ofxparse 0.21.
"""

import re
from collections import defaultdict
from dataclasses import replace
from math import isclose, isfinite
from xml.etree.ElementTree import Element

from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.positions.reader.plain import as_plain, table_of
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.ofx import parse_ofx
from varengine.tables.table import Table

Record = dict[str, str | float | None]
"""A row of the plain table, by header."""

_POSITIONS = ("POSSTOCK", "POSMF", "POSOTHER", "POSOPT", "POSDEBT")
_FREQUENCIES = {"MONTHLY": 12.0, "QUARTERLY": 4.0, "SEMIANNUAL": 2.0, "ANNUAL": 1.0}
_OPTION_ROOT = re.compile(r"[-+.]?([A-Z][A-Z.]*\d??)[ _]*\d{6}[CP][\d.]+")
_ACCRUED = 0.1
"""A bond's value may be so much more than its face and its clean price give."""


class Ofx(Vendor):
    name = "OFX"
    signature = r"(?i)\A[^\w<]*(?:[ïÿþ][^\w<]*)*(?:OFXHEADER\s*:|(?:<\?xml[^<>]*>\s*)?<\??OFX\b)"

    def parse(self, text: str, reading: Reading, remarks: Remarks) -> Table:
        """Rows are numbered from 1: each account's positions, and then its cash."""
        root = parse_ofx(text)
        statements = list(root.iter("INVSTMTRS"))
        _require_positions(root, statements, remarks)
        reader, records = _Holdings(root, reading, remarks), []
        for statement in statements:
            book = {"Account": _account(statement)} if statements[1:] else {}
            records += [record | book for record in reader.of(statement)]
        if not records:
            raise InputError(f"{remarks.source}: the statement holds no positions and no cash.")
        days = sorted({_day(statement, "DTASOF") for statement in statements} - {""})
        if days[1:]:
            remarks.warn("statement-dates", f"its statements of {listing(days)} are one book.")
        above = [["Positions as of", day] for day in days[-1:]]
        if len(codes := {statement.findtext("CURDEF", "") for statement in statements}) == 1:
            above.append(["Base Currency", *codes])
        titles = list(dict.fromkeys(title for record in records for title in record))
        rows = [[record.get(title) for title in titles] for record in records]
        kinds = {
            number: str(record["Type"])
            for number, record in enumerate(records, 1)
            if record["Type"] in ("stock", "cash")
        }
        return replace(as_plain(table_of(remarks.source, "OFX", titles, rows, above)), kinds=kinds)


def _require_positions(root: Element, statements: list[Element], remarks: Remarks) -> None:
    errors = [s for s in root.iter("STATUS") if s.findtext("SEVERITY") == "ERROR"]
    if errors:
        said = errors[0].findtext("MESSAGE") or f"code {errors[0].findtext('CODE')}"
        raise InputError(
            f"{remarks.source}: the broker reports an error ({shorten(said, 100)}). Download the "
            "statement again."
        )
    bare = [_account(one) for one in statements if one.find("INVPOSLIST") is None]
    if len(bare) == len(statements):
        raise InputError(
            f"{remarks.source}: this OFX file lists no positions (INVPOSLIST). Download an "
            "investment account's statement with its holdings, and not only its transactions."
        )
    if bare:
        remarks.warn("no-positions", f"it lists no positions for the account {listing(bare)}.")
    if root.find(".//STMTRS") is not None:
        remarks.note("bank-accounts", "the balances of its bank accounts are not read.")


def _account(statement: Element) -> str:
    return statement.findtext("INVACCTFROM/ACCTID", "")


def _day(element: Element, tag: str) -> str:
    """2024-03-28 for 20240328160000.000[-5:EST]."""
    return re.sub(r"^(\d{4})(\d\d)(\d\d).*", r"\1-\2-\3", element.findtext(tag, ""))


class _Holdings:
    """Joins each position to what the file's list of securities says of it."""

    def __init__(self, root: Element, reading: Reading, remarks: Remarks) -> None:
        self.remarks, self.decimal = remarks, reading.decimal or "."
        self.securities: dict[str, list[Element]] = defaultdict(list)
        for info in root.iterfind(".//SECLIST/*"):
            self.securities[info.findtext("SECINFO/SECID/UNIQUEID", "")].append(info)

    def of(self, statement: Element) -> list[Record]:
        currency = statement.findtext("CURDEF", "")
        found = (self._position(one, currency) for one in statement.iterfind("INVPOSLIST/*"))
        records = [record for record in found if record["Quantity"] or record["Market Value"]]
        cash = self._number(statement, "INVBAL/AVAILCASH")
        cash = cash or self._number(statement, "INV401KBAL/CASHBAL")
        margin = self._number(statement, "INVBAL/MARGINBALANCE")
        balances = {"Cash": cash, "Margin balance": None if margin == cash else margin}
        for record in records:
            if cash and record["Type"] == "cash" and record["Quantity"] == cash:
                balances["Cash"] = None
                text = f"the available cash is the holding of {record['Symbol']}, and counts once."
                self.remarks.note("swept-cash", text)
        return records + [
            {"Symbol": name, "Type": "cash", "Quantity": amount, "Currency": currency}
            for name, amount in balances.items()
            if amount
        ]

    def _number(self, element: Element, path: str) -> float | None:
        """The specification allows a comma for the point, and no separator of thousands."""
        if not (text := element.findtext(path, "")):
            return None
        if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text) or not isfinite(
            number := float(text.replace(",", "."))
        ):
            raise InputError(
                f"{self.remarks.source}: '{shorten(text)}' under {path} is not a number. Download "
                "the statement again."
            )
        return number

    def _security(self, number: str) -> Element:
        """Blank if the list lacks it, or has two tickers for it."""
        listed = self.securities.get(number, [])
        tickers = {info.findtext("SECINFO/TICKER", "") for info in listed} - {""}
        if len(tickers) > 1:
            text = f"{number} is listed as {listing(sorted(tickers))}, so it goes by its number."
            self.remarks.warn("security-twice", text)
        if len(tickers) > 1 or not listed:
            return Element("")
        return max(listed, key=lambda info: bool(info.findtext("SECINFO/TICKER")))

    def _position(self, position: Element, currency: str) -> Record:
        held = position.find("INVPOS")
        units = None if held is None else self._number(held, "UNITS")
        if position.tag not in _POSITIONS or held is None or units is None:
            raise InputError(
                f"{self.remarks.source}: {shorten(position.tag)} in its list of positions is not a "
                "whole position with UNITS. Download the statement again."
            )
        price, value = (self._number(held, tag) or 0.0 for tag in ("UNITPRICE", "MKTVAL"))
        if held.findtext("POSTYPE", "").upper() == "SHORT":
            # Brokers differ in whether they also give a sign.
            units, value = -abs(units), -abs(value)
        currency = held.findtext("CURRENCY/CURSYM") or currency
        if rate := self._number(held, "ORIGCURRENCY/CURRATE"):
            # These amounts have been converted to the statement's currency.
            currency = held.findtext("ORIGCURRENCY/CURSYM", "")
            price, value = price if position.tag == "POSDEBT" else price / rate, value / rate
        number = held.findtext("SECID/UNIQUEID", "")
        info = self._security(number)
        ticker = info.findtext("SECINFO/TICKER") or number
        scheme = held.findtext("SECID/UNIQUEIDTYPE", "").upper()
        record: Record = {
            "Symbol": ticker,
            "Description": info.findtext("SECINFO/SECNAME", ""),
            scheme if scheme in ("CUSIP", "ISIN", "SEDOL") else "Own number": number,
            "Type": "stock",
            "Quantity": units,
            "Price": price or None,
            "Market Value": value or None,
            "Currency": currency,
        }
        if position.tag == "POSOPT":
            return record | self._option(info, ticker, units, price, value)
        if position.tag == "POSDEBT":
            terms = self._terms(info, currency == "USD" and not re.match("(US)?912", number))
            return record | terms | self._face(ticker, units, price, value)
        if price == 1 and (position.tag != "POSSTOCK" or re.fullmatch("[A-Z]{3}XX", ticker)):
            record["Type"] = "cash"
        return record

    def _option(
        self, info: Element, ticker: str, units: float, price: float, value: float
    ) -> Record:
        """Under the OCC's symbol, if its terms are whole. Else its own symbol or name must do."""
        size, strike = self._number(info, "SHPERCTRCT"), self._number(info, "STRIKEPRICE")
        right, expiry = info.findtext("OPTTYPE", "").upper(), info.findtext("DTEXPIRE", "")
        underlier = self._security(info.findtext("SECID/UNIQUEID", ""))
        own = _OPTION_ROOT.fullmatch(ticker)
        root = own[1] if own else underlier.findtext("SECINFO/TICKER")
        if root and strike and expiry and right in ("CALL", "PUT") and underlier is not info:
            ticker = f"{root} {expiry[2:8]}{right[0]}{round(strike * 1000):08}"
        if value and not units % (size or 100) and isclose(units * price, value, rel_tol=0.01):
            self.remarks.warn(
                "option-quantity",
                f"the {abs(units):,.0f} units of {ticker} are read as contracts, but its price and "
                "value would also fit that many shares. Check the position.",
            )
        return {"Symbol": ticker, "Type": "option", "Multiplier": size or None}

    def _terms(self, info: Element, corporate: bool) -> Record:
        """What is missing here is looked for in the bond's name."""
        percent, maturity = self._number(info, "COUPONRT"), _day(info, "DTMAT")
        named = re.search(r"\d ?%|\d\.\d", info.findtext("SECINFO/SECNAME", ""))
        if not percent:
            percent = 0.0 if info.findtext("DEBTTYPE") == "ZERO" and not named else None
        terms: Record = {"Type": "bond", "Call Date": _day(info, "DTCALL")}
        terms["Frequency"] = _FREQUENCIES.get(info.findtext("COUPONFREQ", ""))
        if percent is not None and maturity:
            terms["Coupon"] = f"{percent:.6f}%".replace(".", self.decimal)
            terms |= {"Maturity Date": maturity, "Day Count": "30/360" if corporate else ""}
        return terms

    def _face(self, ticker: str, units: float, price: float, value: float) -> Record:
        """Units should be the face amount, but some count hundreds or bonds. The value tells."""
        if not (units and price and value):
            return {}
        # No sound bond is priced under 2 or over 250 for 100 of face.
        clean = price * 100 if price < 2 else price / 10 if price > 250 else price
        face = 100 * value / clean
        for per_unit in (1, 100, 1000):
            if isclose(abs(units) * per_unit, abs(face), rel_tol=_ACCRUED):
                return {"Quantity": units * per_unit, "Price": clean}
        self.remarks.warn(
            "face-by-value",
            f"{ticker} has {units:,.10g} units, but its value and price show a face amount of "
            f"{face:,.0f}, which is used.",
        )
        return {"Quantity": face, "Price": clean}
