"""The book against its benchmark, which is held to the amount of the fund's NAV."""

from collections.abc import Mapping

import numpy as np

from varengine.analysis.risk import variants
from varengine.analysis.risk.result_table import (
    MODEL,
    ResultColumn,
    Rows,
    result_table,
)
from varengine.analysis.risk.review import Review
from varengine.base.arrays import FloatArray
from varengine.base.text import name_key
from varengine.book.book import Book
from varengine.instruments.position import Position
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.market.moves import Moves

_RELATIVE = {
    **MODEL,
    "var": ResultColumn("VaR", "money", "portfolio"),
    "benchmark_var": ResultColumn("Benchmark VaR", "money", "portfolio"),
    "ratio": ResultColumn("Relative VaR", "number", "portfolio"),
    "active_var": ResultColumn("Active VaR", "money", "portfolio"),
    "tracking_error": ResultColumn("Tracking error", "share"),
    "beta": ResultColumn("Beta", "number"),
}


def benchmark_positions(weights: Mapping[str, float], amount: float) -> list[Position]:
    """Return the benchmark as shares, worth `amount` of the base currency in all."""
    kind = TYPES[DEFAULT_TYPE]
    return [kind.model_validate({"ticker": t, "value": w * amount}) for t, w in weights.items()]


def _weights(review: Review) -> dict[str, float]:
    """Return the benchmark's weights, with its tickers spelt as the market spells them."""
    names = {name_key(name): name for name in review.book.market.named("price")}
    return {names[name_key(ticker)]: w for ticker, w in review.data.benchmark_weights.items()}


@result_table("relative", _RELATIVE, keys=("model",))
def relative_table(review: Review) -> Rows:
    """The book against its benchmark on the last date. Tracking error is a yearly share of NAV."""
    book, nav, weights, rows = review.book, review.nav, _weights(review), []
    for name, one in review.attributions.items() if weights else ():
        row, window = int(one.held.rows[0]), one.model.spec.window
        benchmark = variants.holding(book, benchmark_positions(weights, nav))
        active = variants.holding(
            book, [*variants.positions_on(book, row), *benchmark_positions(weights, -nav)]
        )
        model = variants.remade(one.model, benchmark, row)
        benchmark_var = variants.risk_on(model, row)[0]
        long_short = variants.remade(variants.two_sided(one.model), active, row)
        active_var = variants.risk_on(long_short, row)[0]
        ratio = one.var / benchmark_var if benchmark_var > 0 else np.nan
        ours, theirs = (_daily_pnl(m.book, row, window) / nav for m in (one.model, model))
        tracking_error = np.std(ours - theirs, ddof=1) * np.sqrt(book.tradedays)
        covariance, variance = np.cov(ours, theirs)[:, 1]
        beta = covariance / variance if variance > 0 else np.nan
        rows.append((name, one.var, benchmark_var, ratio, active_var, tracking_error, beta))
    return rows


def _daily_pnl(book: Book, row: int, window: int) -> FloatArray:
    """Of the row's holdings, on each day of the window."""
    held = book.hold(np.array([row]))
    changes = held.own(held.span(book.market.changes(1), window)).T[None]
    return np.asarray(held.pnl(Moves(held.factors, changes))[0])
