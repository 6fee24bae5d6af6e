"""Compares risk with its limits."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk.position_tables import greeks_table
from varengine.analysis.risk.result_table import BOOK, MODEL, ResultColumn, Rows, result_table
from varengine.analysis.risk.review import Review
from varengine.analysis.risk.stress_tables import stress_table, stress_tests
from varengine.analysis.risk.totals import risk_table
from varengine.base.findings import Finding, warning
from varengine.base.text import name_key
from varengine.config.settings import Limit
from varengine.market.factors import KINDS

_LIMITS = {
    **MODEL,
    **BOOK,
    "measure": ResultColumn("Measure"),
    "value": ResultColumn("Now", "money", "book"),
    "max": ResultColumn("Limit", "money"),
    "use": ResultColumn("Use", "share", "book"),
    "status": ResultColumn("Status", "status", "book"),
    "scenario": ResultColumn("Scenario"),
    "near": ResultColumn("Near", "text", "book"),
}
MEASURES = {
    "var": "VaR",
    "es": "ES",
    "stress": "stress loss",
    "gross": "gross exposure",
    "delta": "delta",
    "vega": "vega",
    "dv01": "DV01",
}
NEAR = 0.9
"""The use of a limit above which it is near."""


@result_table("limits", _LIMITS, keys=("model", "book", "scenario", "measure"))
def limits_table(review: Review) -> Rows:
    """Each limit's use on the last date, and whether it is breached."""
    rows, risk = [], risk_table(review)
    for limit in review.params.limits:
        in_book = risk[risk["book"].map(name_key) == name_key(limit.book or "")]
        book, most = next(iter(in_book["book"]), limit.book), limit.amount(review.nav)
        if limit.modelled:
            # A sub-book that holds nothing has no row, and no risk.
            by_model = in_book.groupby("model")[limit.measure].sum()
            models = [limit.model] if limit.model else risk["model"].unique()
            values = {model: float(by_model.get(model, 0.0)) for model in models}
        else:
            values = {"": _measure(review, limit)}
        for model, value in values.items():
            status = "not tested" if np.isnan(value) else "breached" if value > most else "within"
            use, under = value / most, limit.scenario or ""
            rows.append(
                (model, book, limit.measure, value, most, use, status, under, NEAR < use <= 1)
            )
    return rows


def _measure(review: Review, limit: Limit) -> float:
    """The amount that a limit caps, where no model bears on it."""
    held, book = review.held, name_key(limit.book or "")
    inside = np.array([book in ("", name_key(p.book or "")) for p in held.positions])
    if limit.measure == "gross":
        return float(np.abs(held.exposures[0]) @ inside)
    if limit.measure == "stress":
        named = limit.scenario or ""
        alike = [s for s in stress_table(review)["scenario"] if name_key(s) == name_key(named)]
        scenario = alike[0] if alike and named not in alike else named
        pnl = review.cached(stress_tests).by_position.get(scenario)
        return np.nan if pnl is None else 0.0 - float(pnl[inside].sum())
    if limit.measure == "dv01":
        slopes = held.by_position(lambda batch: batch.slope("rate"))[0]
        return abs(float(slopes @ inside)) * KINDS["rate"].bump
    return abs(float(greeks_table(review)[limit.measure].to_numpy() @ inside))


def _subject(row: dict[Hashable, Any]) -> str:
    under = row["model"] or row["scenario"]
    whose = f"the {MEASURES[row['measure']]} of {row['book'] or 'the portfolio'}"
    return f"{whose} under {under}" if under else whose


def breaches(limits: pd.DataFrame) -> list[str]:
    """Return a sentence for each row of the limits table that is breached."""
    return [
        f"Limit breached: {_subject(row)} is {row['value']:,.2f}, above its limit of "
        f"{row['max']:,.2f}."
        for row in limits.to_dict("records")
        if row["status"] == "breached"
    ]


def near_misses(limits: pd.DataFrame) -> list[str]:
    """Return a sentence for each row of the limits table that is near its limit."""
    return [
        f"Near a limit: {_subject(row)} is {row['value']:,.2f}, which is {row['use']:.0%} of "
        f"{row['max']:,.2f}."
        for row in limits.to_dict("records")
        if row["near"]
    ]


def untested(limits: pd.DataFrame) -> list[Finding]:
    """Warn of each row of the limits table whose scenario has no result."""
    return [
        warning(
            "limit-not-tested",
            f"A limit is not tested: {_subject(row)} has no result. The stress table says why.",
        )
        for row in limits.to_dict("records")
        if row["status"] == "not tested"
    ]
