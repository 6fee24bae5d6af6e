"""Credit spreads and volatility indices from FRED, of the Federal Reserve Bank of St. Louis."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from varengine.base.errors import InputError
from varengine.base.text import listing
from varengine.config.credit import GRADE_OF_RATING
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.series import Catalog
from varengine.market.sources.http import FetchError, Reply, Request, read_key
from varengine.market.sources.publishers.publisher import Publisher, UnknownDatasetError
from varengine.market.sources.publishers.replies import (
    changed_layout,
    csv_rows,
    dated_table,
    reply_text,
)

KEY_VARIABLE = "FRED_API_KEY"
_CSV = "https://fred.stlouisfed.org/graph/fredgraph.csv"
_API = "https://api.stlouisfed.org/fred/series/observations"
_MISSING = ("", ".")
_IDS = {
    "IG_OAS": "BAMLC0A0CM", "HY_OAS": "BAMLH0A0HYM2",
    "AAA_OAS": "BAMLC0A1CAAA", "AA_OAS": "BAMLC0A2CAA", "A_OAS": "BAMLC0A3CA",
    "BBB_OAS": "BAMLC0A4CBBB", "BB_OAS": "BAMLH0A1HYBB", "B_OAS": "BAMLH0A2HYB",
    "CCC_OAS": "BAMLH0A3HYC",
    "VIX": "VIXCLS", "VIX3M": "VXVCLS", "VXN": "VXNCLS", "RVX": "RVXCLS", "VXD": "VXDCLS",
    "OVX": "OVXCLS", "GVZ": "GVZCLS",
}  # fmt: skip
"""The usual names of some series."""


def _id(name: str) -> str:
    plain = name.strip().upper().removeprefix("^")
    return _IDS.get(plain, plain)


class Fred(Publisher):
    """Any daily series in percent, by its id. It uses the API if FRED_API_KEY is set."""

    title = "FRED"
    hosts = ("fred.stlouisfed.org", "api.stlouisfed.org")
    kinds = ("spread", "vol")
    lag = 1
    calendar = "XNYS"
    percent = True
    advice = "Give one of its ids, such as BAA10Y, or a name such as IG_OAS, BBB_OAS or VIX."

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        # FRED's AAA and BAA are Moody's monthly yields, which would pass for spreads.
        if grades := [need.name for need in needs if _id(need.name) in (*GRADE_OF_RATING, "BAA")]:
            raise InputError(
                f"{config.origin}: {grades[0]} is not the name of a spread at FRED. {self.advice}"
            )
        catalog = super().answer(needs, config)
        by_id = {one.name: one for one in catalog.series}
        names = dict.fromkeys(need.name for need in needs)
        if lacking := [name for name in names if _id(name) not in by_id]:
            raise InputError(
                f"{config.origin}: FRED has no series {listing(lacking)}. {self.advice}"
            )
        series = (replace(by_id[_id(n)], name=n, layout=f"series {_id(n)}") for n in names)
        return replace(catalog, series=tuple(series))

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        return [name for need in needs if re.fullmatch(r"[A-Z0-9_]+", name := _id(need.name))]

    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        if key := read_key(KEY_VARIABLE):
            query = {"series_id": dataset, "file_type": "json", "observation_start": str(start)}
            return [Request(_API, {**query, "api_key": key}, accept=(400,))]
        # For a series that is known to exist, a 404 is an outage.
        unknown = () if dataset in _IDS.values() else (404,)
        return [Request(_CSV, {"id": dataset, "cosd": str(start)}, accept=unknown)]

    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        if reply.status == 404:
            raise UnknownDatasetError("HTTP 404")
        rows = _api_rows(dataset, reply) if reply.request.url == _API else csv_rows(reply)
        if [cell.upper() for cell in rows[0]] not in (
            ["OBSERVATION_DATE", dataset],
            ["DATE", dataset],
        ):
            raise changed_layout(f"the header is {','.join(rows[0])}")
        return dated_table([["date", dataset], *rows[1:]], "%Y-%m-%d", _MISSING)


def _api_rows(dataset: str, reply: Reply) -> list[list[str]]:
    text = reply_text(reply)
    if reply.status == 400:
        if "series does not exist" in text:
            raise UnknownDatasetError("it knows no such series")
        raise FetchError(
            f"it refuses the key in {KEY_VARIABLE}" if "api_key" in text else "HTTP 400"
        )
    if text.lstrip().startswith("{") and not text.rstrip().endswith("}"):
        raise FetchError("the reply is cut off")
    answer = json.loads(text)
    rows = [[one["date"], one["value"]] for one in answer["observations"]]
    if len(rows) < answer.get("count", 0):
        raise FetchError("the reply is cut off")
    return [["date", dataset], *rows]
