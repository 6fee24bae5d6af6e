"""End-of-day prices of US stocks and funds from Tiingo, for those who have a key."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from varengine.base.errors import InputError
from varengine.config.market import MarketConfig, TableOptions
from varengine.market.factors import Need
from varengine.market.files.extraction import Extraction
from varengine.market.series import Catalog, Series
from varengine.market.sources.http import FetchError, Reply, Request, read_key
from varengine.market.sources.offline import is_offline
from varengine.market.sources.publishers.publisher import Publisher, UnknownDatasetError
from varengine.market.sources.publishers.replies import changed_layout, dated_table, reply_text
from varengine.market.sources.yahoo.spelling import yahoo_symbol
from varengine.tables.frames import table_of_frame
from varengine.tables.records import record_rows

KEY_VARIABLE = "TIINGO_API_KEY"
_URL = "https://api.tiingo.com/tiingo/daily/{}/prices"
_FIELDS = ("date", "adjClose", "close", "splitFactor", "divCash")


def _symbol(name: str) -> str:
    """Tiingo writes a class of shares as Yahoo does: BRK-B."""
    return yahoo_symbol(name).upper()


class Tiingo(Publisher):
    """Adjusted closes in dollars, with raw ones and splits. A dividend restates the past."""

    title = "Tiingo"
    hosts = ("api.tiingo.com",)
    restated = True
    calendar = "XNYS"
    advice = "Tiingo has US stocks and funds, such as AAPL, BRK-B or SPY."

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        catalog = super().answer(needs, config)
        found = {one.name: one for one in catalog.series}
        names = dict.fromkeys(need.name for need in needs if _symbol(need.name) in found)
        return replace(catalog, series=tuple(replace(found[_symbol(n)], name=n) for n in names))

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        # Calls are rationed, so none is spent on an index, a future or a foreign listing.
        symbols = (_symbol(need.name) for need in needs)
        return [symbol for symbol in symbols if re.fullmatch("[A-Z][A-Z0-9-]*", symbol)]

    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        if not (key := read_key(KEY_VARIABLE)) and not is_offline():
            raise InputError(f"Tiingo needs a key for {dataset}. Set {KEY_VARIABLE} to yours.")
        query = {"startDate": str(start), "format": "json"}
        headers = {"Authorization": f"Token {key}"}
        return [Request(_URL.format(dataset), query, headers, accept=(401, 403, 404))]

    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        if reply.status in (401, 403):
            raise FetchError(f"it refuses the key in {KEY_VARIABLE}")
        text = reply_text(reply).strip()
        if reply.status == 404:
            # A proxy's 404 says nothing about the ticker.
            raise (UnknownDatasetError if '"detail"' in text else FetchError)("HTTP 404")
        if text.startswith("[") and not text.endswith("]"):
            raise FetchError("the reply is cut off")
        header, *records = record_rows(text)
        if not records:
            return pd.DataFrame()
        if missing := [name for name in _FIELDS if name not in header]:
            raise changed_layout(f"it has no {missing[0]}")
        rows = [[str(record[header.index(name)]) for name in _FIELDS] for record in records]
        return dated_table([_FIELDS, *rows], "%Y-%m-%dT00:00:00.000Z", ("None",))

    def series(self, dataset: str, table: pd.DataFrame) -> list[Series]:
        if table.empty:
            return []
        bars = table_of_frame(table, self.title, "as published")
        (one,) = Extraction(bars, TableOptions(), dataset).catalog().series
        return [replace(one, name=dataset, named=True, currency="USD")]
