"""Reads a positions file into entries."""

import datetime
import re
from bisect import bisect
from collections.abc import Callable
from functools import partial
from itertools import chain
from math import isnan
from pathlib import Path
from typing import Any, TypeVar

from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.base.text import listing, shorten
from varengine.config.fields import MAX_NAME_LENGTH
from varengine.config.loading import validate
from varengine.instruments.options.terms import Option
from varengine.instruments.position import SIZES, Position
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.instruments.terms import Term
from varengine.market.currency import may_mean
from varengine.market.files.layouts import plain_ticker
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.reader import columns, summary
from varengine.positions.reader.cells import ParsedColumn, PositionCells
from varengine.positions.reader.clashes import refuse_shared_tickers
from varengine.positions.reader.debts import with_true_kinds
from varengine.positions.reader.header import Header
from varengine.positions.reader.options import OptionCells
from varengine.positions.reader.plain import PlainTable
from varengine.positions.reader.repeats import Repeats
from varengine.positions.reader.rows import (
    counted_lots,
    is_blank_total,
    is_heading,
    is_total,
    may_be_total,
)
from varengine.positions.reader.types import RowTypes
from varengine.positions.symbols.columns import spell_out
from varengine.positions.symbols.prices import PriceNames
from varengine.tables.numbers import looks_like_number
from varengine.tables.words import squeeze

T = TypeVar("T")
_LONGEST_QUOTE = 120
"""The characters of a row that a message quotes."""
_MARKET_VALUE = re.compile("market|mkt|^mv$|currentvalue|marktwert|kurswert")


class PositionsFile:
    """Takes a file through each step: its table, symbols, header, types and positions."""

    def __init__(
        self, table: PlainTable, folder: Path, config: DataConfig, names: PriceNames
    ) -> None:
        config = config.model_copy(update={"positions_columns": dict(table.chosen)})
        self.config, self.folder, self.chosen = config, folder, config.positions_columns
        self.findings: list[Finding] = []
        self.written = table
        self._spelt = spell_out(self.written, config, names)
        self.findings += self._spelt.findings
        self.table = self._spelt.table
        self._numbers: list[int] = self.table.row_numbers.tolist()
        self.header = Header(self.table, self._spelt.chosen)
        self.indices = self.header.indices
        self.findings += self.header.remarks.findings
        self.cells = PositionCells(self.header, config, self.findings)
        self._typing = RowTypes(self.cells, table.kinds)
        self._options = OptionCells(self.cells)
        self._repeats = Repeats(self._typing, [*self._spelt.problems, *table.kinds])
        self._firsts: list[int] = self._repeats.firsts.tolist()
        self._types = self._for_each_row(self._typing.of)
        self._keys = self._for_each_row(self._keys_of)
        self._sizes = self._for_each_row(self._sizes_of)
        titles = {key: self.cells.title(key) for key in self.indices}
        self.header.settle({key for row in set(self._firsts) for key in self._keys[row]})
        self._options.explain(titles)
        self._columns: dict[tuple[str, Term], ParsedColumn] = {}
        self._sized_by: set[str] = set()
        self._row_texts = self.written.lines(_LONGEST_QUOTE)
        self._value_units: set[str] = set()

    def _for_each_row(self, find: Callable[[int], T]) -> list[T]:
        found = {row: find(row) for row in dict.fromkeys(self._firsts)}
        return [found[row] for row in self._firsts]

    def _kind(self, row: int) -> type[Position]:
        return TYPES[self._types[row].name]

    def _keys_of(self, row: int) -> dict[str, str]:
        """The filled columns that apply to the row's type, and the field that each is for."""
        kind, text = self._kind(row), partial(self.cells.text, row=row)
        keys = {
            key: columns.field_of(key, term)
            for key, term in kind.in_files.terms.items()
            if text(key)
        }
        if (
            "expiry" in kind.in_files.terms
            and text("maturity")
            and self.cells.is_date("maturity", row)
        ):
            keys["maturity"] = "expiry"
        if not columns.needs_ticker(kind) and not text("ticker") and text("label"):
            keys["label"] = "ticker"
        return self._options.usable(keys, row) if kind is Option else keys

    def _column(self, key: str, row: int) -> ParsedColumn:
        if key in SIZES:
            return self.cells.size(key)
        term = self._kind(row).in_files.terms[key]
        if (key, term) not in self._columns:
            rows = [
                other
                for other, keys in enumerate(self._keys)
                if keys.get(key) == self._keys[row][key] and not self._is_text(key, other)
            ]
            self._columns[key, term] = self.cells.term(key, term, rows)
        return self._columns[key, term]

    def _is_text(self, key: str, row: int) -> bool:
        """BAA10 is the name of a series, and not ten of the currency BAA."""
        name = self._keys[row].get(key, key)
        return columns.takes(self._kind(row), name, str) and self.cells.text(key, row)[0].isalpha()

    def entries(self) -> list[Entry]:
        """Return an entry for each row that is not a total, a heading or a lot."""
        rows = [r for r, first in enumerate(self._firsts) if r != first or any(self.table.row(r))]
        if lots := counted_lots(self.cells):
            rows = [row for row in rows if row not in lots]
            self.cells.remarks.note("lots", "lots are counted in their summary rows.")
        # Columns are read, and so remarked on, in the order in which the rows need them.
        sized = {row for row in rows if self._firsts[row] == row and self._has_number(row)}
        groups = list(self._repeats.groups(rows))
        repeated = set(chain.from_iterable(group.others.tolist() for group in groups))
        sized |= {row for row in rows if row in repeated or self._has_number(row)}
        rows = self._positions(rows, sized, repeated)
        self._read_columns(own := [row for row in rows if row not in repeated])
        found = {row: self._read(row) for row in own}
        for group in groups:
            if first := found[group.first].position:
                copies = self._repeats.copies(group, first)
                found |= {row: self._entry(row, copy) for row, copy in copies.items()}
        entries = [found.get(row) or self._read(row) for row in rows]
        entries = self._options.with_underlier_prices(entries, rows)
        entries = with_true_kinds(self.cells, entries, rows)
        entries = refuse_shared_tickers(self.cells, entries, rows)
        summary.explain_rows(self.cells, entries, self._sized_by, self.written.used)
        summary.explain_types(self.cells, entries, self._types)
        summary.check_currency_of_values(self.cells, entries, self._value_units)
        return entries

    def _read_columns(self, rows: list[int]) -> None:
        """A doubt about a whole column is the file's error, and not that of each of its rows."""
        for row in rows:
            for key, name in self._keys[row].items():
                if columns.takes(self._kind(row), name, datetime.date):
                    self.cells.dates(key)
                elif columns.takes(self._kind(row), name, float):
                    self._column(key, row)
        for key in (key for key in SIZES if key in self.indices):
            self.cells.size(key)

    def _sizes_of(self, row: int) -> list[tuple[str, str]]:
        """The row's sizes as (column, field), the one that wins first."""
        own = [(key, name) for key, name in self._keys[row].items() if name in SIZES]
        plain = [(key, key) for key in SIZES if self.cells.text(key, row)]
        if self._kind(row).money and not self._typing.has("quantity", row):
            # Brokers leave the quantity of cash at 0, and give its value.
            plain = [size for size in plain if size[0] != "quantity"] or plain
        if ("notional", "value") in own and "multiplier" not in self._keys[row]:
            # A fund lists its futures' contracts and notional, but not what a point is worth.
            plain = []
        return sorted(own + plain, key=lambda size: SIZES.index(size[1]))

    def _has_number(self, row: int) -> bool:
        return any(not isnan(self._column(key, row).values[row]) for key, _ in self._sizes[row])

    def _positions(self, rows: list[int], sized: set[int], repeated: set[int]) -> list[int]:
        """Not the totals, headings and footers."""
        last = max(sized, default=len(self.table.row_numbers))
        kept: list[int] = []
        order = sorted(sized)
        texts = []
        for row in rows:
            number = self._numbers[row]
            if row in repeated:
                kept.append(row)
            elif row in sized and self._is_total(row, kept, order):
                self.cells.remarks.note("total-row", f"row {number} is a total, not a position.")
            elif row not in sized and self._is_remark(row, row > last):
                texts.append(f"row {number} ({shorten(' '.join(self.table.row(row)).strip())})")
            else:
                kept.append(row)
        if texts:
            self.cells.remarks.note(
                "skipped-rows", f"skipped as headings or footers: {listing(texts, 10)}."
            )
        return kept

    def _is_total(self, row: int, above: list[int], sized: list[int]) -> bool:
        ticker = self.cells.text("ticker", row)
        if ticker and not may_be_total(ticker):
            return False
        return is_total(self.cells, row, above, sized[bisect(sized, row) :])

    def _is_remark(self, row: int, below: bool) -> bool:
        cells, ticker = self.table.row(row), self.cells.text("ticker", row)
        prose = sum(map(bool, cells)) <= 2 and (not ticker or " " in ticker or ":" in ticker)
        prose &= self._types[row].name == DEFAULT_TYPE or not self._sizes[row]
        if self._kind(row).money and ticker and any(map(looks_like_number, cells)):
            return False
        return (below and prose) or is_heading(cells) or is_blank_total(cells)

    def _read(self, row: int) -> Entry:
        if "date" in self.indices:
            self.cells.dates("date")  # A doubt about the column is the file's error.
        try:
            position = validate(self._kind(row), self._fields(row), folder=self.folder)
        except InputError as error:
            advice = f"Or add {self._numbers[row]} to exclude. ({self._row_texts[row]})"
            return self._entry(row, None, f"{' '.join(str(error).splitlines())} {advice}")
        return self._entry(row, position)

    def _entry(self, row: int, position: Position | None, problem: str = "") -> Entry:
        number, cells = self._numbers[row], self.cells
        day = cells.dates("date")[row].item() if "date" in self.indices else None
        if position:
            name = position.ticker or position.label
        else:
            name = cells.text("ticker", row) or cells.text("label", row)
        price = cells.worths[row] if position and position.outright else None
        location = f"{self.table.source}: row {number}"
        return Entry(number, location, name, position, problem, self._row_texts[row], day, price)

    def _fields(self, row: int) -> dict[str, object]:
        found, kind, keys = self._types[row], self._kind(row), self._keys[row]
        if problem := self._spelt.problems.get(self.table.row_numbers[row], found.problem):
            raise InputError(problem)
        fields: dict[str, Any] = {"type": found.name}
        named_by = next((key for key in keys if keys[key] == "ticker"), "ticker")
        ticker = self.cells.text(named_by, row)
        if ticker and columns.needs_ticker(kind):
            fields["ticker"] = plain_ticker(ticker)
        elif ticker:
            fields["ticker"] = shorten(" ".join(ticker.split()), MAX_NAME_LENGTH)
        elif columns.needs_ticker(kind):
            raise InputError("there is no ticker. Add one.")
        name = ticker or f"the {found.name}"
        if not self._sizes[row]:
            sizes = " or ".join(filter(None, [", ".join(kind.sizes[:-1]), kind.sizes[-1]]))
            raise InputError(f"{name} has no {sizes}. Add one.")
        if foreign := self._typing.foreign_terms(row, found.name):
            key = foreign[0]
            key = "expiry" if key == "maturity" and self.cells.is_date(key, row) else key
            others = (
                " or ".join(other.in_files.words)
                for other in columns.KINDS
                if key in other.in_files.terms
            )
            raise InputError(
                f"{name} has {key}, which no {found.name} has, so set type to "
                f"{', or '.join(others)}."
            )
        common = {key: key for key in ("currency", "book", "sector", "date")}
        for key, field in (keys | common).items():
            if field not in (*SIZES, *fields) and self.cells.text(key, row):
                fields[field] = self._value(key, field, row)
        if found.currency:
            fields.setdefault("currency", found.currency)
        return fields | self._size(row, name, fields.get("currency"))

    def _size(self, row: int, name: str, currency: str | None) -> dict[str, object]:
        (key, field), *others = self._sizes[row]
        kind, amount = self._kind(row), self._number(key, row)
        if (field, field) in others and field == "quantity":
            other = self._number(field, row)
            if other and amount and abs(other) != abs(amount):
                raise InputError(
                    f"{name} has {amount:,.10g} under {self.cells.title(key)}, but {other:,.10g} "
                    f"under {self.cells.title(field)}. Give the whole amount in one, and clear "
                    "the other."
                )
            amount = min(amount, other) if amount and other else amount or other
        if key == "notional" and field == "value" and self._typing.is_short(row):
            amount = -abs(amount)
        has_notional = any(term.field == "value" for term in kind.in_files.terms.values())
        if key == "value" and has_notional and _MARKET_VALUE.search(squeeze(self.cells.title(key))):
            raise InputError(
                f"{self.cells.title(key)} does not say how large a {self._types[row].name} is. "
                "Give its quantity, or its notional in a column named Notional."
            )
        side_key = "pay_receive" if self.cells.text("pay_receive", row) else "side"
        side = self.cells.text(side_key, row)
        if side and squeeze(side) not in columns.STATED_SIDES:
            choices = "long or short" if side_key == "side" else "pay or receive"
            raise InputError(f"the {side_key} is {shorten(side)}, but must be {choices}.")
        sign = columns.STATED_SIDES.get(squeeze(side))
        if sign == 1 and amount < 0:
            raise InputError(f"{name} is marked long, but its size is negative. Correct one.")
        self._sized_by.add(key)
        found: dict[str, object] = {field: -abs(amount) if sign == -1 else amount}
        unit = self._column(key, row).currency
        if field == "value" and unit:
            self._value_units.add(unit)
        if field == "quantity" and not columns.needs_ticker(kind):
            self._require_whole_amount(row, name, amount, currency)
            found["currency"] = self._currency(name, currency, unit)
        return found

    def _currency(self, name: str, stated: str | None, unit: str | None) -> str | None:
        """Of a quantity that is an amount of money, and may be written as one."""
        known = stated.upper() if stated else self.config.base_currency
        if not unit or may_mean(unit, known or "USD"):
            return stated
        code = {"€": "EUR", "£": "GBP"}.get(unit, unit)
        if stated or not code.isalpha():
            raise InputError(
                f"the amount of {name} is in {unit}, but its currency is {stated or 'not given'}. "
                "Give the amount in its own currency, and name that under Currency."
            )
        return code

    def _require_whole_amount(self, row: int, name: str, amount: float, code: str | None) -> None:
        """Some brokers count bonds of 1,000, where others give the face amount."""
        most, base = self._kind(row).in_files.most_per_unit, self.config.base_currency
        if most and amount and "value" in self.indices and (not base or code in (None, base)):
            value = abs(self.cells.size("value").values[row])
            if value > most * abs(amount):
                raise InputError(
                    f"{name} is worth {value:,.10g}, so {abs(amount):,.10g} cannot be its whole "
                    "face amount. Give that as its quantity, or clear the quantity."
                )

    def _number(self, key: str, row: int) -> float:
        column, text = self._column(key, row), self.cells.text(key, row)
        if isnan(column.values[row]):
            raise InputError(f"'{shorten(text)}' is not a number for {key}. Correct it.")
        if row in column.doubts:
            raise InputError(f"the {key} {text} {column.doubts[row]}")
        return column.values[row]

    def _value(self, key: str, field: str, row: int) -> object:
        """The cell's number or date; else its text, which validation accepts or explains."""
        kind, text = self._kind(row), self.cells.text(key, row)
        if columns.takes(kind, field, datetime.date):
            return self.cells.dates(key)[row].item() or text
        if not columns.takes(kind, field, float):
            return self._options.choice(key, row) or text
        number, term = self._column(key, row).values[row], kind.in_files.terms[key]
        if columns.takes(kind, field, str) and isnan(number):
            return text
        if term.fraction_below and not term.basis_points and text.endswith("%"):
            # With its sign, a rate that is too high to pass as a fraction is believed.
            return f"{number * 100:.12g}%"
        return self._number(key, row)
