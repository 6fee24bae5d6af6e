"""Judges an option's price that no volatility gives: an old last trade, or a mistake."""

from collections.abc import Iterator, Sequence

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.instruments.options.terms import Option
from varengine.pricing.options.black_scholes import Terms

TICK = 0.05
"""The usual price step of a listed US option under 3 dollars."""
# For an underlier that costs little, such as a currency, a tick is this share of it.
_SMALL_TICK = 0.005
# Judgements, as shares of the spot: how far it may have moved since an option last traded, and a
# gap that any quiet option may show.
_LONG_MOVE, _SHORT_MOVE = 0.2, 0.02
_OTHER_UNIT = 20.0
"""A price this many times under its bound is taken to be a hundredth of the right one."""


def tick_at(spot: FloatArray) -> FloatArray:
    """Return the price step of options on underliers at these prices."""
    return np.asarray(np.minimum(TICK, _SMALL_TICK * spot))


def may_be_stale(marks: FloatArray, least: FloatArray, most: FloatArray, terms: Terms) -> BoolArray:
    """Tell whether prices outside their bounds could have been right a little earlier."""
    gap = np.maximum(least - marks, marks - most) / terms.spot
    low = (marks < least) & (marks * _OTHER_UNIT > least) & (gap <= _LONG_MOVE)
    # No call was ever worth its underlier, nor a put its strike.
    ceiling = np.where(terms.side > 0, terms.spot, terms.strike)
    return np.asarray((low | (gap <= _SHORT_MOVE)) & (marks < ceiling))


def is_stale(option: Option) -> bool:
    """Tell whether an option has a basis for a price that is not just its intrinsic value."""
    if option.basis is None or option.price is None or not (spot := option.underlier_price):
        return False
    strike = option.strike or (option.moneyness or 1.0) * spot
    intrinsic = max(spot - strike if option.type == "call" else strike - spot, 0.0)
    return bool(abs(option.price - intrinsic) > tick_at(np.array(spot)) * (1 + 1e-9))


def stale_warnings(options: Sequence[Option], held: FloatArray) -> Iterator[Finding]:
    """Yield a warning of stale prices. `held` is what each gains if its price rises by one."""
    stale = [(p, size) for p, size in zip(options, held, strict=True) if size and is_stale(p)]
    if stale:
        names = [
            f"{p.label} ({p.price:g}, with {p.ticker} at {p.underlier_price:.6g})" for p, _ in stale
        ]
        gap = sum(abs((p.basis or 0.0) * size) for p, size in stale)
        yield warning(
            "stale-option-price",
            f"No volatility gives the price of {listing(names, 5)}, so it is taken for a stale "
            f"last trade. It stands as the value, {gap:,.0f} from the model's. The risk is at the "
            "config's volatility, or else the underlier's over the past year. Give a fresh price, "
            "or implied_vol.",
        )
