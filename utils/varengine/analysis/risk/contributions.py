"""What drives the last VaR and ES: each position's part, diversification, and the worst days."""

import numpy as np

from varengine.analysis.risk.result_table import (
    BOOK,
    MODEL,
    SLOPE_TOLERANCE,
    VALUE,
    ResultColumn,
    Rows,
    result_table,
)
from varengine.analysis.risk.review import Review
from varengine.methods.historical import Historical, HistoricalSpec

WORST_SCENARIOS = 5
COMPONENTS = {
    **VALUE,
    "component_var": ResultColumn("Component VaR", "money", "portfolio"),
    "component_es": ResultColumn("Component ES", "money", "portfolio"),
}
_ATTRIBUTION = {
    **MODEL,
    "ticker": ResultColumn("Ticker"),
    "type": ResultColumn("Type"),
    **BOOK,
    **COMPONENTS,
    "incremental_var": ResultColumn("Incremental VaR", "money", "portfolio"),
    "standalone_var": ResultColumn("Stand-alone VaR", "money", "position"),
    "position": ResultColumn("Position"),
}
_DIVERSIFICATION = {
    **MODEL,
    "standalone_var": ResultColumn("Sum of stand-alone VaRs", "money"),
    "var": ResultColumn("VaR", "money"),
    "benefit": ResultColumn("Benefit", "money"),
    "share": ResultColumn("Share of the sum", "share"),
}
_WORST = {
    **MODEL,
    "date": ResultColumn("Move ending", "date"),
    "loss": ResultColumn("Loss", "money"),
    "position": ResultColumn("Largest loser"),
}


@result_table(
    "attribution", _ATTRIBUTION, keys=("model", "position", "book"), tolerance=SLOPE_TOLERANCE
)
def attribution_table(review: Review) -> Rows:
    """Each position's part in the last VaR and ES, with a row for each model and position."""
    held, rows = review.held, []
    for name, one in review.attributions.items():
        amounts = [held.values[0], *one.components, one.incremental_var, one.standalone_var]
        for p, own in zip(held.positions, np.transpose(amounts).tolist(), strict=True):
            rows.append((name, p.ticker or "", p.type, p.book or "", *own, p.label))
    return rows


@result_table("diversification", _DIVERSIFICATION)
def diversification_table(review: Review) -> Rows:
    """By how much each model's VaR is less than the sum of the positions' own."""
    rows = []
    for name, one in review.attributions.items():
        apart = one.standalone_var.sum()
        benefit = apart - one.var
        rows.append((name, apart, one.var, benefit, benefit / apart if apart > 0 else np.nan))
    return rows


@result_table("worst_scenarios", _WORST)
def worst_scenarios_table(review: Review) -> Rows:
    """The worst days of each model that replays history, or else of a plain replay."""
    found = {name: one.breakdown for name, one in review.attributions.items()}
    dated = {name: b for name, b in found.items() if b and b.end_rows is not None}
    book, task = review.book, review.models[0].task
    window = max(model.spec.window for model in review.models)
    if not dated and window > task.horizon and len(review.held.factors):
        replay = Historical(HistoricalSpec(window=window), book, task)
        dated = {"plain replay": replay.breakdown(review.held_by(replay))}
    rows = []
    for name, one in dated.items():
        totals = one.losses.sum(axis=0)
        for scenario in np.argsort(-totals, kind="stable")[:WORST_SCENARIOS]:
            day = book.dates[np.asarray(one.end_rows)[scenario]].item()
            loser = review.held.positions[int(one.losses[:, scenario].argmax())]
            rows.append((name, day, totals[scenario], loser.label))
    return rows
