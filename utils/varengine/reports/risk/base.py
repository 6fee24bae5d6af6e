"""What the sections of the morning report share."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from varengine.analysis.risk.review import Review
from varengine.analysis.risk.totals import risk_table
from varengine.reports.render.tables import Layout, ReportTable, is_blank, show
from varengine.store.record import RunRecord

WHOLE = "Portfolio"


def largest_first(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    return rows.sort_values(column, key=abs, ascending=False, kind="stable")


@dataclass(frozen=True)
class RiskSection:
    """Lays out result tables for the morning report, with one precision for all money."""

    record: RunRecord
    review: Review
    lead: str
    """The model of the headline, and of the tables that show only one."""

    @cached_property
    def tonight(self) -> "pd.Series[Any]":
        """The lead model's row of the risk table, for the whole portfolio."""
        return self.of_lead(risk_table(self.review)).iloc[0]

    @property
    def several(self) -> bool:
        """Whether there are positions to tell apart."""
        return len(self.review.held.positions) > 1

    @property
    def has_books(self) -> bool:
        return len({p.book or "" for p in self.review.held.positions}) > 1

    @cached_property
    def decimals(self) -> int:
        """The same throughout: cents matter only where the risk is small."""
        size = abs(self.tonight["var"]) or self.tonight["gross"]
        return 0 if size >= 1000 else 2 if size >= 1 or size == 0 else 6

    def money(self, amount: float) -> str:
        return f"{show(amount, 'money', self.decimals)} {self.record.currency or ''}".strip()

    def of_lead(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["model"] == self.lead]

    def lead_first(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.sort_values("model", key=lambda names: names != self.lead, kind="stable")

    def table(
        self,
        title: str,
        rows: pd.DataFrame,
        layout: Layout,
        note: str = "",
        of_nav: Collection[str] = (),
    ) -> ReportTable:
        """Follow each column in `of_nav` by its share of NAV, and leave out blank columns."""
        shown = {}
        for key, heading in layout.items():
            shown[key] = heading
            if key in of_nav:
                rows = rows.assign(**{f"{key}_nav": rows[key] / self.review.nav})
                shown[f"{key}_nav"] = (f"{heading[0]} / NAV", "share")
        filled = {
            key: heading
            for key, heading in shown.items()
            if key in rows and not all(is_blank(value) or value == "" for value in rows[key])
        }
        table = ReportTable.of(title, rows, filled or shown, note)
        return replace(table, columns=[replace(c, decimals=self.decimals) for c in table.columns])
