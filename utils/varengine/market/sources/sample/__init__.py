"""The bundled prices: 20 US stocks and the S&P 500, 1990 to 2022. NOTICE has their credit."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from varengine.config.market import MarketConfig, TableOptions
from varengine.config.sources import SAMPLE
from varengine.market.factors import Need
from varengine.market.files.extraction import Extraction
from varengine.market.series import Catalog
from varengine.market.sources.base import MarketSource
from varengine.tables.dated import locate_dated
from varengine.tables.reader import read_table

SAMPLE_FILE = Path(__file__).with_name("prices.csv.gz")


class BundledSample(MarketSource):
    """The bundled prices, which no setting of data_config reads differently."""

    kinds = ("price", "fx", "vol")
    local = True

    @cached_property
    def catalog(self) -> Catalog:
        table = read_table(SAMPLE_FILE, locate_dated, "dated prices", source="the sample")
        return Extraction(table, TableOptions(), SAMPLE).catalog()

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        return self.catalog
