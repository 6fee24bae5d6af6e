"""Daily factor returns for US stocks, from Kenneth French's data library."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from varengine.base.text import name_key
from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.files.returns import compounded
from varengine.market.series import Catalog, Series
from varengine.market.sources.http import Reply, Request
from varengine.market.sources.publishers.as_file import reply_series, require_archive
from varengine.market.sources.publishers.publisher import Publisher
from varengine.market.sources.publishers.replies import changed_layout

_URL = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/{}_daily_CSV.zip"
_FILES = {"five factors": "F-F_Research_Data_5_Factors_2x3", "momentum": "F-F_Momentum_Factor"}
_COLUMNS = {"five factors": ("Mkt-RF", "SMB", "HML", "RMW", "CMA", "RF"), "momentum": ("Mom",)}
_LARGEST_RETURN = 0.5
"""No factor has moved by a quarter in a day, and any moves by 0.5 in percent."""


class KenFrench(Publisher):
    """Each factor as an index of its compounded returns. `returns` gives them as published."""

    title = "Ken French's data library"
    hosts = ("mba.tuck.dartmouth.edu",)
    # A month is added a month or two after its end, so the last date can be three months old.
    lag = 65
    restated = True
    calendar = "XNYS"
    advice = "Its factors are Mkt-RF, SMB, HML, RMW, CMA, RF and Mom."

    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        returns = self.returns(needs, config)
        return returns if config.holds_returns else compounded(returns, config)

    def returns(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        """Return daily simple returns as fractions. No needs at all ask for every factor."""
        return super().answer(needs, config)

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        wanted = {name_key(need.name) for need in needs}
        return [d for d in _FILES if not needs or wanted & set(map(name_key, _COLUMNS[d]))]

    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        return [Request(_URL.format(_FILES[dataset]))]

    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        require_archive(reply)
        table = reply_series(reply)
        if set(table) != set(_COLUMNS[dataset]):
            raise changed_layout(f"it holds {', '.join(table.columns)}")
        # The reader knows by the prose above the table that it is in percent.
        if (table.abs() > _LARGEST_RETURN).any(axis=None):
            raise changed_layout("its preface is unknown, or a return is above 50%")
        return table

    def series(self, dataset: str, table: pd.DataFrame) -> list[Series]:
        return [replace(one, had_percent_signs=True) for one in super().series(dataset, table)]
