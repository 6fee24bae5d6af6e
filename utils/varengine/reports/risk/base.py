"""What the sections of the morning report share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from varengine.analysis.risk.review import Review
from varengine.reports.render.tables import Layout, ReportTable, is_blank, show
from varengine.store.record import RunRecord

WHOLE = "Portfolio"
MODEL: Layout = {"model": ("Model", "text")}
BOOK: Layout = {"book": ("Book", "text")}
POSITION: Layout = {"position": ("Position", "text"), **BOOK}


def largest_first(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    return rows.sort_values(column, key=abs, ascending=False, kind="stable")


@dataclass(frozen=True)
class RiskSection:
    record: RunRecord
    review: Review
    lead: str
    """The model of the headline, and of the tables that show only one."""

    @cached_property
    def tonight(self) -> "pd.Series[Any]":
        """The lead model's row of the risk table, for the whole portfolio."""
        return self.of_lead(self.review.risk).iloc[0]

    @property
    def several(self) -> bool:
        """Whether there are positions to tell apart."""
        return len(self.review.held.positions) > 1

    @property
    def has_books(self) -> bool:
        return len({line.book or "" for line in self.review.held.positions}) > 1

    @cached_property
    def decimals(self) -> int:
        """The same throughout: cents matter only where the risk is small."""
        size = abs(self.tonight["var"]) or self.tonight["gross"]
        return 0 if size >= 1000 else 2 if size >= 1 or size == 0 else 6

    def money(self, amount: float) -> str:
        return f"{show(amount, 'money', self.decimals)} {self.record.currency or ''}".strip()

    def of_lead(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["model"] == self.lead]

    def share_of_var(self, amounts: "pd.Series[float]") -> "pd.Series[float]":
        return amounts / (self.tonight["var"] if self.tonight["var"] > 0 else float("nan"))

    def table(self, title: str, rows: pd.DataFrame, layout: Layout, note: str = "") -> ReportTable:
        """Without blank columns, such as the shares of a NAV that is not given."""
        filled = {
            key: heading
            for key, heading in layout.items()
            if key in rows and not all(is_blank(value) or value == "" for value in rows[key])
        }
        table = ReportTable.of(title, rows, filled or layout, note)
        return replace(table, columns=[replace(c, decimals=self.decimals) for c in table.columns])
