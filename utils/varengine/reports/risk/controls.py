"""The table of controls, for the report and the console."""

from collections.abc import Sequence

from varengine.analysis.controls import ControlResult
from varengine.reports.render.tables import Kind, ReportColumn, ReportTable


def controls_report(outcomes: Sequence[ControlResult]) -> ReportTable:
    """Lay out each control with what was found, or why it was not tested."""
    kinds: list[Kind] = ["count" if one.in_days else "share" for one in outcomes]
    found = [one.reading.words for one in outcomes]
    columns = [
        ReportColumn("Control", "text", [one.control for one in outcomes]),
        ReportColumn("Status", "status", [one.status for one in outcomes]),
        ReportColumn("Now", "auto", [one.reading.value for one in outcomes], kinds=kinds),
        ReportColumn("Limit", "auto", [one.limit for one in outcomes], kinds=kinds),
        ReportColumn("Set by", "text", ["config" if o.is_set else "default" for o in outcomes]),
        ReportColumn("Found", "prose", [words[0].upper() + words[1:] for words in found]),
    ]
    return ReportTable("Can the inputs be believed?", columns)
