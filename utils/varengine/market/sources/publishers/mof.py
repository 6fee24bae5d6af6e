"""The constant-maturity yields of Japanese government bonds, from the Ministry of Finance."""

import re
from collections.abc import Sequence
from datetime import date

import pandas as pd

from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.files.curve_file import curve_points
from varengine.market.series import Series
from varengine.market.sources.http import FetchError, Reply, Request
from varengine.market.sources.publishers.as_file import reply_series
from varengine.market.sources.publishers.publisher import Publisher
from varengine.market.sources.publishers.replies import changed_layout, csv_rows

_URL = "https://www.mof.go.jp/english/policy/jgbs/reference/interest_rate/"
_ENCODING = "cp932"


class JapanMof(Publisher):
    """Yields in percent, taken as par yields: one file up to last month, and one for this."""

    title = "Japan's Ministry of Finance"
    hosts = ("www.mof.go.jp",)
    kinds = ("rate",)
    lag = 1
    timezone = "Asia/Tokyo"
    calendar = "XTKS"
    percent = True
    curve_kind = "par"

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        return ["JGB curve"]

    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        month = Request(f"{_URL}jgbcme.csv")
        if start >= end.replace(day=1):
            return [month]
        return [Request(f"{_URL}historical/jgbcme_all.csv", patience=2), month]

    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        title, header, *rows = csv_rows(reply, _ENCODING)
        tenors = len(header) > 1 and all(re.fullmatch(r"\d+Y", cell) for cell in header[1:])
        if not (tenors and header[0] == "Date" and "%" in "".join(title)):
            raise changed_layout(f"it starts {','.join(filter(None, [*title, *header]))}")
        dated = [row for row in rows if re.search(r"\d", "".join(row))]
        if any(len(row) != len(header) for row in dated if row[0][:1].isdigit()):
            raise FetchError("the reply is cut off, or its rows do not fit its header")
        # A month has no rows until its first yields are out.
        return reply_series(reply, _ENCODING) if dated else pd.DataFrame()

    def series(self, dataset: str, table: pd.DataFrame) -> list[Series]:
        return curve_points(super().series(dataset, table))
