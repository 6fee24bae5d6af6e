"""Finds a feed that has stopped, but still adds dates with its last values."""

from collections.abc import Collection
from datetime import date

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.errors import MarketDataError
from varengine.base.text import listing, plural
from varengine.market.factors import Need
from varengine.market.history.alignment import Aligned
from varengine.market.quality.gaps import usual_end

_FEWEST_REPEATS = 3
"""A traded price closes unchanged about one day in fifty, so fewer in all may well be chance."""


def frozen_days(values: FloatArray, observed: BoolArray, weights: FloatArray, share: float) -> int:
    """Count the last dates on which series with at least `share` of the weight all repeat.

    `values` and `observed` are dates x series. A value that was carried over a gap is no repeat,
    and a series that has never moved, such as a money fund's price, is left aside.
    """
    moves = np.abs(np.diff(values, axis=0))[::-1] > 0
    live = moves.any(axis=0) & (weights > 0)
    if not live.any():
        return 0
    since, weights = moves[:, live].argmax(axis=0), weights[live]
    quoted = np.cumsum(observed[::-1][: since.max() + 1, live], axis=0)
    repeats = np.where(since > 0, quoted[since - 1, np.arange(len(since))], 0)
    for days in np.unique(repeats[repeats > 0])[::-1]:
        still = repeats >= days
        enough = weights[still].sum() >= share * weights.sum()
        if enough and days * still.sum() >= _FEWEST_REPEATS:
            return int(days)
    return 0


def require_moving(
    aligned: Aligned, held: Collection[Need], today: date, max_age_days: int
) -> None:
    """Refuse a book whose prices, or with none its other series, last moved too long ago."""
    rows = [row for row, factor in enumerate(aligned.factors) if factor.need in held]
    rows = [row for row in rows if aligned.factors[row].kind == "price"] or rows
    values, observed = aligned.values[rows].T, aligned.observed[rows].T
    if not (days := frozen_days(values, observed, np.ones(len(rows)), 1.0)):
        return
    series = [aligned.series[aligned.factors[row]] for row in rows]
    moved = np.flatnonzero((np.abs(np.diff(values, axis=0)) > 0).any(axis=1))
    last = aligned.dates[moved[-1] + 1].item()
    if (today - max(usual_end(one, last) for one in series)).days > max_age_days:
        sources = listing(list(dict.fromkeys(one.source for one in series)), 3)
        raise MarketDataError(
            f"Prices are stale on {today}: in {sources}, every price that the book needs repeats "
            f"on the {plural(days, 'date')} after {last}, which is "
            f"{plural((today - last).days, 'day')} ago, and max_age_days is {max_age_days}. Update "
            "the prices, or raise max_age_days."
        )
