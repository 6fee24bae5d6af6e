"""The morning report's account of the last day's P&L."""

import pandas as pd

from varengine.analysis.risk.pnl_explain import CAUSES, pnl_explain_table, pnl_sentence
from varengine.analysis.risk.totals import UNASSIGNED
from varengine.base.text import plural
from varengine.reports.render.tables import Layout, ReportSheet, ReportTable
from varengine.reports.risk.base import WHOLE, RiskSection

SHOWN = 20
"""The positions that are listed. The others share a row."""
_AMOUNTS = ["model", "marks", "unexplained", *CAUSES]


class Yesterday(RiskSection):
    """Lays out the last day's P&L by kind of risk, sub-book and position."""

    def sheet(self) -> ReportSheet:
        """It has no tables if there is no day before."""
        rows = pnl_explain_table(self.review)
        tables = []
        if len(rows):
            tables = [self._by_kind(rows), *self._by_book(rows), *self._by_position(rows)]
        return ReportSheet("P&L", tables, "Yesterday's P&L", pnl_sentence(self.review))

    def _by_kind(self, rows: pd.DataFrame) -> ReportTable:
        total, titles = _summed(rows), pnl_explain_table.layout()
        lines = [(titles[key][0], total[key]) for key in CAUSES if total[key]]
        lines.append((titles["model"][0], total["model"]))
        note = "The day before's holdings, with no trades. A loss is negative."
        if marked := int(rows["marks"].notna().sum()):
            lines.append((titles["unexplained"][0], total["unexplained"]))
            lines.append((titles["marks"][0], total["marks"]))
            if others := len(rows) - marked:
                note += f" Our P&L stands in for the marks of {plural(others, 'position')}."
        layout: Layout = {"kind": ("Kind", "text"), "pnl": ("P&L", "change")}
        table = pd.DataFrame(lines, columns=list(layout))
        return self.table("By kind of risk", table, layout, note, of_nav=["pnl"])

    def _by_book(self, rows: pd.DataFrame) -> list[ReportTable]:
        books = rows.groupby(rows["book"].replace("", UNASSIGNED), sort=False)
        if len(books) < 2:
            return []
        sums = pd.DataFrame([{"book": name, **_summed(own)} for name, own in books])
        sums = pd.concat([_largest(sums), pd.DataFrame([{"book": WHOLE, **_summed(rows)}])])
        return [self.table("By sub-book", sums, _layout(rows, "book"))]

    def _by_position(self, rows: pd.DataFrame) -> list[ReportTable]:
        if len(rows) < 2:
            return []
        shown, note = _largest(rows), ""
        if len(rows) > SHOWN + 1:
            rest = {"position": f"{len(rows) - SHOWN:,} others", "book": ""}
            shown = pd.concat([shown[:SHOWN], pd.DataFrame([rest | _summed(shown[SHOWN:])])])
            note = "pnl_explain.csv has every position."
        return [self.table("By position", shown, _layout(rows, "position", "book"), note)]


def _summed(rows: pd.DataFrame) -> dict[str, float]:
    """Blank if any P&L is not known. Beside marks, a position with none counts at our P&L."""
    total = {key: float(rows[key].sum(skipna=False)) for key in ("model", *CAUSES)}
    unexplained = float(rows["unexplained"].sum(min_count=1))
    return total | {"marks": total["model"] + unexplained, "unexplained": unexplained}


def _largest(rows: pd.DataFrame) -> pd.DataFrame:
    size = rows[["model", "marks", "unexplained"]].abs().max(axis=1).fillna(float("inf"))
    return rows.loc[size.sort_values(ascending=False, kind="stable").index]


def _layout(rows: pd.DataFrame, *names: str) -> Layout:
    """Totals come first, for a narrow screen. A kind of risk that nothing has is left out."""
    amounts = [key for key in _AMOUNTS if key not in CAUSES or rows[key].any()]
    return pnl_explain_table.layout(*names, *amounts)
