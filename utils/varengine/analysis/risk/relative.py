"""The book against its benchmark, which is held to the amount of the fund's NAV."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from varengine.analysis.risk import variants
from varengine.analysis.risk.attribution import Attribution
from varengine.base.arrays import FloatArray
from varengine.book.book import Book
from varengine.instruments.position import Position
from varengine.instruments.registry import DEFAULT_TYPE, TYPES
from varengine.market.moves import Moves

COLUMNS = ("model", "var", "benchmark_var", "ratio", "active_var", "tracking_error", "beta")


def benchmark_positions(weights: Mapping[str, float], amount: float) -> list[Position]:
    kind = TYPES[DEFAULT_TYPE]
    return [kind.model_validate({"ticker": t, "value": w * amount}) for t, w in weights.items()]


def relative_table(
    book: Book, attributions: Mapping[str, Attribution], weights: Mapping[str, float], nav: float
) -> pd.DataFrame:
    rows = []
    for name, one in attributions.items() if weights else ():
        row, window = int(one.held.rows[0]), one.model.spec.window
        benchmark = variants.holding(book, benchmark_positions(weights, nav))
        active = variants.holding(
            book, [*variants.positions_on(book, row), *benchmark_positions(weights, -nav)]
        )
        model = variants.remade(one.model, benchmark, row)
        benchmark_var = variants.risk_on(model, row)[0]
        active_var = variants.risk_on(
            variants.remade(variants.two_sided(one.model), active, row), row
        )[0]
        ours, theirs = (_daily_pnl(m.book, row, window) / nav for m in (one.model, model))
        spread = np.cov(ours, theirs)
        rows.append(
            (
                name,
                one.var,
                benchmark_var,
                one.var / benchmark_var if benchmark_var > 0 else np.nan,
                active_var,
                np.std(ours - theirs, ddof=1) * np.sqrt(book.tradedays),
                spread[0, 1] / spread[1, 1] if spread[1, 1] > 0 else np.nan,
            )
        )
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _daily_pnl(book: Book, row: int, window: int) -> FloatArray:
    """Of the row's holdings, on each day of the window."""
    held = book.hold(np.array([row]))
    changes = held.own(held.span(book.market.changes(1), window)).T[None]
    return np.asarray(held.pnl(Moves(held.factors, changes))[0])
