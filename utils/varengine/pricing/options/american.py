"""American options, with the interface of `black_scholes`.

The price is the European one plus a premium for early exercise. A call is a put with the spot
and the strike swapped, and the rate and the yield too.
"""

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.pricing.options import black_scholes
from varengine.pricing.options.black_scholes import Greeks, Terms
from varengine.pricing.options.early_exercise import Puts, direct_premium, pieces
from varengine.pricing.options.premium_table import FEW_SCENARIOS, scenario_premium

_LEAST_VOL = 1e-6
# Steps of the central differences, by judgement: relative for vol and time, absolute for rates.
_BUMP = 1e-3
_RATE_BUMP = 1e-5


def _as_puts(terms: Terms) -> Puts:
    call = np.asarray(terms.side) > 0
    rate, income = terms.rate, terms.dividend_yield
    return Puts(
        np.asarray(terms.years, dtype=float),
        np.maximum(terms.vol, _LEAST_VOL),
        np.where(call, income, rate).astype(float),
        np.where(call, rate, income).astype(float),
    )


def _premium(puts: Puts, log_spot: FloatArray) -> FloatArray:
    shape = log_spot.shape
    scenarios = shape[-1] if shape and puts.years.shape[-1:] in ((), (1,)) else 1
    if scenarios <= FEW_SCENARIOS:
        known = ~np.isnan(log_spot)
        result = np.zeros(shape)
        flat = Puts(*(np.broadcast_to(field, shape)[known] for field in puts))
        result[known] = direct_premium(flat, log_spot[known])
        return result
    widths = [field.shape[-1] if field.ndim else 1 for field in puts]
    fields = (np.broadcast_to(x, (*shape[:-1], n)) for x, n in zip(puts, widths, strict=True))
    by_option = Puts(*(field.reshape(-1, field.shape[-1]) for field in fields))
    log_spot = log_spot.reshape(-1, scenarios)
    result = np.empty(log_spot.shape)
    for rows in pieces(len(result), scenarios // 4):
        result[rows] = scenario_premium(by_option.at(rows), log_spot[rows])
    return result.reshape(shape)


def price(
    terms: Terms, growth: FloatArray | float = 1.0, log_growth: FloatArray | float = 0.0
) -> FloatArray:
    """Return the price for one share once the spot is multiplied by `growth`.

    A long last axis on which `years` is constant holds scenarios, and is interpolated.

    >>> round(float(price(Terms(-1, 36, 40, 1.0, 0.2, 0.06, 0))), 2)
    4.49
    """
    value = np.asarray(black_scholes.price(terms, growth, log_growth))
    spot, puts = terms.spot * growth, _as_puts(terms)
    if puts.early.any():
        log_spot = -terms.side * (np.log(terms.spot / terms.strike) + log_growth)
        premium = _premium(puts, np.where(np.isnan(value), np.nan, log_spot))
        value += np.maximum(premium, 0) * np.where(terms.side > 0, spot, terms.strike)
    return np.maximum(value, np.maximum(terms.side * (spot - terms.strike), 0), out=value)


def greeks(terms: Terms) -> Greeks:
    """Return the Greeks: central differences if early exercise can pay, else European ones."""
    terms = Terms(*(np.asarray(field, dtype=float) for field in np.broadcast_arrays(*terms)))
    result = Greeks(*(np.array(greek) for greek in black_scholes.greeks(terms)))
    early = _as_puts(terms).early
    for greek, values in zip(result, _differences(Terms(*(x[early] for x in terms))), strict=True):
        greek[early] = values
    return result


def _differences(terms: Terms) -> Greeks:
    def slope(name: str, level: FloatArray, step: FloatArray | float) -> FloatArray:
        up, down = (price(terms._replace(**{name: level + way * step})) for way in (1, -1))
        return (up - down) / (2 * step)

    # A tree's price is less smooth in the spot, so it takes a wider step.
    share = np.where(_as_puts(terms).rate < 0, 0.05, 0.01)
    step = terms.spot * share * np.clip(terms.vol * np.sqrt(terms.years), 1e-3, 1)
    up, down = (price(terms._replace(spot=terms.spot + way * step)) for way in (1, -1))
    # Rho does not look across a rate of 0, where a put changes from one method to the other.
    rate = terms.rate
    across = (np.abs(rate) <= _RATE_BUMP) & (terms.side < 0)
    rate = rate + across * np.where(rate < 0, -1, 1) * _RATE_BUMP
    return Greeks(
        delta=(up - down) / (2 * step),
        gamma=np.maximum(up + down - 2 * price(terms), 0) / step**2,
        vega=slope("vol", terms.vol, _BUMP * np.maximum(terms.vol, _LEAST_VOL)),
        theta=-slope("years", terms.years, _BUMP * terms.years),
        rho=slope("rate", rate, _RATE_BUMP),
    )
