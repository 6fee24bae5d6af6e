"""Every table that a run gives and saves. A new one is a line here."""

from varengine.analysis import controls, diagnostics
from varengine.analysis.risk import (
    change,
    contributions,
    groups,
    limits,
    pnl_explain,
    position_tables,
    relative,
    stress_tables,
    totals,
)
from varengine.rules import tables as rules

TABLES = [
    totals.forecasts_table,
    totals.risk_table,
    contributions.attribution_table,
    stress_tables.stress_table,
    limits.limits_table,
    totals.parameters_table,
    position_tables.last_positions_table,
    position_tables.sensitivities_table,
    position_tables.proxies_table,
    position_tables.coverage_table,
    rules.rules_table,
    rules.liquidity_horizons_table,
    groups.groups_table,
    change.change_table,
    pnl_explain.pnl_explain_table,
    totals.levels_table,
    relative.relative_table,
    stress_tables.stress_contributors_table,
    position_tables.greeks_table,
    diagnostics.diagnostics_table,
    controls.controls_table,
]
