"""The morning report's reasons: what changed, what drives the risk, and the benchmark."""

from varengine.analysis.risk.change import UNDATED
from varengine.analysis.risk.limits import MEASURES
from varengine.base.text import listing, percent
from varengine.market.factors import KINDS
from varengine.reports.render.tables import Layout, ReportTable
from varengine.reports.risk.base import MODEL, POSITION, RiskSection, largest_first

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
    "value": ("Value", "money"),
    "component_var": ("Component VaR", "money"),
    "share": ("Share of VaR", "share"),
    "var_nav": ("VaR / NAV", "share"),
    "component_es": ("Component ES", "money"),
}


class Drivers(RiskSection):
    def change(self) -> ReportTable:
        """Undated positions have no split, and the summary has their whole change."""
        rows = self.review.change.table.dropna(subset="trades")
        layout: Layout = {
            **MODEL,
            "measure": ("Measure", "text"),
            "previous": ("Before", "money"),
            "trades": ("From trades", "change"),
            "market": ("From the market", "change"),
            "current": ("Now", "money"),
        }
        rows = rows.assign(measure=rows["measure"].map(MEASURES))
        return self.table("Trades or the market?", rows, layout)

    def movers(self) -> ReportTable:
        rows = self.review.change.movers(self.lead)
        least = max(0.5 * 10**-self.decimals, _NEGLIGIBLE * abs(self.tonight["var"]))
        rows = rows[(rows["change"].abs() >= least) & (len(rows) > 1)]
        layout: Layout = {
            **POSITION,
            "previous": ("Component VaR before", "money"),
            "current": ("Now", "money"),
            "change": ("Change", "change"),
        }
        title = f"The positions that moved VaR most, under {self.lead}"
        return self.table(
            title, rows[:MOVERS], layout, "" if self.review.change.dated else UNDATED.text
        )

    def groups(self) -> list[ReportTable]:
        """Not a grouping that only repeats the total, or the list of positions."""
        groups, tables = self.of_lead(self.review.groups), []
        for dimension, name in _DIMENSIONS.items():
            rows = largest_first(groups[groups["dimension"] == dimension], "component_var")
            amounts = rows["component_var"]
            layout: Layout = {"group": (name, "text"), **_COMPONENTS}
            rows = rows.assign(share=self.share_of_var(amounts), var_nav=amounts / self.review.nav)
            if dimension == "risk_class":
                # A position's value cannot be shared out among its risks.
                rows = rows.drop(columns="value")
                rows["group"] = rows["group"].map(
                    {k: v.noun.capitalize() for k, v in KINDS.items()}
                )
            elif len(rows) == len(self.review.held.positions):
                continue
            if len(rows) > 1:
                tables.append(self.table(f"By {name.lower()}", rows, layout))
        return tables

    def attribution(self, every_model: bool = False) -> ReportTable:
        rows = self.review.attribution
        if not every_model:
            rows = largest_first(self.of_lead(rows), "component_var")
            amounts = rows["component_var"]
            rows = rows.assign(share=self.share_of_var(amounts), var_nav=amounts / self.review.nav)
        layout: Layout = {
            **(MODEL if every_model else {}),
            **POSITION,
            **_COMPONENTS,
            "incremental_var": ("Incremental VaR", "money"),
            "standalone_var": ("Stand-alone VaR", "money"),
        }
        return self.table("By position", rows, layout)

    def diversification(self) -> ReportTable:
        layout: Layout = {
            **MODEL,
            "standalone_var": ("Sum of stand-alone VaRs", "money"),
            "var": ("VaR", "money"),
            "benefit": ("Benefit", "money"),
            "share": ("Share of the sum", "share"),
        }
        return self.table("Diversification", self.review.diversification, layout)

    def worst_scenarios(self) -> ReportTable:
        rows = self.review.worst_scenarios
        rows = rows.sort_values("model", key=lambda names: names != self.lead, kind="stable")
        layout: Layout = {
            **MODEL,
            "date": ("Move ending", "date"),
            "loss": ("Loss", "money"),
            "loss_nav": ("Loss / NAV", "share"),
        }
        if self.several:
            layout = {**layout, "position": ("Largest loser", "text")}
        note = "Today's book under past moves. Filtered models rescale them to today's volatility."
        rows = rows.assign(loss_nav=rows["loss"] / self.review.nav)
        return self.table("The worst historical scenarios", rows, layout, note)

    def relative(self) -> ReportTable:
        layout: Layout = {
            **MODEL,
            "var": ("VaR", "money"),
            "benchmark_var": ("Benchmark VaR", "money"),
            "ratio": ("Relative VaR", "number"),
            "active_var": ("Active VaR", "money"),
            "active_nav": ("Active VaR / NAV", "share"),
            "tracking_error": ("Tracking error", "share"),
            "beta": ("Beta", "number"),
        }
        rows = self.review.relative
        return self.table("", rows.assign(active_nav=rows["active_var"] / self.review.nav), layout)

    @property
    def benchmark(self) -> str:
        weights = self.review.benchmark
        parts = [name if w == 1 else f"{percent(w)} {name}" for name, w in weights.items()]
        return f"{listing(parts)}, held to the amount of NAV" if parts else ""
