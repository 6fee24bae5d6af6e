"""The desk's P&L beside the engine's, in a backtest's console, page and workbook."""

from dataclasses import dataclass

from varengine.base.text import plural
from varengine.reports.render.tables import Layout, ReportSheet, ReportTable, show
from varengine.validation.desk import DeskComparison


@dataclass(frozen=True)
class DeskTables:
    """Lays out the comparison of the desk's P&L with the engine's."""

    desk: DeskComparison

    def sentence(self) -> str:
        dates, spearman, ks, zone = self.desk.test.iloc[0]
        state = "has" if zone == "too little data" else "is"
        return (
            f"The P&L attribution test {state} {zone}: a correlation of "
            f"{show(spearman, 'number') or 'nothing'} and a distance of {ks:.3f} over "
            f"{plural(dates, 'date')}."
        )

    def test(self) -> ReportTable:
        layout: Layout = {
            "dates": ("Dates", "count"),
            "spearman": ("Spearman", "auto"),
            "ks": ("Kolmogorov-Smirnov", "auto"),
            "zone": ("Zone", "status"),
        }
        note = (
            "Green needs a correlation above 0.80 and a distance below 0.09. Red is a correlation "
            "below 0.70 or a distance above 0.12."
        )
        return ReportTable.of(
            f"P&L attribution test, {self.desk.span}", self.desk.test, layout, note
        )

    def counts(self) -> ReportTable:
        layout: Layout = {
            "model": ("Model", "text"),
            "dates": ("Dates", "count"),
            "expected": ("Expected", "number"),
            "exceptions": ("Engine's P&L", "count"),
            "desk_exceptions": ("Desk's P&L", "count"),
            "zone": ("Zone", "status"),
        }
        note = "Over the last 250 shared dates. The zone is that of the greater count (MAR32.5)."
        return ReportTable.of("Exceptions against each P&L", self.desk.counts, layout, note)

    def exceptions(self) -> ReportTable:
        layout: Layout = {
            "model": ("Model", "text"),
            "date": ("Forecast date", "date"),
            "made": ("P&L date", "date"),
            "var": ("VaR", "money"),
            "loss": ("Engine's loss", "money"),
            "desk_loss": ("Desk's loss", "money"),
            "against": ("Exception for", "text"),
        }
        note = "Over all shared dates, latest first. A blank is missing, which is an exception."
        table = self.desk.exceptions.sort_values("date", ascending=False, kind="stable")
        return ReportTable.of("Dates that are an exception on either P&L", table, layout, note)

    def sheet(self) -> ReportSheet:
        tables = [self.test(), self.counts(), self.exceptions()]
        return ReportSheet("Desk", tables, "The desk's P&L", self.sentence())
