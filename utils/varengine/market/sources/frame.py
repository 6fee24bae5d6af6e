"""Prices that a Python caller hands over."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from varengine.base.errors import InputError
from varengine.config.market import MarketConfig, TableOptions
from varengine.market.factors import Need
from varengine.market.files.extraction import Extraction
from varengine.market.series import Catalog
from varengine.market.sources.base import MarketSource
from varengine.tables.frames import table_of_frame


@dataclass
class PriceFrame(MarketSource):
    """A DataFrame with dates down and tickers across."""

    local = True
    frame: pd.DataFrame
    _catalogs: dict[tuple[TableOptions, bool], Catalog] = field(default_factory=dict)

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        if not isinstance(self.frame, pd.DataFrame) or self.frame.empty:
            raise InputError("prices must be a DataFrame with dates down and tickers across.")
        options = config.table_options(config.sheet, config.price_column)
        if (key := (options, config.holds_returns)) not in self._catalogs:
            table = table_of_frame(self.frame, "prices")
            self._catalogs[key] = Extraction(table, options, "price", percent=key[1]).catalog()
        return self._catalogs[key]
