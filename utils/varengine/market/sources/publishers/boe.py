"""The Bank of England's gilt curves, nominal and real.

They come from its archives of whole curves. Its database is far lighter, but has only 5, 10 and
20 years, so that a bill would be valued at the 5-year rate and move with it.
"""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.files.curve_file import curve_points
from varengine.market.series import Series
from varengine.market.sources.http import Reply, Request
from varengine.market.sources.publishers.as_file import require_archive
from varengine.market.sources.publishers.publisher import OVERLAP, Publisher
from varengine.tables.gilt_curves import read_gilt_curves

_URL = "https://www.bankofengland.co.uk/-/media/boe/files/statistics/yield-curves/"
NOMINAL, REAL = "nominal curve", "real curve"
_FAMILIES = {NOMINAL: "nominal", REAL: "real"}


class BankOfEngland(Publisher):
    """Zero rates in percent. Under real_curves, they are those of index-linked gilts."""

    title = "Bank of England"
    hosts = ("www.bankofengland.co.uk",)
    kinds = ("rate",)
    lag = 1
    timezone = "Europe/London"
    calendar = "XLON"
    percent = True
    curve_kind = "zero"

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        return [NOMINAL if need.name in config.curves else REAL for need in needs]

    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        month = Request(f"{_URL}latest-yield-curve-data.zip")
        # The archive has 39 MB, which is too much to fetch only for the sake of revisions.
        if start + OVERLAP >= end.replace(day=1):
            return [month]
        archive = f"{_URL}glc{_FAMILIES[dataset]}ddata.zip"
        return [Request(archive, patience=9, span=(start, end)), month]

    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        require_archive(reply)
        span = reply.request.span
        return read_gilt_curves(reply.body, [_FAMILIES[dataset]], span[0] if span else None)

    def series(self, dataset: str, table: pd.DataFrame) -> list[Series]:
        return curve_points(super().series(dataset, table))
