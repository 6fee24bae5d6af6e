"""Where a run's market data comes from: a frame, files or Yahoo."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from varengine.base.errors import InputError
from varengine.base.progress import Progress, no_progress
from varengine.config.market import MarketConfig, TableOptions
from varengine.market.files.extraction import Extraction
from varengine.market.files.layouts import has_field
from varengine.market.files.price_file import catalog_of_frame, combine, read_catalog
from varengine.market.files.returns import compounded
from varengine.market.series import Catalog
from varengine.tables.dated import locate_dated_below_numbers
from varengine.tables.reader import read_table
from varengine.tables.table import Table

if TYPE_CHECKING:
    from varengine.market.sources.yahoo import Yahoo

DEFAULT_FILES = ("data_stock.csv", "data_stock.xlsx", "data_stock.txt")
_EXPECTED = "a header row, then a row for each day with its date, such as 2024-01-31, and its rates"


class PriceSource:
    """Reads each file, and asks for each symbol, once, however many runs share it."""

    def __init__(
        self,
        frame: pd.DataFrame | None = None,
        progress: Progress = no_progress,
        refresh: bool = False,
    ) -> None:
        self._frame, self._progress, self._refresh = frame, progress, refresh
        self._read: dict[tuple[str | None, TableOptions, bool, bool, bool], Catalog] = {}
        self._tables: dict[tuple[str, str | None, str | None], Table] = {}
        self._spreads: dict[tuple[str, TableOptions], Catalog] = {}
        self._yahoo: Yahoo | None = None

    def offline(self, config: MarketConfig) -> bool:
        """Whether there are prices to be had from a frame or from files."""
        if self._frame is not None:
            return True
        usual = (config.folder / name for name in DEFAULT_FILES)
        return bool(config.use_history and (config.history_file or any(map(Path.exists, usual))))

    def prices(self, config: MarketConfig, symbols: Sequence[str]) -> Catalog:
        if config.history_kind == "prices":
            return self._history(config, symbols)
        if not self.offline(config):
            raise InputError(
                f'{config.origin}: history_kind is "returns", which needs a history_file. Name '
                "one, or remove history_kind."
            )
        return compounded(self._history(config, symbols, percent=True), config)

    def _history(
        self, config: MarketConfig, symbols: Sequence[str], percent: bool = False
    ) -> Catalog:
        options = _options(config, config.sheet, config.price_column)
        if self._frame is not None:
            if (None, options, False, percent, False) not in self._read:
                self._read[None, options, False, percent, False] = catalog_of_frame(
                    self._frame, options, percent
                )
            return self._read[None, options, False, percent, False]
        if not config.use_history:
            from varengine.market.sources.yahoo import Yahoo

            self._yahoo = self._yahoo or Yahoo(self._progress, self._refresh)
            return self._yahoo.catalog(symbols, config.datastart, config.dataend)
        files = config.history_file or _default_file(config)
        if isinstance(files, dict):
            return combine(
                {
                    ticker: self._file(file, options, percent=percent)
                    for ticker, file in files.items()
                }
            )
        return combine(
            [
                self._file(f, options, percent=percent)
                for f in ([files] if isinstance(files, str) else files)
            ]
        )

    def rates(self, config: MarketConfig, symbols: Sequence[str]) -> Catalog:
        if config.fx_file:
            return self._file(config.fx_file, _options(config))
        return self._levels(config, symbols, "exchange rates", "fx_file")

    def volatilities(self, config: MarketConfig, file: str) -> Catalog:
        own = config.option_config
        options = _options(config, own.implied_vol_sheet, own.implied_vol_column)
        return self._file(file, options, volatility=True)

    def volatility_columns(self, config: MarketConfig, symbols: Sequence[str]) -> Catalog:
        if config.volatility_file:
            whole = any(map(has_field, symbols))
            return self._file(config.volatility_file, _options(config), True, whole=whole)
        return self._levels(config, symbols, "volatilities", "volatility_file")

    def _levels(self, config: MarketConfig, symbols: Sequence[str], what: str, key: str) -> Catalog:
        if config.history_kind == "returns":
            raise InputError(
                f"{config.origin}: the book needs {what}, whose levels a file of returns does not "
                f"give. Set {key} to a file of them."
            )
        return self.prices(config, symbols)

    def spreads(self, config: MarketConfig, file: str) -> Catalog:
        key = file, _options(config)
        if key not in self._spreads:
            name = Path(file.removesuffix(".gz")).stem
            found = Extraction(self.table(config, file), key[1], name, percent=True)
            self._spreads[key] = found.catalog()
        return self._spreads[key]

    def amounts(self, config: MarketConfig, file: str) -> Catalog:
        return self._file(file, _options(config))

    def table(self, config: MarketConfig, file: str, sheet: str | None = None) -> Table:
        """A dated table of rates, whose columns have no meaning yet."""
        key = file, sheet, config.encoding
        if key not in self._tables:
            self._tables[key] = read_table(
                Path(file), locate_dated_below_numbers, _EXPECTED, sheet, config.encoding
            )
        return self._tables[key]

    def _file(
        self,
        file: str,
        options: TableOptions,
        volatility: bool = False,
        percent: bool = False,
        whole: bool = False,
    ) -> Catalog:
        if (key := (file, options, volatility, percent, whole)) not in self._read:
            self._read[key] = read_catalog(*key)
        return self._read[key]


def _options(
    config: MarketConfig, sheet: str | None = None, column: str | None = None
) -> TableOptions:
    return TableOptions(
        sheet=sheet,
        price_column=column,
        date_order=config.date_order,
        decimal=config.decimal,
        encoding=config.encoding,
    )


def _default_file(config: MarketConfig) -> str:
    for name in DEFAULT_FILES:
        if (config.folder / name).exists():
            return str(config.folder / name)
    raise InputError(
        f"{config.origin}: use_history is 1, but there is no history_file, and no "
        f'{config.folder / DEFAULT_FILES[0]}. Set history_file to a price file, or to "sample".'
    )
