"""The European Central Bank's curve of AAA-rated euro governments, and its reference rates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.files.curve_file import curve_points
from varengine.market.series import Series
from varengine.market.sources.http import FetchError, Reply, Request
from varengine.market.sources.publishers.as_file import reply_series
from varengine.market.sources.publishers.publisher import Publisher, UnknownDatasetError
from varengine.market.sources.publishers.replies import changed_layout, csv_rows

CURVE = "AAA curve"
_URL = "https://data-api.ecb.europa.eu/service/data/"
_CURVE_KEY = "B.U2.EUR.4F.G_N_A.SV_C_YM."
_POINTS = ("SR_3M", "SR_6M", *(f"SR_{years}Y" for years in (1, 2, 3, 5, 7, 10, 15, 20, 25, 30)))


class Ecb(Publisher):
    """Zero rates in percent, and units for one euro, from which any other pair is crossed."""

    title = "ECB"
    hosts = ("data-api.ecb.europa.eu",)
    kinds = ("rate", "fx")
    lag = 1
    timezone = "Europe/Berlin"
    # Paris closes on the holidays of TARGET, the euro's payment system.
    calendar = "XPAR"
    earliest = date(1999, 1, 1)
    curve_kind = "zero"
    advice = "The ECB has rates for about 30 currencies. For another, set fx_file to a file."

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        if any(need.kind == "rate" for need in needs):
            return [CURVE]
        pairs = (re.fullmatch("([A-Z]{3})([A-Z]{3})(?:=X)?", need.name) for need in needs)
        return [f"EUR{code}" for pair in pairs if pair for code in pair.groups() if code != "EUR"]

    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        query = {"format": "csvdata", "detail": "dataonly", "startPeriod": str(start)}
        if dataset == CURVE:
            return [Request(f"{_URL}YC/{_CURVE_KEY}{'+'.join(_POINTS)}", query, patience=3)]
        return [Request(f"{_URL}EXR/D.{dataset[3:]}.EUR.SP00.A", query, accept=(404,))]

    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        if reply.status == 404:
            raise UnknownDatasetError("HTTP 404")
        header, *rows = csv_rows(reply)
        if not {"TIME_PERIOD", "OBS_VALUE"} < set(header):
            raise changed_layout(f"the header is {','.join(header)}")
        if any(len(row) != len(header) for row in rows):
            raise FetchError("the reply is cut off, or its rows do not fit its header")
        # Without its key, an exchange rate is named by its currency alone.
        names = {f"YC.{_CURVE_KEY}{point}": point for point in _POINTS} | {dataset[3:]: dataset}
        table = reply_series(reply).rename(columns=names).dropna(how="all")
        if set(table) != (set(_POINTS) if dataset == CURVE else {dataset}):
            raise changed_layout(f"it holds {', '.join(table.columns)}")
        if table.iloc[-1].isna().any():
            raise FetchError("the reply is cut off: some tenors end before the others")
        return table

    def series(self, dataset: str, table: pd.DataFrame) -> list[Series]:
        if dataset != CURVE:
            return super().series(dataset, table)
        points = super().series(dataset, table / 100)
        return curve_points(replace(one, had_percent_signs=True) for one in points)
