"""The rules' tests and the liquidity horizons, for the morning report and the console."""

import pandas as pd

from varengine.config.rules import RULES
from varengine.market.factors import KINDS
from varengine.reports.render.tables import ReportColumn, ReportTable
from varengine.rules.checks import TESTS
from varengine.rules.tables import liquidity_horizons_table


def rules_table(rows: pd.DataFrame, decimals: int = 2, notes: bool = True) -> ReportTable:
    """Lay out the rows of rules.csv, each in its own test's unit. `decimals` is for money."""
    units = [TESTS[test][1] for test in rows["test"]]
    columns = [
        ReportColumn("Rule", "text", [RULES[rule].title for rule in rows["rule"]]),
        ReportColumn("Test", "text", [TESTS[test][0] for test in rows["test"]]),
        ReportColumn("Value", "number", rows["value"].tolist(), decimals, units),
        ReportColumn("Limit", "number", rows["limit"].tolist(), decimals, units),
        ReportColumn("Status", "status", rows["status"].tolist()),
    ]
    if not notes:
        return ReportTable("Do we meet the rules?", columns)
    columns.append(ReportColumn("Note", "prose", rows["note"].tolist()))
    return ReportTable("How each was measured", columns, "A check is an aid, and no legal opinion.")


def horizons_table(rows: pd.DataFrame) -> ReportTable:
    layout = liquidity_horizons_table.layout("factor", "kind", "days", "assumed", "note")
    shown = rows.assign(
        kind=[KINDS[kind].risk_class for kind in rows["kind"]],
        assumed=["Assumed" if assumed else "Given" for assumed in rows["assumed"]],
    )
    note = "Set liquidity_horizons in the frtb rule to replace what is assumed."
    return ReportTable.of(
        "Each risk factor under FRTB", shown, layout, note if rows["assumed"].any() else ""
    )
