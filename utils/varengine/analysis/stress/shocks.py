"""From a hypothetical stress test to the changes of the factors."""

from collections.abc import Mapping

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
# A bond's price has no curve, so the shift of a lone tenor fades to its neighbours among these.
_KEY_TENORS = (1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)


def shifts_of(stress: Stress) -> dict[Kind, Shift]:
    """Return a stress test's shifts by the kind of factor, as decimals."""
    # Warnings follow this order, with volatility first.
    kinds = sorted(KINDS.items(), key=lambda item: item[1].absolute)
    sizes = {kind: getattr(stress, own.stress_key) for kind, own in kinds if own.stress_key}
    return {kind: Shift(size) for kind, size in sizes.items() if size}


def named_shocks(stress: Stress, held: Holdings) -> FloatArray:
    """Each of the market's factors' change in its own currency; NaN for one that has no shock."""
    market, shocks = held.structure.market, {name_key(n): s for n, s in stress.shocks.items()}
    # "*" means every stock, held outright or through options, and no future or bond fund.
    tickers = {p.priced for p in held.positions if p.priced and p.follows_stock}
    stocks = {ticker for ticker in tickers if not market.conventions.bond_like(ticker)}
    sizes = np.full(len(market.factors), np.nan)
    for column in np.flatnonzero(market.traded):
        name = market.factors[column].name
        sizes[column] = shocks.get(name_key(name), shocks.get("*") if name in stocks else None)
    return np.asarray(sizes * _units(held))


def _units(held: Holdings) -> FloatArray:
    """What turns each factor's return into its change."""
    market = held.structure.market
    return np.where(market.absolute, np.abs(market.levels[held.rows[0]]), 1.0)


def by_duration(shifts: Mapping[Kind, Shift], held: Holdings) -> FloatArray:
    """Return each factor's change under shifts, if it is a bond's price that they reach, or NaN.

    It moves as a zero-coupon bond of its duration does: by exp(-duration x shift) - 1.
    """
    market = held.structure.market
    logs, reached = np.zeros(len(market.factors)), np.zeros(len(market.factors), dtype=bool)
    for kind, durations in market.durations.items():
        if shift := shifts.get(kind):
            tenors = np.union1d(_KEY_TENORS, shift.tenors)
            logs -= durations * np.interp(np.abs(durations), tenors, shift.at(tenors))
            reached |= durations != 0
    return np.where(reached, np.expm1(logs) * _units(held), np.nan)


def shocked(stress: Stress, held: Holdings, window: int) -> FloatArray:
    """Return each factor's change in its own currency, or NaN for one that stands still.

    A price's own shock is its whole move, so its duration adds nothing to that.
    """
    market, shifts = held.structure.market, shifts_of(stress)
    named, implied = named_shocks(stress, held), by_duration(shifts, held)
    if stress.propagate:
        # A regression already holds the shifts of dated series. It is needed for a bond's price
        # only if that has a risk which is not shifted, as a credit fund has under a rate shift.
        regressed = propagated(stress, held, named, window)
        undated = {kind: one for kind, one in shifts.items() if not market.is_kind(kind).any()}
        together = np.nan_to_num(regressed) + np.nan_to_num(by_duration(undated, held))
        unshifted = [years != 0 for kind, years in market.durations.items() if kind not in shifts]
        partly = np.where(np.any(unshifted, axis=0), together, implied)
        implied = np.where(np.isnan(implied), regressed, partly)
    return np.where(np.isnan(named), implied, named)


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
