"""Spells out the contracts that a positions file names by symbol, as columns of their terms."""

import re
from contextlib import suppress
from functools import cached_property
from math import isclose, isnan, nan

import numpy as np
import pyarrow.compute as pc

from varengine.base.errors import InputError
from varengine.base.text import listing
from varengine.instruments.future_specs import spec_of
from varengine.instruments.options.terms import CONTRACT_SIZE
from varengine.market.files.layouts import plain_ticker
from varengine.positions.data_config import DataConfig
from varengine.positions.reader import columns
from varengine.positions.reader.plain import PlainTable
from varengine.positions.remarks import Remarks
from varengine.positions.symbols import spellings as symbols
from varengine.positions.symbols.prices import PriceNames
from varengine.positions.symbols.rows import SymbolRows
from varengine.positions.symbols.table import SpeltOut
from varengine.positions.vendors.vendor import Groups, Vendor
from varengine.tables.words import squeeze, vocabulary

_DESCRIPTIONS = vocabulary(
    "symbol optionsymbol optioncode occsymbol localsymbol contract description securitydescription "
    "name securityname investmentname instrument financialinstrument security"
)
_NET_VALUES = vocabulary("netliq netliquidatingvalue markvalue totalvalue")
_NOT_A_PREMIUM = re.compile("invest|exposure|amount|betrag|montant|importe")
_MAY_BE_CONTRACT = (
    r"(?i)^\s*[/@]|\./|\d ?[CP]\.?\d|\b(?:CALL|PUT)|\d ?[CP]\b|\d [CP] ?\$?\d|%|\d/\d|\b912\w{6}"
    r"|^\s*\w{2,7} ?[FGHJKMNQUVXZ]\d+(?:[.:]\w+)?\s*$|=F|\d!|\d (?:Index|Comdty|Curncy)"
    r"|^\s*\d{1,5}\s*$|(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[-' ]*\d| 20\d\d-?\d\d"
)
"""A quick sieve, so that a long file of stocks is not read row by row."""
_SAME_PRICE = 0.05
"""A price and a value may be of different hours, or one a mid and the other a last trade."""
_THOUSANDTHS = 1000**0.5
"""From this multiple of its underlier's price, a strike is nearer to it in thousandths."""
_HIGHEST_STRIKE = 10_000
"""For a share whose prices are not at hand. An index's may be ten times as high."""
_COUPON_ROUNDING = 0.006
"""In percent: a column with two decimals shows 4.125 as 4.13."""


def spell_out(table: PlainTable, config: DataConfig, prices: PriceNames) -> SpeltOut:
    """Rows keep their order. One that only heads a group is left blank."""
    titles, chosen = table.head[-1], config.positions_columns
    ticker = columns.find_columns(titles, chosen).get("ticker")
    named = [p for p, title in enumerate(titles) if p == ticker or squeeze(title) in _DESCRIPTIONS]
    rows: set[int] = set()
    for strings in (table.columns[index].strings for index in named):
        if strings is not None:
            found = pc.match_substring_regex(strings, _MAY_BE_CONTRACT).fill_null(False)
            rows.update(np.flatnonzero(np.asarray(found)).tolist())
    if ticker is not None and (numbers := table.columns[ticker].numbers) is not None:
        rows.update(np.flatnonzero(~np.isnan(numbers)).tolist())
    grouper = table.owner if table.owner and table.owner.has_groups(titles) else None
    if not (rows or grouper):
        return SpeltOut(table, dict(chosen))
    named.sort(key=lambda index: index != ticker)
    return _Speller(table, config, named, prices).spell(rows, grouper)


class _Speller(SymbolRows):
    def spell(self, rows: set[int], grouper: Vendor | None) -> SpeltOut:
        if grouper:
            self.groups = grouper.groups(self.cells, self._number) or Groups()
        for row, ticker in self.groups.shares.items():
            self.edits["ticker"][row] = ticker
        for row in sorted((rows | self.groups.shares.keys()) - self.groups.headings):
            try:
                self._row(row)
            except InputError as error:
                self.result.problems[int(self.table.row_numbers[row])] = str(error)
        for row in sorted(self.groups.headings):
            self._remark(row, "{}: read as the heading of a group, and not as a position.")
        Remarks(self.table.source, self.result.findings).on_rows("symbol", self.remarks)
        self.result.write(self.edits, self.cells.indices, self.groups.headings)
        return self.result

    def _row(self, row: int) -> None:
        symbol = self.groups.shares.get(row) or self.cells.text("ticker", row)
        if symbol.isdecimal() and (code := self.prices.of_number(symbol)) != symbol:
            self.edits["ticker"][row] = code
            self._remark(row, "{}: read as the code that the prices have, but for leading zeros.")
        if symbols.is_future(symbol) or self._is_suffixed_future(row, symbol):
            self._future(row, symbol)
            return
        texts = [text for text in self._texts(row) if re.search(r"\d", text)]
        if self._is_explicit(row, symbol):
            self._check_explicit(row, symbol)
        elif option := next(filter(None, map(symbols.read_option, texts)), None):
            self._option(row, symbol, option)
        elif texts:
            self._bond(row, symbol)
            typed = columns.TYPE_WORDS.get(self._type(row)) not in (None, "cash")
            if not (typed or self._stated_right(row) or row in self.edits.get("right", ())):
                for text in texts:
                    symbols.require_no_option(text)

    def _is_explicit(self, row: int, symbol: str) -> bool:
        """Whether the columns give a whole option, which then needs no symbol."""
        text = self.cells.text
        listed = text("strike", row) and (text("expiry", row) or text("maturity", row))
        if not (listed or text("moneyness", row)) or not self._stated_right(row):
            return False
        return bool(text("underlier", row) or not symbols.read_option(symbol))

    def _check_explicit(self, row: int, symbol: str) -> None:
        """The columns stand, as they always have, but what the symbol says is not kept quiet."""
        option = None
        with suppress(InputError):
            option = symbols.read_option(symbol)
        if option is None:
            return
        if conflict := self._conflict(row, option):
            self._remark(row, f"{{}}: {conflict}. The column is used.", True)
        if option.root not in symbols.INDICES and not self.cells.text("style", row):
            note = "{}: read by the columns, as European. For American, add a column Style."
            self._remark(row, note, True)

    def _conflict(self, row: int, option: symbols.OptionSymbol) -> str:
        strike, size = self._number("strike", row), self._number("multiplier", row)
        differences = {
            "type": self._stated_right(row) not in (None, option.right) and option.right,
            "strike": strike > 0 and not isclose(strike, option.strike) and f"{option.strike:g}",
            "expiry": self._expiries[row] and option.expiry not in self._expiries[row],
            "multiplier": size > 0 and option.multiplier not in (None, size),
        }
        keys = [key for key, differs in differences.items() if differs]
        return f"the symbol and the columns differ in the {listing(keys)}" if keys else ""

    def _option(self, row: int, symbol: str, option: symbols.OptionSymbol) -> None:
        kind = self._type(row)
        if not self._stated_right(row) and symbols.read_option(symbol) and self.prices.has(symbol):
            note = "{}: read as a stock, as it has prices of its own. Its quantity is in shares."
            self._remark(row, note, True)
            return
        conflict = self._conflict(row, option)
        if columns.TYPE_WORDS.get(kind) in ("bond", "swap", "fx_forward"):
            conflict = f"the symbol is an option's, but the type is {kind}"
        if conflict:
            raise InputError(f"{conflict}. Correct one.")
        stated = self.cells.text("underlier", row)
        root = option.root or self.groups.underliers.get(row) or stated
        if not root and re.fullmatch("[A-Z]{1,6}([./-][A-Z])?", symbol):
            root = symbol
        if not root:
            raise InputError("this option stands under no underlier. Add a column Underlying.")
        size = self._number("multiplier", row)
        multiplier = size if size > 0 else option.multiplier
        found: dict[str, str | float] = {"right": option.right, "strike": option.strike}
        if root.startswith("/") or re.search("fut|^fop$", kind):
            spec = spec_of(stated or root)
            if not (multiplier or spec) or not (stated or symbols.is_future(root)):
                raise InputError(
                    "this is an option on a future. Give the future under Underlying, and what a "
                    "contract gains when its price rises by one under Multiplier."
                )
            underlier, european = self.prices.of_future(stated or root), False
            self._default("underlier_type", row, "future")
            if not multiplier:
                self._specify(row, stated or root)
            usual = spec.multiplier if spec else CONTRACT_SIZE
        else:
            root = root.lstrip("$^.").removesuffix(".X")
            symbols.require_standard(root)
            underlier = self._underlier(root, stated)
            european = root in symbols.INDICES and root not in symbols.AMERICAN_INDICES
            usual = CONTRACT_SIZE
            self._require_dollars(row, option, underlier)
        found |= {"underlier": underlier, "expiry": str(option.expiry)}
        if multiplier and multiplier != usual:
            found["multiplier"] = multiplier
        for key, value in found.items():
            self.edits[key][row] = value
        self._default("style", row, "european" if european else "american")
        if spot := self.groups.spots.get(row):
            self._default("underlier_price", row, spot)
        self._mark(row, multiplier or usual)
        self._remark(row, "{}: read as an option, by its symbol.")

    def _require_dollars(self, row: int, option: symbols.OptionSymbol, underlier: str) -> None:
        """Some brokers write the OCC's thousandths without their leading zeros."""
        bare = re.compile(r"(?i)[A-Z.]+\d{6}[CP]\d{4,6}")
        others = (symbols.read_option(t) for t in self._texts(row) if not bare.fullmatch(t))
        if self._number("strike", row) > 0 or any(o and o.strike == option.strike for o in others):
            return
        price = self.prices.highest(underlier)
        usual = _HIGHEST_STRIKE * (10 if option.root in symbols.INDICES else 1)
        if option.strike >= (price * _THOUSANDTHS if price else usual):
            raise InputError(
                f"the strike may be {option.strike:,g} or {option.strike / 1000:,g}. Write it as "
                f"{option.strike:g}.0, or in thousandths with eight digits: {option.strike:08.0f}."
            )

    @cached_property
    def _held(self) -> dict[str, str]:
        """The root BRKB stands for the file's BRK.B."""
        texts = self.table.columns[self.named[0]].texts
        return {squeeze(t): t for t in texts if re.fullmatch(r"[A-Z]+[./ -][A-Z]", t)}

    def _underlier(self, root: str, stated: str) -> str:
        names = symbols.INDICES.get(root)
        if not stated:
            if names:
                return self.prices.of_index(names)
            return self._held.get(squeeze(root)) or self.prices.of_share(root)
        first = plain_ticker(stated).removesuffix(".X")
        if {squeeze(first), squeeze(first.split()[0])}.isdisjoint(
            map(squeeze, [root, *(names or ())])
        ):
            raise InputError(
                f"the symbol is of {root}, but the underlier is {stated}. Correct one."
            )
        return self.prices.of_index(names) if names and not self.prices.has(stated) else stated

    def _mark(self, row: int, multiplier: float) -> None:
        """For one share, whatever the file's price is for."""
        if self.config.positions_columns.get("price", "") is None:
            return
        price, worth = self._number("price", row), self._worth(row)
        title = squeeze(self.cells.title("price"), True) if "price" in self.cells.indices else ""
        whole = "contract" in title or isclose(abs(price), worth, rel_tol=_SAME_PRICE)
        if whole and abs(price) > 0 and multiplier > 1:
            self.edits["price"][row] = abs(price) / multiplier
            self._remark(row, "{}: the price is read as that of a whole contract.")
        elif price < 0 and self._number("quantity", row) < 0:
            self.edits["price"][row] = -price
        elif not abs(price) > 0 and worth > 0 and self.config.base_currency in (None, "USD"):
            self.edits["price"][row] = worth / multiplier
            self._remark(row, "{}: the price is taken from the value and the quantity.")

    def _worth(self, row: int) -> float:
        """Of one contract."""
        value, quantity = self._number("value", row, _NET_VALUES), self._number("quantity", row)
        if "value" in self.cells.indices:
            title = squeeze(self.cells.title("value"), True)
            if _NOT_A_PREMIUM.search(title) or "cost" in title:
                return nan
            value *= self.cells.header.scale("value", "value")
        return abs(value / quantity) if quantity else nan

    def _future(self, row: int, symbol: str) -> None:
        kind = columns.TYPE_WORDS.get(self._type(row))
        if self._stated_right(row) or kind not in (None, "future", "cash"):
            return
        if not self._number("multiplier", row) > 0 and not self.cells.text("notional", row):
            self._specify(row, symbol)
        self.edits["ticker"][row] = self.prices.of_future(symbol)
        if kind != "future" or "type" not in self.cells.indices:
            self.edits["right"][row] = "future"
            # With one digit and no slash, a share's ticker may look the same.
            if kind != "future" and re.fullmatch(r"[A-Z]+\d", symbol):
                note = "{}: read as a future, by its symbol. For a share, set its Type to stock."
                self._remark(row, note, True)
            else:
                self._remark(row, "{}: read as a future, by its symbol.")

    def _is_suffixed_future(self, row: int, symbol: str) -> bool:
        typed = columns.TYPE_WORDS.get(self._type(row)) == "future"
        return typed and plain_ticker(symbol) != symbol

    def _specify(self, row: int, symbol: str) -> None:
        """A position finds its own terms, but not once a word like Index is off its ticker."""
        spec, plain = spec_of(symbol), spec_of(plain_ticker(symbol))
        if spec and spec != plain:
            self.edits["multiplier"][row] = spec.multiplier
            self._default("currency", row, spec.currency)
            terms = f"{spec.multiplier:,.10g} {spec.currency} a point"
            self._remark(row, f"{{}}: read as {spec.exchange}'s {spec.root}, at {terms}.")
        elif plain and not spec and self.cells.text("quantity", row):
            raise InputError(f"{symbol} is not a well-known future. Add a column Multiplier.")

    def _bond(self, row: int, symbol: str) -> None:
        text, kind = self.cells.text, columns.TYPE_WORDS.get(self._type(row))
        # A fund or a preferred share has a ticker, and may have a coupon in its name.
        if (
            kind != "bond"
            and symbol
            and " " not in symbol
            and not symbols.is_security_number(symbol)
        ):
            return
        dated = any(text(key, row) for key in ("expiry", "maturity", "maturity_date"))
        if kind not in (None, "bond", "cash") or (text("coupon", row) and dated):
            return
        number = next(filter(symbols.is_security_number, self.table.row(row)), "")
        if (kind == "cash" and not number) or (symbol and self.prices.has(symbol)):
            return
        found = (symbols.read_bond(one, number, text("type", row)) for one in self._texts(row))
        if not (bond := next(filter(None, found), None)):
            return
        if self._expiries[row] and bond.expiry not in self._expiries[row]:
            raise InputError("the description and the columns differ in the maturity. Correct one.")
        if text("coupon", row):
            stated = self.cells.term("coupon", columns.TERMS["coupon"][0], [row]).values[row]
            if not isnan(stated) and not isclose(
                stated * 100, bond.percent, abs_tol=_COUPON_ROUNDING
            ):
                raise InputError(
                    "the description and the columns differ in the coupon. Correct one."
                )
        self.edits["right"][row], self.edits["expiry"][row] = "bond", str(bond.expiry)
        self._default(
            "coupon", row, f"{bond.percent:.6f}%".replace(".", self.config.decimal or ".")
        )
        if not bond.treasury:
            self._default("day_count", row, "30/360")
        if self.config.base_currency not in (None, "USD"):
            self._default("currency", row, "USD")
        self._remark(
            row, "{}: read as a bond, by its description. Its quantity is its face amount."
        )
