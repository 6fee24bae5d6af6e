"""The user's own files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from varengine.config.market import MarketConfig, TableOptions
from varengine.market.factors import BY_COLUMN, Need
from varengine.market.files.curve_file import CurveFile
from varengine.market.files.extraction import Extraction
from varengine.market.files.layouts import has_field
from varengine.market.files.price_file import read_catalog
from varengine.market.series import Catalog
from varengine.market.sources.base import MarketSource
from varengine.tables.dated import locate_dated_below_numbers
from varengine.tables.reader import read_table
from varengine.tables.table import Table

T = TypeVar("T")
_EXPECTED = "a header row, then a row for each day with its date, such as 2024-01-31, and its rates"


@dataclass
class DataFile(MarketSource):
    """One file, whose columns are read as the kind of series that is asked for."""

    kinds = ("price", "fx", "rate", "spread", "vol")
    local = True
    path: str
    _readings: dict[object, Any] = field(default_factory=dict)

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        options = config.table_options()
        match needs:
            case [Need("fx"), *_]:
                return self._once(read_catalog, options)
            case [Need("spread"), *_]:
                return self._once(_read_spreads, options)
            case [Need("rate", name)]:
                key, curve = config.curve_entry(name)
                table = self._once(_read_rates, curve.sheet, config.encoding)
                return CurveFile(table, config, curve.kind, key).catalog()
            case [Need("vol", file=file), *_] if file == BY_COLUMN:
                whole = any(has_field(need.name) for need in needs)
                return self._once(read_catalog, options, volatility=True, whole=whole)
            case [Need("vol")]:
                own = config.option_config
                options = config.table_options(own.implied_vol_sheet, own.implied_vol_column)
                return self._once(read_catalog, options, volatility=True)
        options = config.table_options(config.sheet, config.price_column)
        return self._once(read_catalog, options, percent=config.holds_returns)

    def _once(self, read: Callable[..., T], *how: object, **flags: bool) -> T:
        """Read the file in one way only once, however many runs ask."""
        if (key := (read, how, *flags.items())) not in self._readings:
            self._readings[key] = read(self.path, *how, **flags)
        reading: T = self._readings[key]
        return reading


def _read_rates(path: str, sheet: str | None, encoding: str | None) -> Table:
    return read_table(Path(path), locate_dated_below_numbers, _EXPECTED, sheet, encoding)


def _read_spreads(path: str, options: TableOptions) -> Catalog:
    table, name = _read_rates(path, None, options.encoding), Path(path.removesuffix(".gz")).stem
    return Extraction(table, options, name, percent=True).catalog()
