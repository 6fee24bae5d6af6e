"""Compares risk with its limits."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from varengine.base.findings import Finding, warning
from varengine.base.text import name_key
from varengine.config.settings import Limit

COLUMNS = ("model", "book", "measure", "value", "max", "use", "status", "scenario", "near")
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


def check_limits(
    limits: Sequence[Limit], risk: pd.DataFrame, nav: float, measure: Callable[[Limit], float]
) -> pd.DataFrame:
    """`risk` has var and es by model and book, and `measure` gives what no model bears on.

    A sub-book that holds nothing has no risk.
    """
    rows = []
    for limit in limits:
        in_book = risk[risk["book"].map(name_key) == name_key(limit.book or "")]
        book, most = next(iter(in_book["book"]), limit.book), limit.amount(nav)
        values = {"": measure(limit)} if not limit.modelled else {}
        for model in (
            ([limit.model] if limit.model else risk["model"].unique()) if limit.modelled else ()
        ):
            values[model] = float(in_book.loc[in_book["model"] == model, limit.measure].sum())
        for model, value in values.items():
            status = "not tested" if np.isnan(value) else "breached" if value > most else "within"
            facts = (
                value,
                most,
                value / most,
                status,
                limit.scenario or "",
                NEAR < value / most <= 1,
            )
            rows.append((model, book, limit.measure, *facts))
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _subject(row: dict[Hashable, Any]) -> str:
    under = row["model"] or row["scenario"]
    whose = f"the {MEASURES[row['measure']]} of {row['book'] or 'the portfolio'}"
    return f"{whose} under {under}" if under else whose


def breaches(limits: pd.DataFrame) -> list[str]:
    return [
        f"Limit breached: {_subject(row)} is {row['value']:,.2f}, above its limit of "
        f"{row['max']:,.2f}."
        for row in limits.to_dict("records")
        if row["status"] == "breached"
    ]


def near_misses(limits: pd.DataFrame) -> list[str]:
    return [
        f"Near a limit: {_subject(row)} is {row['value']:,.2f}, which is {row['use']:.0%} of "
        f"{row['max']:,.2f}."
        for row in limits.to_dict("records")
        if row["near"]
    ]


def untested(limits: pd.DataFrame) -> list[Finding]:
    return [
        warning(
            "limit-not-tested",
            f"A limit is not tested: {_subject(row)} has no result. The stress table says why.",
        )
        for row in limits.to_dict("records")
        if row["status"] == "not tested"
    ]
