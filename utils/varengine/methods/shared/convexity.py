"""What a method that works on first-order sensitivities misses of bonds' convexity."""

from typing import Any

import numpy as np

from varengine.base.arrays import FloatArray, rows_per_block
from varengine.book.holdings import Holdings
from varengine.market.moves import Moves
from varengine.methods.base import Model

TOLERANCE = 0.03
"""The share by which VaR may be off without a warning; a judgement."""
# Both VaRs are read from the same draws, so that their ratio needs few.
_DRAWS = 2048


def warn_of_convexity(model: Model[Any], held: Holdings, var: float, weights: FloatArray) -> None:
    """Warn if revaluing in full changes one date's `var`. `weights` weigh the window's days."""
    batches = [batch for batch, _ in held.batches if not batch.linear]
    if not batches:
        return
    task = model.task
    past = np.nan_to_num(held.own(held.span(model.market.log_changes, model.spec.window)))
    drift = task.horizon * weights @ past
    root = (past - weights @ past) * np.sqrt(weights * task.horizon)[:, None]
    draws = np.random.default_rng(task.seed).standard_normal((_DRAWS // 2, len(root)))
    draws = np.vstack([draws, -draws])
    first_order = drift @ held.deltas[0] + draws @ (root @ held.deltas[0])
    bent = np.isin(held.factors, np.hstack([batch.columns.ravel() for batch in batches]))
    factors, changes = held.factors[bent], (drift[bent] + draws @ root[:, bent]).T
    slopes = (held.deltas - held.linear_deltas(held.factors))[0, bent]
    full, step = first_order - slopes @ changes, rows_per_block(held.structure.width)
    for start in range(0, _DRAWS, step):
        moves = Moves(factors, changes[None, :, start : start + step])
        full[start : start + step] += sum(batch.total(moves)[0] for batch in batches)
    straight, curved = np.quantile([-first_order, -full], task.var_level, axis=1)
    if abs(error := straight - curved) > max(TOLERANCE * abs(var - error), 1.0):
        model.warn(
            "convexity",
            f"it leaves out convexity, which on {model.book.dates[held.rows[0]]} makes its VaR of "
            f"{var:,.0f} about {abs(error):,.0f} too {'high' if error > 0 else 'low'}. Use "
            "adaptive, historical or monte_carlo for this book.",
        )
