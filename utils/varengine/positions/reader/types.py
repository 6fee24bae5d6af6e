"""The type of each row: by its layout, its type, its ticker and its figures."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.instruments.rates.debt import Debt
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.market.files.layouts import plain_ticker
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.amounts import possible_numbers
from varengine.positions.reader.cells import PositionCells
from varengine.positions.reader.money import cash_name, is_cash_label, is_deposit, is_money_fund
from varengine.tables.words import squeeze, vocabulary

# Other codes are well-known tickers too, such as COP, NOK and PEN.
_PLAIN_CODES = vocabulary(
    "USD EUR GBP JPY CHF CAD AUD NZD HKD SGD CNY CNH SEK DKK PLN CZK HUF MXN BRL ZAR INR KRW TWD"
)
_CASH = "{}: read as type cash."
_OR_SECURITY = f"{_CASH} For the security, set type to {DEFAULT_TYPE}."
_PAR = 1e-3
"""A unit of money is worth 1, but for this much of rounding."""


class RowType(NamedTuple):
    name: str = DEFAULT_TYPE
    currency: str | None = None
    """That which its label implies."""
    note: str = ""
    """What to tell the user, with {} for the rows."""
    doubtful: bool = False
    problem: str = ""


def _is_prose(name: str) -> bool:
    """Words, and not a symbol such as KO, BRK B or VOD LN."""
    return sum(len(word) > 2 for word in name.split()) > 1


class _Evidence(NamedTuple):
    """What a row shows for or against its being money."""

    ticker: str
    name: str
    """The ticker, or the label of a row that has none."""
    plain: bool
    """Whether the name says nothing but cash and a currency."""
    code: str | None
    """The currency of such a name."""
    stated: str | None
    """The currency in the column of currencies."""
    foreign: bool
    price: float | None

    @property
    def at_par(self) -> bool:
        return abs((self.price or 0) - 1) < _PAR

    def cash(self, note: str, doubtful: bool = False) -> RowType:
        if len({self.code, self.stated} - {None}) > 1:
            raise InputError(
                f"{self.name} is cash, but its currency is {self.stated}. Make the two agree."
            )
        return RowType("cash", self.code, note, doubtful)


class RowTypes:
    """Decides the type of each row. `kinds` has those that its layout gives, by row number."""

    def __init__(self, cells: PositionCells, kinds: Mapping[int, str]) -> None:
        self.cells, self.kinds = cells, kinds

    def of(self, row: int) -> RowType:
        try:
            return self._of(row)
        except InputError as error:
            return RowType(problem=str(error))

    def _of(self, row: int) -> RowType:
        key = "right" if self.cells.text("right", row) else "type"
        text = self.cells.text(key, row)
        word, kind = squeeze(text), self.kinds.get(int(self.cells.table.row_numbers[row]))
        if kind == "cash":
            return self._evidence(row).cash(_CASH)
        if kind and key == "type":
            return RowType(kind)
        if word in ("", *lexicon.ACCOUNTS) or (word == "short" and self.is_short(row)):
            return self._money(row) or self._untyped(row)
        if word in lexicon.CLASSES and self._has_only_a_ticker(row):
            note = f"{{}}: read as a fund of {text}, with prices of its own."
            return self._money(row) or RowType(note=note)
        if not (name := columns.TYPE_WORDS.get(word)):
            *most, last = TYPES
            raise InputError(
                f"the {key} is {shorten(text)}, but must be {', '.join(most)} or {last}."
            )
        if word in lexicon.FUNDS:
            return self._money(row) or RowType(name)
        return self._typed_as_money(row, text) if TYPES[name].money else RowType(name)

    def _has_only_a_ticker(self, row: int) -> bool:
        """And none of a bond's terms."""
        ticker = re.fullmatch("[A-Z]{3,5}", self.cells.text("ticker", row))
        terms = ("coupon", "expiry", "maturity", "maturity_date", "face")
        return bool(ticker) and not any(self.cells.text(key, row) for key in terms)

    def is_short(self, row: int) -> bool:
        return "quantity" in self.cells.indices and self.cells.size("quantity").values[row] < 0

    def has(self, key: str, row: int, idle: float = 0) -> bool:
        """Whether the cell holds more than a placeholder."""
        text = self.cells.text(key, row)
        return bool(text) and {0, idle}.isdisjoint(possible_numbers(text))

    def foreign_terms(self, row: int, name: str) -> list[str]:
        """The keys of the row's filled columns that a position of this type cannot have."""
        terms = TYPES[name].in_files.foreign_terms
        filled = (key for key in terms if self.has(key, row, terms[key]))
        return [key for key in filled if squeeze(self.cells.title(key)) not in lexicon.LOT_SIZES]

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
        terms = set(TYPES[name].in_files.implied_by[0])
        for word in sorted(words & columns.TYPE_WORDS.keys()):
            other = columns.TYPE_WORDS[word]
            if issubclass(TYPES[other], Debt) and word not in whole:
                continue  # Which kind of debt a name stands for is settled later.
            if other != name and terms <= TYPES[other].in_files.terms.keys():
                raise InputError(f"there is no type, and it may be {name} or {other}. Add one.")

    def _evidence(self, row: int) -> _Evidence:
        ticker = plain_ticker(self.cells.text("ticker", row))
        name = ticker or self.cells.text("label", row)
        plain, code = cash_name(name)
        stated = self.cells.text("currency", row).upper() or None
        foreign = (stated or code) not in (None, self.cells.config.base_currency or "USD")
        readings = possible_numbers(self.cells.text("price", row))
        price = min(readings, key=lambda one: abs(one - 1), default=None) or None
        # A foreign value is at an exchange rate, so it says nothing of the price.
        if (worth := self.cells.worths[row]) and (not foreign or abs(worth - 1) < _PAR):
            price = worth
        return _Evidence(ticker, name, plain, code, stated, foreign, price)

    def _money(self, row: int) -> RowType | None:
        """Cash in a row with no type. Its price decides, if it has one."""
        ticker = self.cells.text("ticker", row)
        if (ticker and not may_be_money(ticker)) or self.foreign_terms(row, DEFAULT_TYPE):
            return None
        seen, counted = self._evidence(row), "quantity" in self.cells.indices
        if not (ticker or seen.plain):
            # With no ticker it is no share, and the price of 1 is what shows it to be money.
            deposit = seen.at_par and is_deposit(" ".join(self.cells.table.row(row)))
            return seen.cash(_CASH) if deposit else None
        if seen.price:
            money = seen.at_par or (seen.foreign and is_cash_label(seen.name))
        elif seen.name == "CASH" and not counted:
            return seen.cash(_OR_SECURITY, True)
        else:
            amount = counted and not self.has("quantity", row) and self.has("value", row)
            money = amount or is_cash_label(seen.name) or is_money_fund(ticker)
        return seen.cash(_CASH) if money else None

    @cached_property
    def _typed(self) -> set[tuple[str, str]]:
        """Each pair of a squeezed type and a ticker."""
        rows, text = range(len(self.cells.table.row_numbers)), self.cells.text
        return {(squeeze(text("type", r)), plain_ticker(text("ticker", r))) for r in rows}

    @cached_property
    def _holds_instrument_types(self) -> bool:
        found = {word for word, _ in self._typed} - {"cash"}
        return "margin" not in found and not found.isdisjoint(columns.TYPE_WORDS)

    @cached_property
    def _stocks_go_by_symbol(self) -> bool:
        """Then a row with a name in words is not one of them."""
        stocks = (t for word, t in self._typed if columns.TYPE_WORDS.get(word) == DEFAULT_TYPE)
        return not any(map(_is_prose, stocks))

    @cached_property
    def _has_account_types(self) -> bool:
        """Whether some row shows that Cash is the type of an account here."""
        tickers = {ticker for word, ticker in self._typed if word in ("cash", "margin")} - {""}
        return not (self._holds_instrument_types or all(map(may_be_money, tickers)))

    def _typed_as_money(self, row: int, word: str) -> RowType:
        """The row's type is `word`, which means money, unless it is the type of the account."""
        seen, maybe_account = self._evidence(row), squeeze(word) == "cash"
        evident = self._holds_instrument_types or not maybe_account
        if not seen.plain and (other := self._money(row) or self._untyped(row)) != RowType():
            return other
        # A foreign currency's price is its exchange rate.
        at_rate = seen.foreign and (seen.code or not seen.name)
        priced = seen.price and not (seen.at_par or at_rate)
        listed = seen.name.upper() == seen.code and seen.code not in (*_PLAIN_CODES, seen.stated)
        if not (priced or self.has("strike", row)):
            if seen.name in ("CASH", "USD") and not seen.at_par and self._has_account_types:
                return seen.cash(_OR_SECURITY, True)
            if (seen.plain and not listed) or not seen.name:
                return seen.cash("")
            if self._is_no_security(seen, evident):
                return seen.cash(_CASH)
        unclear = evident and (seen.plain or _is_prose(seen.name))
        if unclear or not (seen.ticker and maybe_account):
            cost = f", at {seen.price:.6g} each" if priced else ""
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

    def _is_no_security(self, seen: _Evidence, evident: bool) -> bool:
        """`evident` says that the row's type is the holding's, and not the account's."""
        if "total" in seen.name.lower():
            return False
        # A number in the label of a row without a ticker may be a CUSIP.
        unlisted = not (seen.ticker or re.search(r"\d{3}", seen.name))
        if not evident:
            return unlisted and "ticker" in self.cells.indices and not self._has_account_types
        return unlisted or seen.at_par or (_is_prose(seen.name) and self._stocks_go_by_symbol)


def may_be_money(ticker: str) -> bool:
    """If not, only a type or a layout makes cash of a row with this ticker."""
    return is_money_fund(ticker) or cash_name(plain_ticker(ticker)).plain
