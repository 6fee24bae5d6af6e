"""Why VaR and ES have moved since the day before."""

import numpy as np
import pandas as pd

from varengine.analysis.risk import variants
from varengine.analysis.risk.attribution import Attribution
from varengine.analysis.risk.result_table import MODEL, ResultColumn, Rows, result_table
from varengine.analysis.risk.review import Review
from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import note
from varengine.book.book import Book

UNDATED = note(
    "undated-positions",
    "The positions have no dates, so trades cannot be told from the market. To split the change, "
    "keep each night's export, and set positions to those snapshots, such as exports/*.csv.",
)


_CHANGE = {
    **MODEL,
    "measure": ResultColumn("Measure"),
    "previous": ResultColumn("Before", "money", "change"),
    "trades": ResultColumn("From trades", "change", "change"),
    "market": ResultColumn("From the market", "change", "change"),
    "current": ResultColumn("Now", "money", "portfolio"),
}


@result_table("change", _CHANGE, keys=("model", "measure"))
def change_table(review: Review) -> Rows:
    """The move in VaR and ES since the day before, from trades and from the market."""
    rows = []
    for name, now in review.attributions.items():
        before, current = review.cached(_day_before).get(name), np.array([now.var, now.es])
        previous = np.array([before.var, before.es] if before else [np.nan] * 2)
        untraded = _untraded(review, now) if before else current
        # The same holdings may differ by rounding, which is no trade.
        untraded = np.where(np.isclose(untraded, current, 1e-12, 0), current, untraded)
        trades = current - untraded if is_dated(review.book) and before else np.full(2, np.nan)
        columns = ("var", "es"), previous, trades, untraded - previous, current
        rows += [(name, *values) for values in zip(*columns, strict=True)]
    return rows


def is_dated(book: Book) -> bool:
    """Say whether the positions have dates, without which a trade cannot be seen."""
    return book.periods[0].stated_on is not None


def _day_before(review: Review) -> dict[str, Attribution]:
    """By model, for those that have a forecast for the date before the last."""
    book, row, found = review.book, int(review.held.rows[0]) - 1, {}
    for model in review.models if row >= book.periods[0].start else ():
        forecast = review.totals(model)[1:]
        try:
            own = model if forecast else variants.remade(model, book, row)
            risk = forecast[0] if forecast else variants.risk_on(own, row)
        except InputError:
            # A model may refuse what was held before the run's first date.
            continue
        if not np.isnan(risk).any():
            found[model.spec.name] = Attribution(own, own.book.hold(np.array([row])), *risk)
    return found


def _untraded(review: Review, now: Attribution) -> FloatArray:
    """Tonight's VaR and ES of the day before's positions, at tonight's marks."""
    row = int(review.held.rows[0])
    if row not in review.book.period_at(row).changes:
        return np.array([now.var, now.es])
    try:
        kept = variants.untraded(review.book, row, review.reliance.histories.ends)
        return np.array(variants.risk_on(variants.remade(now.model, kept, row), row))
    except InputError:
        # They may have no value tonight, as an option on a ticker that has ended.
        return np.full(2, np.nan)


def movers(review: Review, model: str) -> pd.DataFrame:
    """Return each position's component VaR on the last two dates, the largest change first."""
    columns = ["position", "book", "previous", "current", "change"]
    if (before := review.cached(_day_before).get(model)) is None:
        return pd.DataFrame(columns=columns)
    days = {"previous": before, "current": review.attributions[model]}
    table = pd.DataFrame({key: _by_position(one) for key, one in days.items()}).fillna(0.0)
    table["change"] = table["current"] - table["previous"]
    table = table.sort_values("change", key=abs, ascending=False, kind="stable")
    return table.reset_index(names=columns[:2])


def _by_position(one: Attribution) -> "pd.Series[float]":
    keys = pd.MultiIndex.from_tuples([(p.label, p.book or "") for p in one.held.positions])
    return pd.Series(one.components[0], keys).groupby(level=[0, 1], sort=False).sum()
