"""The rules' tests and the liquidity horizons, as result tables."""

import math

from varengine.analysis.risk.result_table import NOTE, ResultColumn, Rows, result_table
from varengine.analysis.risk.review import Review
from varengine.rules.checks import RuleChecks

_RULES = {
    "rule": ResultColumn("Rule"),
    "test": ResultColumn("Test"),
    "value": ResultColumn("Value", "number", "history"),
    "limit": ResultColumn("Limit", "number"),
    "status": ResultColumn("Status", "status", "history"),
    **NOTE,
}
_HORIZONS = {
    "kind": ResultColumn("Kind"),
    "factor": ResultColumn("Factor"),
    "days": ResultColumn("Days", "count"),
    "assumed": ResultColumn("Source"),
    "note": ResultColumn("Taken for", "prose", compared=False),
}


def rule_checks(review: Review) -> RuleChecks:
    """Return the run's checks. Through `review.cached`, each is made only once."""
    # Without nav, a benchmark is held to the net market value, which no rule takes for one.
    nav = math.nan if review.data.nav is None else review.nav
    return RuleChecks(review.book, review.models, review.params, nav, review.data.benchmark_weights)


@result_table("rules", _RULES, keys=("rule", "test"))
def rules_table(review: Review) -> Rows:
    """Each test of each rule on the last date, with its value, limit and status."""
    return review.cached(rule_checks).table


@result_table("liquidity_horizons", _HORIZONS, keys=("kind", "factor"))
def liquidity_horizons_table(review: Review) -> Rows:
    """Each factor's horizon in days under frtb, and whether it was assumed."""
    return review.cached(rule_checks).liquidity_horizons
