"""What a method that works on sensitivities misses when a position ends inside the horizon."""

from typing import Any

import numpy as np

from varengine.base.text import listing
from varengine.book.holdings import Holdings
from varengine.market.moves import Moves
from varengine.methods.base import Model

TOLERANCE = 0.03
"""The share by which a standard deviation may be off without a warning; a judgement."""


def warn_of_settlement(model: Model[Any], held: Holdings) -> None:
    """Warn if settlement changes one date's risk: each day adds the variance of what is left."""
    horizon, structure = model.task.horizon, held.structure
    lives = np.full(len(held.positions), horizon)
    for batch, indices in held.batches:
        if (steps := batch.steps(Moves.none(1, horizon))) is not None:
            lives[indices] = steps[0]
    if (lives == horizon).all():
        return
    changes = np.nan_to_num(held.own(held.span(model.market.changes(1), model.spec.window)))
    ends = np.union1d(lives, [horizon])
    left = held.link_deltas * (lives[structure.link_positions] >= ends[:, None])
    variances = np.var(structure.summed(left, held.factors) @ changes.T, axis=1)
    taken, true = np.sqrt([horizon * variances[0], np.diff(ends, prepend=0) @ variances])
    if abs(taken - true) > max(TOLERANCE * true, 1.0):
        names = [held.positions[i].label for i in np.flatnonzero(lives < horizon)]
        model.warn(
            "settlement",
            f"on {model.book.dates[held.rows[0]]} it holds {listing(names, 3)} to the end of the "
            f"horizon, past settlement. That makes the standard deviation of the P&L {taken:,.0f} "
            f"and not {true:,.0f}. Use adaptive, historical or monte_carlo for this book.",
        )
