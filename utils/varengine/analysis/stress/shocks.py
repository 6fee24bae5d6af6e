"""From a hypothetical stress test to the changes of the factors."""

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.base.text import listing, name_key, tenor_name
from varengine.book.holdings import Holdings
from varengine.config.settings import Stress
from varengine.market.factors import KINDS, Kind
from varengine.market.market import Market
from varengine.market.moves import Shift

# A price that a regression moves must stay above zero.
_DEEPEST_FALL = -0.99


def shifts_of(stress: Stress) -> dict[Kind, Shift]:
    """Return a stress test's shifts by the kind of factor, as decimals."""
    # Warnings follow this order, with volatility first.
    kinds = sorted(KINDS.items(), key=lambda item: item[1].absolute)
    sizes = {kind: getattr(stress, own.stress_key) for kind, own in kinds if own.stress_key}
    return {kind: Shift(size) for kind, size in sizes.items() if size}


def named_shocks(stress: Stress, held: Holdings) -> FloatArray:
    """Each of the market's factors' change in its own currency; NaN for one that has no shock."""
    market, shocks = held.structure.market, {name_key(n): s for n, s in stress.shocks.items()}
    # "*" means every stock, held outright or through options, and no future.
    stocks = {p.priced for p in held.positions if p.follows_stock}
    sizes = np.full(len(market.factors), np.nan)
    for column in np.flatnonzero(market.traded):
        name = market.factors[column].name
        sizes[column] = shocks.get(name_key(name), shocks.get("*") if name in stocks else None)
    return np.asarray(sizes * np.where(market.absolute, np.abs(market.levels[held.rows[0]]), 1.0))


def propagated(stress: Stress, held: Holdings, sizes: FloatArray, window: int) -> FloatArray:
    """The other factors move by their regression on those that are shocked or shifted."""
    market, row, drivers = held.structure.market, int(held.rows[0]), sizes.copy()
    shifted: BoolArray = np.zeros(len(sizes), dtype=bool)
    for kind, shift in shifts_of(stress).items():
        own = np.flatnonzero(market.is_kind(kind))
        tenors = np.array([market.factors[column].tenor or 5.0 for column in own])
        drivers[own] = shift.at(tenors) / np.where(market.absolute[own], 1, market.levels[row, own])
        shifted[own] = True
    others = np.flatnonzero(np.isnan(sizes) & ~shifted)
    result = sizes.copy()
    if not np.isnan(drivers).all():
        result[others] = _regressed(market, range(row - window + 1, row + 1), drivers, others)
    return result


def _regressed(market: Market, rows: range, shocks: FloatArray, wanted: IntArray) -> FloatArray:
    values, drivers = market.values[rows.start - 1 : rows.stop], np.flatnonzero(~np.isnan(shocks))
    x, y = (_centred(market.change(values[:-1, c], values[1:, c], c)) for c in (drivers, wanted))
    units = np.where(x.any(axis=0), x.std(axis=0), np.inf)
    changes = shocks[drivers] / units @ np.linalg.lstsq(x / units, y, rcond=1e-8)[0]
    return np.where(market.absolute[wanted], changes, np.maximum(changes, _DEEPEST_FALL))


def _centred(changes: FloatArray) -> FloatArray:
    """A volatility stands still where it is not known, as in a forecast."""
    mean = np.nansum(changes, axis=0) / np.maximum((~np.isnan(changes)).sum(axis=0), 1)
    return np.asarray(np.nan_to_num(changes - mean))


def in_words(moves: list[str], stress: Stress) -> str:
    stocks = "all other stocks" if len(stress.shocks) > 1 else "all stocks"
    moves = moves + [
        f"{stocks if name == '*' else name} {size * 100:+.4g}%"
        for name, size in stress.shocks.items()
    ]
    if stress.vol_shift:
        moves.append(f"implied volatility {stress.vol_shift * 100:+.4g} points")
    for what, shift in (("rates", stress.rate_shift), ("credit spreads", stress.spread_shift)):
        if isinstance(shift, dict) and shift:
            sizes = (f"{shift[t] * 1e4:+.4g} bp at {tenor_name(t)}" for t in sorted(shift))
            moves.append(f"{what} {', '.join(sizes)}")
        elif isinstance(shift, float) and shift:
            moves.append(f"{what} {shift * 1e4:+.4g} bp")
    text = listing(moves)
    return f"{text[0].upper()}{text[1:]}." if text else ""
