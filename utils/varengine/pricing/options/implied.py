"""From an option's price to its volatility."""

from collections.abc import Callable

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.pricing.options.black_scholes import Terms

VOLATILITY_RANGE = (1e-4, 5.0)


def implied_volatility(
    price: Callable[[Terms], FloatArray], terms: Terms, target: FloatArray
) -> FloatArray:
    """Return the annual volatility at which `price` gives each `target`, a price for one share.

    It is found by bisection, which an American option's flat stretch at intrinsic value cannot
    mislead.

    A target outside the prices of VOLATILITY_RANGE gives the nearer end of it.
    """
    low, high = (np.full(np.shape(target), bound) for bound in VOLATILITY_RANGE)
    # 42 halvings narrow the range to about 1e-12.
    for _ in range(42):
        middle = (low + high) / 2
        dear = price(terms._replace(vol=middle)) > target
        low, high = np.where(dear, low, middle), np.where(dear, middle, high)
    return low
