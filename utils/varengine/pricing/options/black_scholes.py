"""European options under Black-Scholes-Merton. `side` is +1 for a call and -1 for a put."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from varengine.base.arrays import FloatArray

# Far below any price's precision, so the formula itself gives the intrinsic value at expiry.
_NO_SPREAD = 1e-150


class Terms(NamedTuple):
    """An option's contract and market, as arrays that broadcast together.

    `side` is +1 for a call and -1 for a put. Spot and strike are for one share, in one currency.
    Vol, rate and yield are decimals for a year, and the last two are continuously compounded.
    """

    side: FloatArray
    spot: FloatArray
    strike: FloatArray
    years: FloatArray
    vol: FloatArray
    rate: FloatArray
    dividend_yield: FloatArray


class Greeks(NamedTuple):
    """The derivatives of the price for one share. Theta is for a year; vega and rho for 1.00."""

    delta: FloatArray
    gamma: FloatArray
    vega: FloatArray
    theta: FloatArray
    rho: FloatArray


def _parts(terms: Terms) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Years left, the present values of the share and the strike, and vol x sqrt(years)."""
    years = np.maximum(terms.years, 0.0)
    return (
        years,
        terms.spot * np.exp(-terms.dividend_yield * years),
        terms.strike * np.exp(-terms.rate * years),
        np.maximum(terms.vol * np.sqrt(years), _NO_SPREAD),
    )


def price(
    terms: Terms, growth: FloatArray | float = 1.0, log_growth: FloatArray | float = 0.0
) -> FloatArray:
    """Return the price for one share once the spot is multiplied by `growth` (Merton, 1973).

    It is side x (S exp(-qT) N(side d1) - K exp(-rT) N(side d2)), and intrinsic value from expiry
    on.

    The caller gives its logarithm too, since many options share one underlier's scenarios.

    >>> round(float(price(Terms(1, 42, 40, 0.5, 0.2, 0.1, 0))), 2)
    4.76
    """
    _, share, strike, spread = _parts(terms)
    side = terms.side
    d = (log_growth + (np.log(share / strike) + spread**2 / 2)) * (side / spread)
    value: FloatArray = ndtr(d) * growth
    value *= side * share
    d -= side * spread
    value -= ndtr(d) * (side * strike)
    return value


def greeks(terms: Terms) -> Greeks:
    """Return the closed-form Greeks, in the shape to which the terms broadcast."""
    years, share, strike, spread = _parts(terms)
    side, spot, alive = terms.side, terms.spot, years > 0
    d1 = np.log(share / strike) / spread + spread / 2
    density = alive * share * np.exp(-(np.clip(d1, -40, 40) ** 2) / 2) / np.sqrt(2 * np.pi)
    in_shares, in_cash = side * share * ndtr(side * d1), side * strike * ndtr(side * (d1 - spread))
    carry = alive * (terms.dividend_yield * in_shares - terms.rate * in_cash)
    return Greeks(
        delta=in_shares / spot,
        gamma=density / (spot**2 * spread),
        vega=density * np.sqrt(years),
        theta=carry - density * terms.vol**2 / (2 * spread),
        rho=years * in_cash,
    )
