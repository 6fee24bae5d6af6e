"""The terms of derivatives that funds list by little more than a name and a value."""

import re
from collections.abc import Mapping
from datetime import date
from math import expm1

from varengine.positions.funds.fund import Fields, Unfit

_TYPICAL_YIELD = 0.04
"""Stands in for the curve, which a reader does not have. A point more shortens the ultra bond
future by a tenth, and the 10-year by 3%."""
_RECOVERY = 0.4
# The usual years to maturity of the bond that is cheapest to deliver. The first match counts.
_BOND_FUTURES = {
    r"ULTRA.*\b10|\b10.*ULTRA": 9.5,
    r"ULTRA|BUXL": 25.5,
    r"SCHATZ|\b(?:2|TWO)[- ]?Y": 1.9,
    r"\b(?:3|THREE)[- ]?Y|SHORT.*BTP": 2.9,
    r"BOBL|\b(?:5|FIVE)[- ]?Y": 4.3,
    r"BUND|\bOAT\b|BTP|GILT|\b(?:AUST|CAN|KOREA)\w*.*\b10": 9.5,
    r"JGB|\b(?:10|TEN)[- ]?Y": 6.75,
    r"LONG BOND|\b(?:30|THIRTY)[- ]?Y|(?:TREASURY|\bT|\bUS)[- ]BOND": 16.0,
}


def bond_future_duration(name: str) -> float | None:
    """Return the duration in years of a par bond like the one that a future delivers.

    >>> round(bond_future_duration("US 10YR ULTRA FUT JUN23"), 1)
    8.0
    """
    text, half = name.upper(), _TYPICAL_YIELD / 2
    years = next((y for pattern, y in _BOND_FUTURES.items() if re.search(pattern, text)), None)
    return years and (1 + half) * (1 - (1 + half) ** (-2 * years)) / _TYPICAL_YIELD


def cds_spread(coupon: float, gain: float, years: float) -> float:
    """Return the spread at which protection sold for `coupon` is worth `gain` of its notional.

    With a flat hazard rate, gain = (coupon - spread) x the annuity until default or expiry.
    """
    low, high = 1e-4, 0.49
    for _ in range(40):
        spread = (low + high) / 2
        decay = _TYPICAL_YIELD + spread / (1 - _RECOVERY)
        worth = (coupon - spread) * -expm1(-decay * years) / decay
        low, high = (spread, high) if worth > gain else (low, spread)
    return round(low, 6)


def forward_legs(
    amounts: Mapping[str, float], expiry: date, base: str, rates: Mapping[str, float]
) -> list[Fields]:
    """Return a forward against `base` for each other currency that is bought (+) or sold (-).

    `rates` has each currency's units for one of any common currency. Between two foreign
    currencies both legs are struck at one sum of `base`, which cancels.
    """
    known = [code for code in amounts if code in rates and base in rates]
    if len(amounts) != 2 or not all(amounts.values()) or not (known or base in amounts):
        raise Unfit("an FX forward whose two amounts are not known")
    paid = amounts.get(base) or amounts[known[0]] / rates[known[0]] * rates[base]
    terms = {"type": "fx_forward", "expiry": expiry}
    return [
        terms | {"currency": code, "quantity": amount, "strike": abs(paid / amount)}
        for code, amount in amounts.items()
        if code != base
    ]
