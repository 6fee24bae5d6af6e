"""The rules' tests and the liquidity horizons, for the morning report and the console."""

import pandas as pd

from varengine.config.rules import RULES
from varengine.market.factors import KINDS
from varengine.reports.render.tables import Layout, ReportColumn, ReportTable
from varengine.rules.checks import TESTS


def rules_table(rows: pd.DataFrame, decimals: int = 2, notes: bool = True) -> ReportTable:
    units = [TESTS[test][1] for test in rows["test"]]
    columns = [
        ReportColumn("Rule", "text", [RULES[rule].title for rule in rows["rule"]]),
        ReportColumn("Test", "text", [TESTS[test][0] for test in rows["test"]]),
        ReportColumn("Value", "number", rows["value"].tolist(), decimals, units),
        ReportColumn("Limit", "number", rows["limit"].tolist(), decimals, units),
        ReportColumn("Status", "status", rows["status"].tolist()),
        *[ReportColumn("Note", "prose", rows["note"].tolist())] * notes,
    ]
    if notes:
        return ReportTable(
            "How each was measured", columns, "A check is an aid, and no legal opinion."
        )
    return ReportTable("Do we meet the rules?", columns)


def horizons_table(rows: pd.DataFrame) -> ReportTable:
    layout: Layout = {
        "factor": ("Factor", "text"),
        "kind": ("Kind", "text"),
        "days": ("Days", "count"),
        "assumed": ("Source", "text"),
        "note": ("Taken for", "prose"),
    }
    shown = rows.assign(
        kind=[KINDS[kind].noun.capitalize() for kind in rows["kind"]],
        assumed=["Assumed" if assumed else "Given" for assumed in rows["assumed"]],
    )
    note = "Set liquidity_horizons in the frtb rule to replace what is assumed."
    return ReportTable.of(
        "Each risk factor under FRTB", shown, layout, note * bool(rows["assumed"].any())
    )
