"""Volatility filters, and the limits on what they do to a move. Time runs along the last axis."""

from typing import NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray

# The weights and decays were tuned on past books, and the limits are judgements. docs/methods.md
# gives the formulas and reasons, and docs/choosing-a-model.md the evidence from other books.
FAST = ((0.5, 0.85), (0.2, 0.97))
"""The weight and decay of each average in which falls count for more than rises."""
SLOW = (0.3, 0.997)
ASYMMETRY = 0.5
MEMORY = 1500
"""Older days are dropped, so that a date costs the same however long the history is."""
# The days on which a price must have moved before the filter counts as settled.
WARM_UP = 20
THIN = (0.3, 0.6)
"""Over these shares of days with no move, the slow average takes over."""
# The fall, as a simple return, beyond which scaling is damped so as to stay short of 100%.
DAMPED_FALL = 0.5
# The fastest decay, to the power of minus this, is still far from overflowing.
_CHUNK = 1536


class Volatility(NamedTuple):
    """A filter's state at the end of each day. Each array has the shape of the moves."""

    after: FloatArray
    """The forecast made at the end of each day: a mean absolute move."""
    settled: BoolArray
    """Whether it rests on enough days on which the price moved."""
    thin: FloatArray
    """From 0 to 1: how far the slow average has taken over."""


def _discounted_sums(values: FloatArray, decay: float) -> FloatArray:
    """Sums of decay ** age x value over the last MEMORY days."""
    sums = np.empty(values.shape)
    powers = decay ** np.arange(1.0, min(_CHUNK, values.shape[-1]) + 1)
    for start in range(0, values.shape[-1], _CHUNK):
        piece = sums[..., start : start + _CHUNK]
        scale = powers[: piece.shape[-1]]
        np.cumsum(values[..., start : start + _CHUNK] / scale, axis=-1, out=piece)
        if start:
            piece += sums[..., start - 1, None]
        piece *= scale
    if decay**MEMORY > 1e-18:
        sums[..., MEMORY:] -= decay**MEMORY * sums[..., :-MEMORY]
    return sums


class Averages:
    """Takes exponential averages over MEMORY days, of series that are 0 where not `known`."""

    def __init__(self, known: BoolArray) -> None:
        self.known = known[:1] if (known == known[:1]).all() else known
        self._weights: dict[float, FloatArray] = {}

    def __call__(self, values: FloatArray, decay: float) -> FloatArray:
        if decay not in self._weights:
            counts = _discounted_sums(self.known.astype(float), decay)
            self._weights[decay] = 1 / np.maximum(counts, 1e-9)
        return _discounted_sums(values, decay) * self._weights[decay]

    def slow(self, values: FloatArray) -> FloatArray:
        return self(values, SLOW[1])


def filter_volatility(sizes: FloatArray, direction: FloatArray, average: Averages) -> Volatility:
    """Return the volatility of the `filtered` method, in the units of the absolute moves `sizes`.

    It is 0.5 F(0.85) + 0.2 F(0.97) + 0.3 slow, where F is the exponential average of size x (1 -
    0.5 direction). `direction` is -1 where prices fell, whichever side the book is on.
    """
    tilted, slow = sizes * (1 - ASYMMETRY * direction), average.slow(sizes)
    level = SLOW[0] * slow
    for weight, decay in FAST:
        level += weight * average(tilted, decay)
    return adjust_for_thin_trading(level, sizes, slow, average)


def adjust_for_thin_trading(
    level: FloatArray, sizes: FloatArray, slow: FloatArray, average: Averages
) -> Volatility:
    """Return the forecast `level` as a Volatility, raised towards `slow` where trading is thin.

    Days on which nothing traded must not pass for calm ones.
    """
    # Next to no move counts as none, or a tiny position in a liquid stock would hide them.
    still = np.maximum(1 - sizes / np.maximum(0.05 * slow, 1e-150), 0) * average.known
    thin = np.clip((average.slow(still) - THIN[0]) / (THIN[1] - THIN[0]), 0, 1)
    if thin.any():
        # Only upwards: when trading resumes, the slow average is still full of idle days.
        level = level + thin * np.maximum(slow - level, 0)
    moved = np.cumsum(sizes > 0, axis=-1, dtype=np.int32)
    moved[..., MEMORY:] -= moved[..., :-MEMORY].copy()
    return Volatility(np.where(moved > 0, level, 0.0), moved >= WARM_UP, thin)


def inverse_before(volatility: Volatility, days: int) -> FloatArray:
    """Return 1 / the forecast made before the `days` that end on each day; 0 if nothing has moved.

    Until the filter has settled, the forecast made after them stands in, if it is larger.
    """
    after, settled, _ = volatility
    before = after.copy()
    earlier = after[..., :-days]
    unsettled = np.maximum(earlier, after[..., days:])
    before[..., days:] = np.where(settled[..., :-days], earlier, unsettled)
    return np.asarray(np.divide(1, before, out=np.zeros_like(before), where=before > 0))


def scale_with_damped_falls(
    returns: FloatArray, scale: FloatArray, bounded: BoolArray | bool = True
) -> FloatArray:
    """Return simple returns x `scale`, with falls damped, where `bounded`, to stay short of 100%.

    A fall is left alone up to DAMPED_FALL, or its raw size if that is larger. An excess x beyond
    that becomes x c / (x + c), where c is what is left of the price.

    >>> scale_with_damped_falls(np.array([0.4, -0.1, -0.4]), np.array(3.0)).round(3).tolist()
    [1.2, -0.3, -0.792]
    """
    scaled = returns * scale
    if (deep := (scaled < -DAMPED_FALL) & bounded).any():
        raw_fall = -np.broadcast_to(returns, deep.shape)[deep]
        price_left = np.maximum(1 - np.maximum(raw_fall, DAMPED_FALL), 1e-12)
        beyond = np.maximum(price_left - 1 - scaled[deep], 0)
        scaled[deep] += beyond**2 / (beyond + price_left)
    return scaled


def rolling_maximum(values: FloatArray, length: int) -> FloatArray:
    """Return the maximum of each full window of `length` along the first axis."""
    reach = 1
    while reach < length:
        step = min(reach, length - reach)
        values, reach = np.maximum(values[:-step], values[step:]), reach + step
    return values
