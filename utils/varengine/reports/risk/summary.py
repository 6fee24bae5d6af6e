"""The top of the morning report: how much can be lost, and whether that is within limits."""

import math

import pandas as pd

from varengine.analysis.controls import FAILED, UNRELIABLE, sentences
from varengine.analysis.risk.change import change_table
from varengine.analysis.risk.contributions import attribution_table
from varengine.analysis.risk.limits import MEASURES, limits_table
from varengine.analysis.risk.pnl_explain import pnl_sentence
from varengine.analysis.risk.totals import levels_table, risk_table
from varengine.reports.render.tables import Bars, HistoryChart, Layout, ReportTable, show
from varengine.reports.risk.base import WHOLE, RiskSection, largest_first

LARGEST = 7


class Summary(RiskSection):
    def headline(self) -> str:
        mark = f"{UNRELIABLE}." if sentences(self.review, FAILED) else ""
        parts = mark, self._var_sentence(), self.record.covers, pnl_sentence(self.review)
        return " ".join(filter(None, parts))

    def _var_sentence(self) -> str:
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
            rows = largest_first(self.of_lead(attribution_table(self.review)), "component_var")
            shared = rows["position"].duplicated(keep=False) & (rows["book"] != "")
            labels = rows["position"].mask(shared, rows["position"] + " (" + rows["book"] + ")")
            top = labels.tolist()[:LARGEST], rows["component_var"].tolist()[:LARGEST]
            charts.append(Bars("The largest contributors to VaR", record.unit, *top))
        return charts

    def _previous(self, measure: str) -> "pd.Series[float]":
        table = change_table(self.review)
        return table[table["measure"] == measure].set_index("model")["previous"]

    def _layout(self, *first: str) -> Layout:
        base = "nav" if self.record.nav else "share"
        measures = ("var", f"var_{base}", "var_change", "es", f"es_{base}", "es_change")
        return {
            **risk_table.layout(*first, *measures),
            "var": (self.record.var_label, "money"),
            "es": (self.record.es_label, "money"),
        }

    def risk(self) -> ReportTable:
        rows = risk_table(self.review)
        rows = rows[rows["book"] == ""]
        # The risk table has no change where the run has a single date.
        changes = {
            f"{key}_change": rows[key] - rows["model"].map(self._previous(key))
            for key in ("var", "es")
        }
        return self.table("How much can we lose?", rows.assign(**changes), self._layout("model"))

    def sub_books(self) -> ReportTable:
        rows = risk_table(self.review)
        rows = self.lead_first(rows[(rows["book"] != "") & self.has_books])
        layout = {**self._layout("model", "book"), **risk_table.layout("gross")}
        return self.table("Each sub-book on its own", rows, layout)

    def levels(self) -> ReportTable:
        rows, layout = levels_table(self.review), levels_table.layout()
        return self.table("At other confidence levels", rows, layout, of_nav=["var", "es"])

    def limits(self) -> ReportTable:
        rows = limits_table(self.review).sort_values("use", ascending=False, kind="stable")
        rows = rows.assign(
            measure=[MEASURES[key][0].upper() + MEASURES[key][1:] for key in rows["measure"]],
            book=rows["book"].replace("", WHOLE),
            under=rows["model"].where(rows["model"] != "", rows["scenario"]),
            status=rows["status"].mask(rows["near"].astype(bool), "near"),
        )
        if (rows["book"] == WHOLE).all():
            rows = rows.drop(columns="book")
        layout: Layout = {
            **limits_table.layout("measure", "book"),
            "under": ("Under", "text"),
            **limits_table.layout("value", "max", "use", "status"),
        }
        return self.table("Are we within limits?", rows, layout, of_nav=["value", "max"])
