"""The last date's stress tests as tables, and what there is to say about them."""

import numpy as np
import pandas as pd

from varengine.analysis.risk.result_table import NOTE, POSITION, ResultColumn, Rows, result_table
from varengine.analysis.risk.review import Review
from varengine.analysis.stress.scenarios import StressTests
from varengine.base.findings import Finding, warning

LARGEST_CONTRIBUTORS = 5
_SCENARIO = {"scenario": ResultColumn("Scenario")}
_PNL = {"pnl": ResultColumn("P&L", "money")}
_STRESS = {
    **_SCENARIO,
    **_PNL,
    # Rounding can choose among tied windows of stressed VaR.
    "start": ResultColumn("From", "date", compared=False),
    "end": ResultColumn("To", "date", compared=False),
    **NOTE,
    "pnl_nav": ResultColumn("P&L / NAV", "share"),
}


def stress_tests(review: Review) -> StressTests:
    """Return the last date's tests. Through `review.cached`, they keep each position's P&L."""
    return StressTests(review.book, review.held, review.models[0].spec.window)


@result_table("stress", _STRESS, keys=("scenario",), may_grow=True)
def stress_table(review: Review) -> Rows:
    """The last date's P&L in each scenario. Stressed VaR and ES are the last two rows."""
    tests, params = review.cached(stress_tests), review.params
    stressed = tests.stressed_risk(review.models[0].task, params.stresses_volatility)
    table = pd.DataFrame([*tests.results(params.stress), *stressed])
    return table.assign(pnl_nav=table["pnl"] / review.nav)


@result_table(
    "stress_contributors", _SCENARIO | POSITION | _PNL, keys=("position", "book", "scenario")
)
def stress_contributors_table(review: Review) -> Rows:
    """The positions that gain or lose most in each scenario."""
    rows, positions = [], review.held.positions
    for name in stress_table(review).dropna(subset="pnl")["scenario"]:
        pnl = review.cached(stress_tests).by_position.get(name, np.zeros(0))
        # Rounded, so that equal positions keep their order on any machine.
        sizes = np.abs(pnl).astype(np.float32)
        largest = np.argsort(-sizes, kind="stable")[:LARGEST_CONTRIBUTORS]
        rows += [
            (name, positions[i].label, positions[i].book or "", pnl[i]) for i in largest if pnl[i]
        ]
    return rows


def blank_scenarios(review: Review) -> list[Finding]:
    """Warn of each scenario of the config that has no result."""
    table, asked = stress_table(review), {stress.name for stress in review.params.stress}
    blank = table.loc[table["pnl"].isna() & table["scenario"].isin(asked), ["scenario", "note"]]
    return [
        warning("stress-no-result", f"Stress test {name} has no result. {why}")
        for name, why in blank.to_numpy()
    ]
