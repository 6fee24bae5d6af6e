"""The type of each row of a positions file. Cash may also be the type of a stock's account."""

import re
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.instruments.rates.debt import Debt
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.market.currency import currency_of_unit
from varengine.market.files.layouts import plain_ticker
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.amounts import possible_numbers
from varengine.positions.reader.cells import PositionCells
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
    known = "sweep" in rest or bool(lexicon.CASH_ROW.fullmatch(name))
    plain = known or (rest <= set(_CASH_WORDS) and bool(rest or codes))
    return CashName(plain and len(codes) < 2, min(codes) if len(codes) == 1 else None)


def sounds_like_money(ticker: str, label: str) -> bool:
    name = plain_ticker(ticker) or label
    fund = lexicon.MONEY_SYMBOL.fullmatch(ticker) or lexicon.MONEY_FUND.search(f"{name} {label}")
    return bool(fund) or cash_name(name).plain


def _is_prose(name: str) -> bool:
    """Words, and not a symbol such as KO, BRK B or VOD LN."""
    return " " in name and sum(len(word) > 2 for word in name.split()) > 1


def _at_par(price: float | None) -> bool:
    """A unit of money is worth 1, but for the rounding of its value."""
    return price is not None and abs(price - 1) < 1e-3


class _CashEvidence(NamedTuple):
    """What a row shows for or against its being money."""

    name: str
    ticker: str
    plain: bool
    """Whether the name says nothing but cash and a currency."""
    code: str | None
    """The currency in the name."""
    stated: str | None
    """The currency in the column of currencies."""
    foreign: bool
    price: float | None

    @property
    def priced(self) -> bool:
        """Whether it has a security's price: neither 1, nor a foreign currency's exchange rate."""
        at_rate = self.foreign and (bool(self.plain and self.code) or not self.name)
        return self.price is not None and not _at_par(self.price) and not at_rate

    def require_one_currency(self) -> None:
        if self.code and self.stated and self.code != self.stated:
            raise InputError(
                f"{self.name} is cash, but its currency is {self.stated}. Make the two agree."
            )


class RowTypes:
    """Decides the type of each row, from its type cell, its name and its terms."""

    def __init__(self, cells: PositionCells, kinds: Mapping[int, str]) -> None:
        self.cells, self.kinds = cells, kinds
        self.rows = range(len(cells.table.row_numbers))

    def of(self, row: int) -> RowType:
        try:
            return self._of(row)
        except InputError as error:
            return RowType(problem=str(error))

    def _of(self, row: int) -> RowType:
        kind = self.kinds.get(int(self.cells.table.row_numbers[row]))
        if kind and not self.cells.text("right", row):
            return RowType(kind, note=f"{{}}: read as type {kind}." if kind == "cash" else "")
        key = "right" if self.cells.text("right", row) else "type"
        text = self.cells.text(key, row)
        word = squeeze(text)
        unsaid = not text or word in lexicon.ACCOUNTS or (word == "short" and self.is_short(row))
        fund = word in lexicon.CLASSES and self._has_only_a_ticker(row)
        if (unsaid or fund or word == "cash" or word in lexicon.FUNDS) and (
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
        return self._typed_as_money(row, name, text) if TYPES[name].money else RowType(name)

    def _has_only_a_ticker(self, row: int) -> bool:
        """And none of a bond's terms."""
        ticker = re.fullmatch("[A-Z]{3,5}", self.cells.text("ticker", row))
        terms = ("coupon", "expiry", "maturity", "maturity_date", "face")
        return bool(ticker) and not any(self.cells.text(key, row) for key in terms)

    def is_short(self, row: int) -> bool:
        return "quantity" in self.cells.indices and self.cells.size("quantity").values[row] < 0

    def _evidence(self, row: int) -> _CashEvidence:
        name, ticker = self._name(row), self.cells.text("ticker", row)
        plain, code = cash_name(name)
        stated = self.cells.text("currency", row).upper() or None
        foreign = (stated or code) not in (None, self.cells.config.base_currency or "USD")
        price = self._unit_price(row, foreign)
        return _CashEvidence(name, ticker, plain, code, stated, foreign, price)

    def _named_as_money(self, row: int, typed: bool) -> RowType | None:
        """Cash, a sweep, a money-market fund or pending activity, whatever the account."""
        label = f"{self.cells.text('label', row)} {self._description(row)}".strip()
        if not sounds_like_money(self.cells.text("ticker", row), label):
            return None
        if (typed and cash_name(self._name(row)).plain) or self.foreign_terms(row, DEFAULT_TYPE):
            return None
        seen, note = self._evidence(row), "{}: read as type cash."
        if seen.price is None and seen.name == "CASH" and "quantity" not in self.cells.indices:
            return RowType("cash", None, f"{note} For the security, set type to stock.", True)
        if not self._bears_out_its_name(row, seen):
            return None
        if not seen.plain:
            return RowType("cash", None, note)
        seen.require_one_currency()
        return RowType("cash", seen.code, note)

    def _bears_out_its_name(self, row: int, seen: _CashEvidence) -> bool:
        """Whether a row that sounds like money is money. Its price decides, if it has one."""
        like_a_ticker = seen.name.isupper() and " " not in seen.name
        says_cash = seen.plain and (not like_a_ticker or bool(seen.code and "CASH" in seen.name))
        if seen.price is not None:
            return _at_par(seen.price) or (seen.foreign and says_cash)
        uncounted = "quantity" in self.cells.indices and not self.has("quantity", row)
        unlisted_fund = not seen.ticker and "money m" in seen.name.lower()
        listed_fund = bool(lexicon.MONEY_SYMBOL.fullmatch(seen.ticker))
        return says_cash or listed_fund or unlisted_fund or (uncounted and self.has("value", row))

    def has(self, key: str, row: int, idle: float = 0) -> bool:
        """Whether the cell holds more than a placeholder."""
        text = self.cells.text(key, row)
        return bool(text) and {0, idle}.isdisjoint(possible_numbers(text))

    def foreign_terms(self, row: int, name: str) -> list[str]:
        terms, indices = TYPES[name].in_files.foreign_terms, self.cells.indices
        return [
            key
            for key in terms
            if key in indices
            and self.has(key, row, terms[key])
            and squeeze(self.cells.title(key)) not in lexicon.LOT_SIZES
        ]

    def _untyped(self, row: int) -> RowType:
        if not (foreign := self.foreign_terms(row, DEFAULT_TYPE)):
            return RowType()
        for name, kind in TYPES.items():
            given = {
                columns.field_of(key, term)
                for key, term in kind.in_files.terms.items()
                if self.cells.text(key, row)
            }
            fits = any(given >= set(fields) for fields in kind.in_files.implied_by)
            if fits and kind.in_files.terms.keys() >= set(foreign):
                self._require_no_other_type(row, name)
                terms = listing(kind.in_files.implied_by[0])
                return RowType(name, note=f"{{}}: read as type {name}, by the {terms}.")
        return RowType()

    def _require_no_other_type(self, row: int, name: str) -> None:
        """Another type may have all the same terms."""
        words = set(re.findall(r"[a-z]+", " ".join(self.cells.table.row(row)).lower()))
        whole = set(map(squeeze, self.cells.table.row(row)))
        for word in sorted(words & columns.TYPE_WORDS.keys()):
            other = columns.TYPE_WORDS[word]
            if issubclass(TYPES[other], Debt) and word not in whole:
                continue  # Which kind of debt a name stands for is settled later.
            if (
                other != name
                and set(TYPES[name].in_files.implied_by[0]) <= TYPES[other].in_files.terms.keys()
            ):
                raise InputError(f"there is no type, and it may be {name} or {other}. Add one.")

    def _description(self, row: int) -> str:
        """Where the label is a CUSIP."""
        index = self.description
        return "" if index is None else self.cells.table.columns[index].texts[row]

    @cached_property
    def description(self) -> int | None:
        index = find(self.cells.header.titles, lexicon.NAMES)
        return None if index == self.cells.indices.get("label") else index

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
        worth = self.cells.worths[row]
        if worth and (not foreign or _at_par(worth)):
            return worth
        readings = possible_numbers(self.cells.text("price", row))
        return min(readings, key=lambda one: abs(one - 1), default=None) or None

    def _typed_as_money(self, row: int, name: str, word: str) -> RowType:
        """The row's type is `word`, which means money, unless it is the type of the account."""
        seen = self._evidence(row)
        evident = self._holds_instrument_types or squeeze(word) not in _ACCOUNT_TYPES
        if seen.name.upper() == seen.code and seen.code not in (*_PLAIN_CODES, seen.stated):
            seen = seen._replace(plain=False)
        contract = self.has("strike", row) or (not seen.plain and self._untyped(row) != RowType())
        if seen.priced or contract or not self._is_named_like_cash(seen, evident):
            return self._security_typed_as_money(row, word, seen, evident)
        seen.require_one_currency()
        note = f"{{}}: read as type {name}." if seen.name and not seen.plain else ""
        if seen.name in ("CASH", "USD") and not _at_par(seen.price) and self._has_account_types:
            note = f"{{}}: read as type {name}. For the security, set type to {DEFAULT_TYPE}."
        return RowType(name, seen.code, note, doubtful=seen.plain)

    def _is_named_like_cash(self, seen: _CashEvidence, evident: bool) -> bool:
        """`evident` says that the row's type is the holding's, and not the account's."""
        if seen.plain or not seen.name:
            return True
        # A number in the label of a row without a ticker may be a CUSIP.
        unlisted = not seen.ticker and not re.search(r"(?i)\d{3}|total", seen.name)
        if not evident:
            return unlisted and "ticker" in self.cells.indices and not self._has_account_types
        described = _is_prose(seen.name) and "total" not in seen.name.lower()
        return unlisted or _at_par(seen.price) or (described and self._stocks_go_by_symbol)

    def _security_typed_as_money(
        self, row: int, word: str, seen: _CashEvidence, evident: bool
    ) -> RowType:
        """A contract by its terms, a stock in a cash account, or else an error."""
        if (implied := self._untyped(row)) != RowType():
            return implied
        unclear = evident and (seen.plain or seen.code or _is_prose(seen.name))
        if not seen.ticker or unclear or squeeze(word) not in _ACCOUNT_TYPES:
            cost = f", at {seen.price:.6g} each" if seen.priced else ""
            raise InputError(
                f"the type is {word}, but {seen.name or 'this'} may be a security{cost}. If it is, "
                f"give it its ticker and the type {DEFAULT_TYPE}. If it is money, label it "
                "'cash', with a currency and one size but no price."
            )
        return RowType(
            note=f"{{}}: {word} is taken for the type of the account, and the row for a "
            f"{DEFAULT_TYPE}. For money, leave the ticker blank.",
            doubtful=evident,
        )
