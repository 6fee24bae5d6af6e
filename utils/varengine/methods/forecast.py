"""Runs a model over all its dates, a block at a time."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.base.errors import InputError
from varengine.base.progress import Progress
from varengine.methods.base import Model

MAX_THREADS = 8
THREADS_VARIABLE = "VARENGINE_THREADS"
OUT_OF_MEMORY = (
    "There is not enough memory for this job. If a model is Monte Carlo, lower its n_paths or set "
    'it to "auto": each path takes 8 bytes or more for each stock. Otherwise forecast fewer dates '
    f"(risk_config.start), set {THREADS_VARIABLE} to 1, or give the job more memory."
)
# A share of gross exposure below which an amount is what rounding leaves of a perfect hedge.
_ROUNDING = 1e-13


class Forecast(NamedTuple):
    """One model's numbers for each date; `pnl` and `pit` are NaN until the horizon has passed."""

    var: FloatArray
    es: FloatArray
    pnl: FloatArray
    var_at_es_level: FloatArray
    pit: FloatArray


def forecast(model: Model[Any], progress: Progress) -> Forecast:
    """Return a model's VaR, ES and realised P&L on its task's dates, in the base currency."""
    book, task = model.book, model.task
    results = np.empty((len(Forecast._fields), len(task.rows)))

    def fill(rows: IntArray) -> int:
        held = book.hold(rows)
        losses = model.predict(held)
        # The deeper tail first, so that scenarios are sorted once.
        var = {level: losses.var(level) for level in sorted({task.var_level, task.es_level})}
        pnl = book.realised_pnl(held, task.horizon)
        block = results[:, rows[0] - task.rows.start : rows[-1] + 1 - task.rows.start]
        block[:4] = var[task.var_level], losses.es(task.es_level), pnl, var[task.es_level]
        block[:4][np.abs(block[:4]) <= _ROUNDING * held.gross] = 0.0
        beyond = block[:2] > 1.001 * held.gross
        if beyond.any() and beyond[:, held.all_long].any():
            model.warn(
                "risk-beyond-value",
                "on some dates VaR or ES is more than this long book is worth, since the method "
                "is an approximation. Shorten the horizon, or use plain historical.",
            )
        known = ~np.isnan(pnl)
        block[4] = np.where(known, 1 - losses.cdf(np.where(known, -pnl, 0.0)), np.nan)
        return len(rows)

    blocks = [b for p in model.periods for b in book.blocks(p, task.rows, model.block_size(p))]
    threaded = len(blocks) > 1 and any(model.threaded(period) for period in model.periods)
    done = 0
    for count in _in_threads(fill, blocks) if threaded else map(fill, blocks):
        done += count
        progress(f"Model {model.spec.name}", done, len(task.rows))
    result = Forecast(*results)
    for index in np.flatnonzero(~np.isfinite(result.var + result.es))[:1]:
        raise InputError(
            f"Model {model.spec.name} has no finite forecast for {book.dates[task.rows[index]]}. "
            "Check the prices up to that date, and the sizes of the positions."
        )
    if len((last := book.hold(np.array(task.rows[-1:]))).factors):
        model.conclude(last, float(result.var[-1]), float(result.es[-1]))
    return result


def cores() -> int:
    """Return how many threads to use: as many as the environment asks for, or else the cores."""
    if (asked := os.environ.get(THREADS_VARIABLE, "")).isdecimal():
        return max(1, int(asked))
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MAX_THREADS)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _in_threads(work: Callable[[IntArray], int], blocks: Sequence[IntArray]) -> Iterator[int]:
    """Whole blocks side by side beat BLAS's own threads on matrices this small."""
    pool = ThreadPoolExecutor(cores())
    with _blas().limit(limits=1, user_api="blas"):
        try:
            yield from pool.map(work, blocks)
        finally:
            pool.shutdown(cancel_futures=True)
