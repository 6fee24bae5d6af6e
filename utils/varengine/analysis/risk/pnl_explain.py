"""What the day before's holdings made by the last date, and why."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varengine.analysis.risk.result_table import (
    POSITION,
    SLOPE_TOLERANCE,
    ResultColumn,
    Rows,
    result_table,
)
from varengine.analysis.risk.review import Review
from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.book.remarking import marked_pnl
from varengine.market.factors import Kind

_KINDS: tuple[Kind, ...] = ("price", "fx", "rate", "spread", "vol")
CAUSES = {
    "price": "prices",
    "fx": "exchange rates",
    "rate": "interest rates",
    "spread": "credit spreads",
    "vol": "implied volatilities",
    "carry": "the passing of time",
    "cross": "joint moves",
}
"""The columns that add up to `model`, with their names in a sentence."""
_LARGE_OF_VAR, _LARGE_OF_GROSS = 0.25, 0.001
"""A position's unexplained P&L is large above both these shares of the book's; a judgement."""

_COLUMNS = {
    **POSITION,
    "price": ResultColumn("Price", "change"),
    "fx": ResultColumn("Currency", "change"),
    "rate": ResultColumn("Rates", "change"),
    "spread": ResultColumn("Spreads", "change"),
    "vol": ResultColumn("Volatility", "change"),
    "carry": ResultColumn("Carry", "change"),
    "cross": ResultColumn("Cross", "change", rounded_like="model"),
    "model": ResultColumn("Our P&L", "change"),
    "marks": ResultColumn("By your marks", "change"),
    "unexplained": ResultColumn("Unexplained", "change", rounded_like="model"),
}


@result_table("pnl_explain", _COLUMNS, keys=("position", "book"), tolerance=SLOPE_TOLERANCE)
def pnl_explain_table(review: Review) -> Rows:
    """The last day's P&L of the day before's holdings, by kind of risk and by their own marks."""
    book, row = review.book, int(review.held.rows[0]) - 1
    if row < book.periods[0].start:
        return []
    try:
        held = book.hold(np.array([row]))
        table = pd.DataFrame(_by_cause(book, held), columns=[*CAUSES, "model"])
    except InputError:
        # What was held before the run's first date may have no value.
        return []
    table.insert(0, "position", [position.label for position in held.positions])
    table.insert(1, "book", [position.book or "" for position in held.positions])
    marks = marked_pnl(book, row)
    return table.assign(marks=marks, unexplained=marks - table["model"])


def _by_cause(book: Book, held: Holdings) -> FloatArray:
    """Positions x the seven causes and their sum, from one revaluation under seven scenarios.

    The day passes in each: with no move, with each kind of factor alone, and with them all.
    """
    market, real, row = book.market, book.realised_moves(held, 1), held.rows[0]
    changes, rates = real.changes[0, :, 0], market.conversion[real.factors]
    # A foreign price moves in the base currency, so its exchange rate is taken out of it.
    fx = np.append(market.change(market.history[row], market.history[row + 1]), 0.0)[rates]
    own = np.where(rates >= 0, (1 + changes) / (1 + fx) - 1, changes)
    alone = {kind: np.where(market.is_kind(kind)[real.factors], own, 0.0) for kind in _KINDS}
    alone["fx"] += fx
    scenarios = np.column_stack([*alone.values(), np.zeros(len(changes)), changes])
    pnl = held.pnl_by_position(replace(real, changes=scenarios[None]))[0]
    carry, model = pnl[:, -2], pnl[:, -1]
    parts = pnl[:, :-2] - carry[:, None]
    cross = model - carry - parts.sum(axis=1)
    causes = np.column_stack([parts, carry, cross])
    # Rounding is no cause.
    causes[np.abs(causes) <= 1e-12 * np.abs(pnl).max(axis=1, keepdims=True)] = 0.0
    return np.column_stack([causes, model + 0.0])


def _money(review: Review, amount: float) -> str:
    currency = review.book.market.conventions.base_currency or ""
    return f"{abs(amount):,.{0 if abs(amount) >= 1000 else 2}f} {currency}".strip()


def _made(review: Review, amount: float) -> str:
    return f"{'lost' if amount < 0 else 'gained'} {_money(review, amount)}"


def pnl_sentence(review: Review) -> str:
    """Return the last day's loss or gain and its main cause, or "" if there is no day before.

    A position counts at its own marks where it has them.
    """
    table = pnl_explain_table(review)
    if table.empty:
        return ""
    since = f"Since {review.book.dates[review.held.rows[0] - 1]}"
    if unknown := list(table["position"][table["model"].isna()]):
        return f"{since} the P&L is not known, for want of market data for {listing(unknown, 3)}."
    causes = table[[*CAUSES, "unexplained"]].fillna(0.0)
    total, ours = float(causes.to_numpy().sum()), float(table["model"].sum())
    if abs(total) < 0.005:
        return f"{since} the book neither gained nor lost."
    # The main cause is on the side of the result, though one on the other side may be larger.
    side = np.sign(total)
    cause = str((side * causes.sum()).idxmax())
    by_position = side * causes[cause].groupby(table["position"], sort=False).sum()
    name = CAUSES.get(cause, "marks that the market data do not explain")
    text = f"{since} the book {_made(review, total)}"
    if table["marks"].notna().any():
        text += f" by its own marks (by our prices it {_made(review, ours)})"
    text += f", mainly from {name}"
    if len(by_position) > 1:
        largest = _made(review, side * by_position.max())
        text += f", on which {by_position.idxmax()} {largest}"
    return f"{text}."


def unexplained_findings(review: Review) -> list[Finding]:
    """Return a warning that names the positions whose marks moved far from our P&L."""
    table = pnl_explain_table(review).dropna(subset="unexplained")
    if table.empty:
        return []
    days = review.models[0].task.horizon
    daily_var = min(abs(review.totals(model)[0][0]) for model in review.models) / days**0.5
    least = max(_LARGE_OF_VAR * daily_var, _LARGE_OF_GROSS * review.held.gross[0])
    # One holding may be spread over several sub-books.
    table = table.groupby("position", sort=False)[["model", "marks", "unexplained"]].sum()
    table = table.sort_values("unexplained", key=abs, ascending=False, kind="stable")
    large = table[table["unexplained"].abs() > least]
    net = float(table["unexplained"].sum())
    if large.empty and abs(net) <= least:
        return []
    texts = [
        f"{name} {_made(review, one['marks'])} by its marks, but {_made(review, one['model'])} "
        "by our prices."
        for name, one in (large if len(large) else table)[:3].iterrows()
    ]
    text = (
        f"The marks of {review.day} leave a {'loss' if net < 0 else 'gain'} of "
        f"{_money(review, net)} unexplained. {' '.join(texts)} Check the marks. If they are "
        "right, this is a risk that VaR does not see."
    )
    effect = max(abs(net), float(large["unexplained"].abs().sum()))
    return [warning("unexplained-pnl", text, effect=effect)]
