"""The US Treasury's daily par yield curves, nominal and real."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from varengine.config.market import MarketConfig
from varengine.market.factors import Need
from varengine.market.files.tenors import read_tenor
from varengine.market.series import Series
from varengine.market.sources.http import Reply, Request
from varengine.market.sources.publishers.publisher import Publisher
from varengine.market.sources.publishers.replies import changed_layout, csv_rows, dated_table

_URL = (
    "https://home.treasury.gov/resource-center/data-chart-center/interest-rates/"
    "daily-treasury-rates.csv/{year}/all?type={type}&field_tdr_date_value={year}&page&_format=csv"
)
NOMINAL, REAL = "par curve", "real curve"
_TYPE_AND_FIRST_YEAR = {
    NOMINAL: ("daily_treasury_yield_curve", 1990),
    REAL: ("daily_treasury_real_yield_curve", 2003),
}


class Treasury(Publisher):
    """Par yields in percent, a file for each year. Under real_curves, they are those of TIPS."""

    title = "US Treasury"
    hosts = ("home.treasury.gov",)
    kinds = ("rate",)
    calendar = "XNYS"
    percent = True
    curve_kind = "par"

    def datasets(self, needs: Sequence[Need], config: MarketConfig) -> list[str]:
        return [NOMINAL if need.name in config.curves else REAL for need in needs]

    def requests(self, dataset: str, start: date, end: date) -> list[Request]:
        kind, first = _TYPE_AND_FIRST_YEAR[dataset]
        return [
            Request(_URL.format(year=year, type=kind), span=(date(year, 1, 1), date(year, 12, 31)))
            for year in range(max(start.year, first), end.year + 1)
        ]

    def parse(self, dataset: str, reply: Reply) -> pd.DataFrame:
        # A year has no rows until its first close. Publisher refuses any other empty year.
        if not reply.body.strip():
            return pd.DataFrame()
        rows = csv_rows(reply)
        if rows[0][0].lower() != "date" or len(rows[0]) < 2:
            raise changed_layout(f"the header is {','.join(rows[0])}")
        return dated_table(
            [["Date", *map(_label, rows[0][1:])], *rows[1:]], "%m/%d/%Y", ("", "N/A")
        )

    def series(self, dataset: str, table: pd.DataFrame) -> list[Series]:
        points = [
            replace(one, tenor=_months(one.name) / 12) for one in super().series(dataset, table)
        ]
        return sorted(points, key=lambda one: one.tenor or 0.0)


def _months(header: str) -> float:
    tenor = read_tenor(header)
    if tenor is None or tenor.bare or tenor.family:
        raise changed_layout(f"the column {header} is no tenor")
    return round(tenor.years * 12, 9)


def _label(header: str) -> str:
    """One name for a tenor, however a year's file spells it."""
    months = _months(header)
    return f"{months:g} Mo" if months < 12 else f"{months / 12:g} Yr"
