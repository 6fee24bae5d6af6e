"""Compares risk with its limits."""

from collections.abc import Sequence

import pandas as pd

from varengine.config.settings import Limit
from varengine.text import name_key

COLUMNS = ("model", "book", "measure", "value", "max", "use", "status")
MEASURES = {"var": "VaR", "es": "ES"}


def check_limits(limits: Sequence[Limit], risk: pd.DataFrame) -> pd.DataFrame:
    """`risk` has var and es by model and book. A sub-book that holds nothing has no risk."""
    rows = []
    for limit in limits:
        in_book = risk[risk["book"].map(name_key) == name_key(limit.book or "")]
        book = next(iter(in_book["book"]), limit.book)
        for model in [limit.model] if limit.model else risk["model"].unique():
            value = float(in_book.loc[in_book["model"] == model, limit.measure].sum())
            status = "breached" if value > limit.max else "within"
            rows.append((model, book, limit.measure, value, limit.max, value / limit.max, status))
    return pd.DataFrame(rows, columns=list(COLUMNS))


def breaches(limits: pd.DataFrame) -> list[str]:
    return [
        f"Limit breached: the {MEASURES[row['measure']]} of {row['book'] or 'the portfolio'} under "
        f"{row['model']} is {row['value']:,.2f}, above its limit of {row['max']:,.2f}."
        for row in limits.to_dict("records")
        if row["status"] == "breached"
    ]
