"""Finds P&L that is listed late, so that each VaR has already seen the outcome it is tested on."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from varengine.base.arrays import FloatArray

MOST_ROWS = 30
"""The largest shift that is looked for, besides the horizon."""
FEWEST_DATES = 60
_EARLY = 3
"""The rows of shift the other way that are tried too: no look-ahead can explain a link there."""
_THRESHOLD, _LEAD = 5.0, 1.5
"""The standard errors that a link needs, and its least ratio to its rivals."""


def rows_late(pnl: FloatArray, var: FloatArray, overlap: int = 1) -> int:
    """By how many rows the P&L is late, or 0 if nothing shows that it is.

    A model reacts to the last day's move, which is in the P&L of the row above: VaR rises with its
    size, and often follows its sign too. If the P&L is k rows late, that link moves k rows down.
    It must be five standard errors strong, and half as strong again as at any honest shift and as
    at most other shifts, since lasting volatility links all rows a little.
    """
    with np.errstate(all="ignore"):
        positive = np.where(var > 0, var, np.nan)
        change = np.diff(np.log(positive), prepend=np.nan).round(9)
        # Overlapping P&Ls differ by the day that enters, less the day that leaves.
        move = (pnl if overlap == 1 else np.diff(pnl, prepend=np.nan)) / positive
    if np.isfinite(change + move).sum() < FEWEST_DATES:
        return 0
    shifts = np.arange(-_EARLY, max(MOST_ROWS, overlap + _EARLY) + 1)
    reaction, sign, size = map(_normal_scores, (change, move, np.abs(move)))
    if overlap == 1:
        by_sign, by_size = (_links(reaction, one, shifts - 1) for one in (sign, size))
    else:
        entering, leaving = shifts, shifts - overlap
        by_sign = (_links(reaction, sign, entering) - _links(reaction, sign, leaving)) / 2**0.5
        by_size = (_links(reaction, size, entering) + _links(reaction, size, leaving)) / 2**0.5
    strength = np.hypot(by_sign, np.maximum(by_size, 0))
    rival = max(strength[shifts <= 0].max(), np.quantile(strength, 0.75))
    return int(shifts[strength.argmax()]) if strength.max() > max(_THRESHOLD, _LEAD * rival) else 0


def _normal_scores(values: FloatArray) -> FloatArray:
    """Of the ranks, so that no one day decides. What is not known scores 0."""
    ranks = pd.Series(values).rank()
    scores = ndtri(ranks.to_numpy() / (ranks.count() + 1))
    return np.asarray(np.nan_to_num(scores - np.nanmean(scores)))


def _links(reaction: FloatArray, moves: FloatArray, leads: np.ndarray) -> FloatArray:
    """For each lead: the covariance with the moves that many rows below, in standard errors."""
    reach = int(np.abs(leads).max())
    padded = np.pad(moves, reach)
    sums = np.array([reaction @ padded[reach + lead :][: len(moves)] for lead in leads])
    return np.asarray(sums / (np.sqrt(reaction @ reaction * np.mean(moves**2)) or 1.0))
