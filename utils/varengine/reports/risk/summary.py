"""The top of the morning report: how much can be lost, and whether that is within limits."""

import math

import pandas as pd

from varengine.analysis.risk.limits import MEASURES
from varengine.reports.render.tables import Bars, HistoryChart, Layout, ReportTable, show
from varengine.reports.risk.base import BOOK, MODEL, WHOLE, RiskSection, largest_first

LARGEST = 7


class Summary(RiskSection):
    def headline(self) -> str:
        var = self.tonight["var"]
        text = f"The {self.record.var_label} is {self.money(var)}"
        if self.record.nav:
            text += f", or {show(self.tonight['var_nav'], 'share')} of NAV"
        previous = self._previous("var")[self.lead]
        if math.isnan(previous):
            return f"{text}."
        size = show(abs(var - previous), "money", self.decimals)
        move = f"{'up' if var > previous else 'down'} {size}"
        if not size.strip("0."):
            move = "unchanged"
        elif previous > 0:
            move += f" ({abs(var / previous - 1):.1%})"
        return f"{text}, {move} on the {self.record.sampling.unit}."

    def subtitle(self) -> str:
        facts = [f"At the close of {self.review.day}", f"Model {self.lead}"]
        if self.record.nav:
            facts.append(f"NAV {self.money(self.record.nav)}")
        facts += [f"Gross exposure {self.money(self.tonight['gross'])}", "Losses are positive"]
        return " · ".join(facts)

    def charts(self) -> list[HistoryChart | Bars]:
        record, charts = self.record, list[HistoryChart | Bars]()
        year = self.of_lead(self.review.forecasts).tail(record.sampling.per_year + record.horizon)
        if year["pnl"].notna().any():
            dates = year["date"].to_numpy().astype("datetime64[D]")
            title = f"VaR, and the {record.span} loss that followed"
            var, loss = year["var"].to_numpy(), -year["pnl"].to_numpy()
            charts.append(HistoryChart(title, record.unit, dates, var, loss))
        if self.several:
            rows = largest_first(self.of_lead(self.review.attribution), "component_var")
            shared = rows["position"].duplicated(keep=False) & (rows["book"] != "")
            labels = rows["position"].mask(shared, rows["position"] + " (" + rows["book"] + ")")
            top = labels.tolist()[:LARGEST], rows["component_var"].tolist()[:LARGEST]
            charts.append(Bars("The largest contributors to VaR", record.unit, *top))
        return charts

    def _previous(self, measure: str) -> "pd.Series[float]":
        table = self.review.change.table
        return table[table["measure"] == measure].set_index("model")["previous"]

    @property
    def _measures(self) -> Layout:
        base, name = ("nav", "NAV") if self.record.nav else ("share", "gross")
        return {
            "var": (self.record.var_label, "money"),
            f"var_{base}": (f"VaR / {name}", "share"),
            "var_change": ("Change in VaR", "change"),
            "es": (self.record.es_label, "money"),
            f"es_{base}": (f"ES / {name}", "share"),
            "es_change": ("Change in ES", "change"),
        }

    def risk(self) -> ReportTable:
        rows = self.review.risk[self.review.risk["book"] == ""]
        # The risk table has no change where the run has a single date.
        changes = {
            f"{key}_change": rows[key] - rows["model"].map(self._previous(key))
            for key in ("var", "es")
        }
        return self.table(
            "How much can we lose?", rows.assign(**changes), {**MODEL, **self._measures}
        )

    def sub_books(self) -> ReportTable:
        rows = self.review.risk[(self.review.risk["book"] != "") & self.has_books]
        rows = rows.sort_values("model", key=lambda names: names != self.lead, kind="stable")
        layout: Layout = {**MODEL, **BOOK, **self._measures, "gross": ("Gross exposure", "money")}
        return self.table("Each sub-book on its own", rows, layout)

    def levels(self) -> ReportTable:
        rows, nav = self.review.levels, self.review.nav
        layout: Layout = {
            **MODEL,
            "level": ("Level", "share"),
            "var": ("VaR", "money"),
            "var_nav": ("VaR / NAV", "share"),
            "es": ("ES", "money"),
            "es_nav": ("ES / NAV", "share"),
        }
        rows = rows.assign(var_nav=rows["var"] / nav, es_nav=rows["es"] / nav)
        return self.table("At other confidence levels", rows, layout)

    def limits(self) -> ReportTable:
        rows, nav = self.review.limits, self.review.nav
        rows = rows.assign(
            measure=[MEASURES[key][0].upper() + MEASURES[key][1:] for key in rows["measure"]],
            book=rows["book"].replace("", WHOLE),
            under=rows["model"].where(rows["model"] != "", rows["scenario"]),
            value_nav=rows["value"] / nav,
            max_nav=rows["max"] / nav,
            status=rows["status"].mask(rows["near"].astype(bool), "near"),
        )
        layout: Layout = {
            "measure": ("Measure", "text"),
            **(BOOK if (rows["book"] != WHOLE).any() else {}),
            "under": ("Under", "text"),
            "value": ("Now", "money"),
            "value_nav": ("Now / NAV", "share"),
            "max": ("Limit", "money"),
            "max_nav": ("Limit / NAV", "share"),
            "use": ("Use", "share"),
            "status": ("Status", "status"),
        }
        rows = rows.sort_values("use", ascending=False, kind="stable")
        return self.table("Are we within limits?", rows, layout)
