"""The morning report's reasons: what changed, what drives the risk, and the benchmark."""

import pandas as pd

from varengine.analysis.risk.change import UNDATED, change_table, is_dated, movers
from varengine.analysis.risk.contributions import (
    attribution_table,
    diversification_table,
    worst_scenarios_table,
)
from varengine.analysis.risk.groups import groups_table
from varengine.analysis.risk.limits import MEASURES
from varengine.analysis.risk.relative import relative_table
from varengine.base.text import listing, percent
from varengine.market.factors import KINDS
from varengine.reports.render.tables import Layout, ReportTable
from varengine.reports.risk.base import RiskSection, largest_first

MOVERS = 5
_NEGLIGIBLE = 1e-4
"""A change in a component, as a share of VaR."""
_DIMENSIONS = {
    "book": "Sub-book",
    "risk_class": "Risk class",
    "type": "Type",
    "sector": "Sector",
    "currency": "Currency",
}
_COMPONENTS: Layout = {
    **attribution_table.layout("value", "component_var"),
    "share": ("Share of VaR", "share"),
    "var_nav": ("VaR / NAV", "share"),
    **attribution_table.layout("component_es"),
}


class Drivers(RiskSection):
    def change(self) -> ReportTable:
        """Undated positions have no split, and the summary has their whole change."""
        rows = change_table(self.review).dropna(subset="trades")
        rows = rows.assign(measure=rows["measure"].map(MEASURES))
        return self.table("Trades or the market?", rows, change_table.layout())

    def movers(self) -> ReportTable:
        rows = movers(self.review, self.lead)
        least = max(0.5 * 10**-self.decimals, _NEGLIGIBLE * abs(self.tonight["var"]))
        rows = rows[(rows["change"].abs() >= least) & (len(rows) > 1)]
        layout: Layout = {
            **attribution_table.layout("position", "book"),
            "previous": ("Component VaR before", "money"),
            "current": ("Now", "money"),
            "change": ("Change", "change"),
        }
        title = f"The positions that moved VaR most, under {self.lead}"
        note = "" if is_dated(self.review.book) else UNDATED.text
        return self.table(title, rows[:MOVERS], layout, note)

    def _with_shares(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The lead model's components, largest first, with their shares of VaR and of NAV."""
        rows, var = largest_first(self.of_lead(rows), "component_var"), self.tonight["var"]
        shares = rows["component_var"] / (var if var > 0 else float("nan"))
        return rows.assign(share=shares, var_nav=rows["component_var"] / self.review.nav)

    def groups(self) -> list[ReportTable]:
        """Not a grouping that only repeats the total, or the list of positions."""
        groups, tables = self._with_shares(groups_table(self.review)), []
        for dimension, name in _DIMENSIONS.items():
            rows = groups[groups["dimension"] == dimension]
            if dimension == "risk_class":
                # A position's value cannot be shared out among its risks.
                rows = rows.drop(columns="value")
                rows["group"] = [KINDS[kind].risk_class for kind in rows["group"]]
            elif len(rows) == len(self.review.held.positions):
                continue
            if len(rows) > 1:
                tables.append(
                    self.table(f"By {name.lower()}", rows, {"group": (name, "text"), **_COMPONENTS})
                )
        return tables

    def attribution(self, every_model: bool = False) -> ReportTable:
        rows = attribution_table(self.review)
        if not every_model:
            rows = self._with_shares(rows).drop(columns="model")
        first = attribution_table.layout("model", "position", "book")
        last = attribution_table.layout("incremental_var", "standalone_var")
        return self.table("By position", rows, {**first, **_COMPONENTS, **last})

    def diversification(self) -> ReportTable:
        rows = diversification_table(self.review)
        return self.table("Diversification", rows, diversification_table.layout())

    def worst_scenarios(self) -> ReportTable:
        rows, layout = worst_scenarios_table(self.review), worst_scenarios_table.layout()
        if not self.several:
            del layout["position"]
        note = "Today's book under past moves. Filtered models rescale them to today's volatility."
        title = "The worst historical scenarios"
        return self.table(title, self.lead_first(rows), layout, note, of_nav=["loss"])

    def relative(self) -> ReportTable:
        rows = relative_table(self.review)
        return self.table("", rows, relative_table.layout(), of_nav=["active_var"])

    @property
    def benchmark(self) -> str:
        weights = self.review.data.benchmark_weights
        parts = [name if w == 1 else f"{percent(w)} {name}" for name, w in weights.items()]
        return f"{listing(parts)}, held to the amount of NAV" if parts else ""
