"""The cells that symbols are read beside, and the edits that are gathered for them."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from functools import cached_property
from math import nan

from varengine.base.errors import InputError
from varengine.positions.data_config import DataConfig
from varengine.positions.reader import columns
from varengine.positions.reader.cells import PositionCells
from varengine.positions.reader.header import Header
from varengine.positions.symbols.prices import PriceNames
from varengine.positions.symbols.table import SpeltOut
from varengine.positions.vendors.vendor import Groups
from varengine.tables.dates import read_dates
from varengine.tables.numbers import NumberReader, is_missing
from varengine.tables.table import Table
from varengine.tables.words import squeeze, vocabulary

_EXPIRIES = vocabulary("expdate exp maturity")
_TYPES = vocabulary("assetcategory sectype producttype")


class SymbolRows:
    """Rows go by index. `named` has the columns that may hold a symbol, the ticker first."""

    def __init__(
        self, table: Table, config: DataConfig, named: list[int], prices: PriceNames
    ) -> None:
        self.table, self.config, self.named = table, config, named
        self.result = SpeltOut(table, dict(config.positions_columns))
        self.prices = prices
        self.edits: dict[str, dict[int, str | float]] = defaultdict(dict)
        self.remarks: list[tuple[str, str, bool]] = []
        self.groups = Groups()
        self._numbers: dict[int, list[float]] = {}

    @cached_property
    def cells(self) -> PositionCells:
        header = Header(self.table, self.config.positions_columns)
        return PositionCells(header, self.config, [])

    def _texts(self, row: int) -> list[str]:
        texts = (self.table.columns[index].texts[row] for index in self.named)
        return [text for text in texts if not is_missing(text)]

    def _remark(self, row: int, note: str, doubtful: bool = False) -> None:
        self.remarks.append((" ".join(self._texts(row)[0].split()), note, doubtful))

    def _index(self, key: str, others: tuple[str, ...] = ()) -> int | None:
        if key in self.cells.indices or key in self.config.positions_columns or not others:
            return self.cells.indices.get(key)
        return next((p for p, t in enumerate(self.table.head[-1]) if squeeze(t) in others), None)

    def _number(self, key: str, row: int, others: tuple[str, ...] = ()) -> float:
        if (index := self._index(key, others)) is None:
            return nan
        if index not in self._numbers:
            reader = NumberReader(self.table, self.config.decimal)
            self._numbers[index] = reader.read(self.table.columns[index]).values.tolist()
        return self._numbers[index][row]

    def _type(self, row: int) -> str:
        index = self._index("type", _TYPES)
        return "" if index is None else squeeze(self.table.columns[index].texts[row])

    def _stated_right(self, row: int) -> str | None:
        word = squeeze(self.cells.text("right", row)) or self._type(row)
        return name if (name := columns.TYPE_WORDS.get(word)) in ("call", "put") else None

    @cached_property
    def _expiries(self) -> list[set[date | None]]:
        """What each row's own cell may mean. The symbol settles the order of day and month."""
        index = self._index("expiry", _EXPIRIES)
        if index is not None:
            with suppress(InputError):
                dates = read_dates(self.table, index, self.config.date_order, True)
                other = dates.values if dates.alternative is None else dates.alternative
                pairs = zip(dates.values.tolist(), other.tolist(), strict=True)
                return [set(pair) - {None} for pair in pairs]
        return [set()] * len(self.table.row_numbers)

    def _default(self, key: str, row: int, value: str | float) -> None:
        if not self.cells.text(key, row):
            self.edits[key][row] = value
