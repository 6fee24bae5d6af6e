"""The type of each row of a positions file. Cash may also be the type of a stock's account."""

import re
from functools import cached_property, lru_cache
from typing import NamedTuple

from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.market.currency import currency_of_unit
from varengine.market.files.layouts import plain_ticker
from varengine.positions.reader import columns as columns
from varengine.positions.reader.cells import PositionCells
from varengine.positions.vendors import habits as habits
from varengine.tables.numbers import dissect
from varengine.tables.words import find, squeeze, vocabulary

_MARGIN = "margin"
_ACCOUNT_TYPES = ("cash", _MARGIN)
_CASH_WORDS = vocabulary("cash sweep deposit deposits balance balances account acct liquidity")
_FILLERS = vocabulary(
    "and in at on of us cur ccy currency equivalent equivalents investments bank hand free core "
    "ending net settled dollar dollars money market"
)
# Other codes are well-known tickers too, such as COP, NOK and PEN.
_PLAIN_CODES = vocabulary(
    "USD EUR GBP JPY CHF CAD AUD NZD HKD SGD CNY CNH SEK DKK PLN CZK HUF MXN BRL ZAR INR KRW TWD"
)


class RowType(NamedTuple):
    name: str = DEFAULT_TYPE
    currency: str | None = None
    """That which its label implies."""
    note: str = ""
    """What to tell the user, with {} for the rows."""
    doubtful: bool = False
    problem: str = ""


class CashName(NamedTuple):
    plain: bool
    """Whether it says nothing but cash and a currency."""
    currency: str | None


@lru_cache(maxsize=4096)
def cash_name(name: str) -> CashName:
    text = re.sub(r"\bu\.?s\.? dollars?", "usd", name.casefold())
    tokens = re.findall(r"[^\W_]+|[€£]", text.replace("cash", " cash "))
    units = {t: currency_of_unit({"€": "EUR", "£": "GBP"}.get(t, t)) for t in tokens if t != "p"}
    codes = {code for code in units.values() if code}
    rest = {t for t in tokens if not units.get(t) and t not in _FILLERS}
    known = "sweep" in rest or bool(habits.CASH_ROW.fullmatch(name))
    plain = known or (rest <= set(_CASH_WORDS) and bool(rest or codes))
    return CashName(plain and len(codes) < 2, min(codes) if len(codes) == 1 else None)


def sounds_like_money(ticker: str, label: str) -> bool:
    name = plain_ticker(ticker) or label
    fund = habits.MONEY_SYMBOL.fullmatch(ticker) or habits.MONEY_FUND.search(f"{name} {label}")
    return bool(fund) or cash_name(name).plain


def _is_prose(name: str) -> bool:
    """Words, and not a symbol such as KO, BRK B or VOD LN."""
    return " " in name and sum(len(word) > 2 for word in name.split()) > 1


class RowTypes:
    def __init__(self, cells: PositionCells) -> None:
        self.cells = cells
        self.rows = range(len(cells.table.row_numbers))

    def of(self, row: int) -> RowType:
        try:
            return self._of(row)
        except InputError as error:
            return RowType(problem=str(error))

    def _of(self, row: int) -> RowType:
        key = "right" if self.cells.text("right", row) else "type"
        text = self.cells.text(key, row)
        word = squeeze(text)
        unsaid = not text or word in habits.ACCOUNTS or (word == "short" and self.is_short(row))
        fund = word in habits.CLASSES and self._has_only_a_ticker(row)
        if (unsaid or fund or word == "cash" or word in habits.FUNDS) and (
            money := self._named_as_money(row, typed=word == "cash")
        ):
            return money
        if unsaid:
            return self._untyped(row)
        if fund:
            return RowType(note=f"{{}}: read as a fund of {text}, with prices of its own.")
        if squeeze(text) not in columns.TYPE_WORDS:
            *most, last = TYPES
            raise InputError(
                f"the {key} is {shorten(text)}, but must be {', '.join(most)} or {last}."
            )
        name = columns.TYPE_WORDS[squeeze(text)]
        return self._money(row, name, text) if TYPES[name].money else RowType(name)

    def _has_only_a_ticker(self, row: int) -> bool:
        """And none of a bond's terms."""
        ticker = re.fullmatch("[A-Z]{3,5}", self.cells.text("ticker", row))
        terms = ("coupon", "expiry", "maturity", "maturity_date", "face")
        return bool(ticker) and not any(self.cells.text(key, row) for key in terms)

    def is_short(self, row: int) -> bool:
        return "quantity" in self.cells.places and self.cells.size("quantity").values[row] < 0

    def _named_as_money(self, row: int, typed: bool) -> RowType | None:
        """Cash, a sweep, a money-market fund or pending activity, whatever the account."""
        cells, name = self.cells, self._name(row)
        plain, code = cash_name(name)
        ticker = cells.text("ticker", row)
        label = f"{cells.text('label', row)} {self._description(row)}".strip()
        if not sounds_like_money(ticker, label) or (typed and plain):
            return None
        if self.foreign_terms(row, DEFAULT_TYPE):
            return None
        stated = cells.text("currency", row).upper() or None
        foreign = (stated or code) not in (None, cells.config.base_currency or "USD")
        price = self._unit_price(row, foreign)
        uncounted = "quantity" in cells.places and not self.has("quantity", row)
        uncounted &= self.has("value", row)
        symbol = name.isupper() and " " not in name and not (code and "CASH" in name)
        note = "{}: read as type cash."
        if price is not None:
            sure = abs(price - 1) < 1e-3 or (foreign and plain and not symbol)
        elif name == "CASH" and "quantity" not in cells.places:
            return RowType("cash", None, f"{note} For the security, set type to stock.", True)
        else:
            unlisted = not ticker and "money m" in name.lower()
            fund = bool(habits.MONEY_SYMBOL.fullmatch(ticker))
            sure = fund or uncounted or unlisted or (plain and not symbol)
        if sure and plain and code and stated and code != stated:
            raise InputError(f"{name} is cash, but its currency is {stated}. Make the two agree.")
        return RowType("cash", code if plain else None, note) if sure else None

    def has(self, key: str, row: int, idle: float = 0) -> bool:
        """Whether the cell holds more than a placeholder."""
        if not (text := self.cells.text(key, row)):
            return False
        number = dissect(text)
        return not (number and any(number.value(mark) in (0, idle) for mark in number.marks))

    def foreign_terms(self, row: int, name: str) -> list[str]:
        terms, places = TYPES[name].foreign_terms, self.cells.places
        return [
            key
            for key in terms
            if key in places
            and self.has(key, row, terms[key])
            and squeeze(self.cells.title(key)) not in habits.LOT_SIZES
        ]

    def _untyped(self, row: int) -> RowType:
        if not (foreign := self.foreign_terms(row, DEFAULT_TYPE)):
            return RowType()
        for name, kind in TYPES.items():
            given = {
                columns.field_of(key, term)
                for key, term in kind.terms.items()
                if self.cells.text(key, row)
            }
            fits = any(given >= set(fields) for fields in kind.implied_by)
            if fits and kind.terms.keys() >= set(foreign):
                self._require_no_other_type(row, name)
                terms = listing(kind.implied_by[0])
                return RowType(name, note=f"{{}}: read as type {name}, by the {terms}.")
        return RowType()

    def _require_no_other_type(self, row: int, name: str) -> None:
        """Another type may have all the same terms."""
        words = set(re.findall(r"[a-z]+", " ".join(self.cells.table.row(row)).lower()))
        for word in sorted(words & columns.TYPE_WORDS.keys()):
            other = columns.TYPE_WORDS[word]
            if other != name and set(TYPES[name].implied_by[0]) <= TYPES[other].terms.keys():
                raise InputError(f"there is no type, and it may be {name} or {other}. Add one.")

    def _description(self, row: int) -> str:
        """Where the label is a CUSIP."""
        place = self.description
        return "" if place is None else self.cells.table.columns[place].texts[row]

    @cached_property
    def description(self) -> int | None:
        place = find(self.cells.header.titles, habits.NAMES)
        return None if place == self.cells.places.get("label") else place

    def _name(self, row: int) -> str:
        return plain_ticker(self.cells.text("ticker", row)) or self.cells.text("label", row)

    @cached_property
    def _holds_instrument_types(self) -> bool:
        found = {squeeze(self.cells.text("type", row)) for row in self.rows}
        real = found.difference(_ACCOUNT_TYPES) & columns.TYPE_WORDS.keys()
        return bool(real) and _MARGIN not in found

    @cached_property
    def _stocks_go_by_symbol(self) -> bool:
        """Then a row with a name in words is not one of them."""
        return not any(
            _is_prose(plain_ticker(self.cells.text("ticker", row)))
            for row in self.rows
            if columns.TYPE_WORDS.get(squeeze(self.cells.text("type", row))) == DEFAULT_TYPE
        )

    @cached_property
    def _has_account_types(self) -> bool:
        """Whether some row shows that Cash is the type of an account here."""
        return not self._holds_instrument_types and any(
            squeeze(self.cells.text("type", row)) in _ACCOUNT_TYPES
            and self.cells.text("ticker", row)
            and not cash_name(self._name(row)).plain
            for row in self.rows
        )

    def _unit_price(self, row: int, foreign: bool) -> float | None:
        """What the row says that one unit is worth. A foreign value is at an exchange rate."""
        worth = self.cells.worth_of_one(row)
        if worth and (not foreign or abs(worth - 1) < 1e-3):
            return worth
        price = dissect(self.cells.text("price", row))
        readings = [price.value(mark) for mark in price.marks] if price else []
        return min(readings, key=lambda one: abs(one - 1), default=None) or None

    def _money(self, row: int, name: str, word: str) -> RowType:
        label, ticker = self._name(row), self.cells.text("ticker", row)
        plain, code = cash_name(label)
        stated = self.cells.text("currency", row).upper() or None
        foreign = (stated or code) not in (None, self.cells.config.base_currency or "USD")
        price = self._unit_price(row, foreign)
        at_par = price is not None and abs(price - 1) < 1e-3
        evident = self._holds_instrument_types or squeeze(word) not in _ACCOUNT_TYPES
        bare_code = bool(code) and label.upper() == code
        if bare_code and code not in _PLAIN_CODES and stated != code:
            plain = False
        # The price of a foreign currency is its exchange rate.
        at_rate = foreign and (bool(plain and code) or not label)
        priced = price is not None and not at_par and not at_rate
        contract = self.has("strike", row) or (not plain and self._untyped(row) != RowType())
        described = _is_prose(label) and self._stocks_go_by_symbol and "total" not in label.lower()
        blank = evident or ("ticker" in self.cells.places and not self._has_account_types)
        # A number in the label of a row without a ticker may be a CUSIP.
        unnamed = not label or (blank and not ticker and not re.search(r"(?i)\d{3}|total", label))
        if (
            not priced
            and not contract
            and (plain or unnamed or (evident and (at_par or described)))
        ):
            if code and stated and code != stated:
                raise InputError(
                    f"{label} is cash, but its currency is {stated}. Make the two agree."
                )
            note = f"{{}}: read as type {name}." if label and not plain else ""
            if label in ("CASH", "USD") and not at_par and self._has_account_types:
                note = f"{{}}: read as type {name}. For the security, set type to {DEFAULT_TYPE}."
            return RowType(name, code, note, doubtful=plain)
        implied = self._untyped(row)
        if implied != RowType():
            return implied
        unclear = evident and (plain or code or _is_prose(label))
        if not ticker or unclear or squeeze(word) not in _ACCOUNT_TYPES:
            cost = f", at {price:.6g} each" if priced else ""
            raise InputError(
                f"the type is {word}, but {label or 'this'} may be a security{cost}. If it is, "
                f"give it its ticker and the type {DEFAULT_TYPE}. If it is money, label it "
                "'cash', with a currency and one size but no price."
            )
        return RowType(
            note=f"{{}}: {word} is taken for the type of the account, and the row for a "
            f"{DEFAULT_TYPE}. For money, leave the ticker blank.",
            doubtful=evident,
        )
