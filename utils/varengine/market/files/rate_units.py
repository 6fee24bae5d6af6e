"""Whether yields and spreads are fractions, percentages or basis points.

Levels alone cannot tell, since yields have stayed below 1% for years. Daily changes can: a few
basis points are 0.0003 as a fraction, and 0.03 in percent.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.config.market import MarketConfig
from varengine.market.series import Series

PER_ONE = {"fraction": 1.0, "percent": 100.0, "bp": 10_000.0}
NOUNS = {"fraction": "fractions", "percent": "percentages", "bp": "basis points"}

# All of these bounds are judgements. The first ones are in the file's own numbers.
_LOW_FRACTION, _HIGH_FRACTION = -0.02, 0.2
"""Yields from -2% to 20%. Only within them can a curve be taken for fractions unasked."""
_FRACTION_MEDIAN_CHANGE, _FRACTION_MEAN_CHANGE = 0.0009, 0.001
"""A fraction's daily change is below these, 9 and 10 bp."""
_PERCENT_CHANGE = 0.005
"""A mean daily change above this is half a basis point in percent, but 50 as a fraction."""
_HIGH_PERCENT = 25
"""Yields above this are more likely to be in basis points than in percent."""
# The rest are fractions.
_LOWEST, _HIGHEST = -0.1, 1.5
"""A yield or spread below -10% or above 150% is a fault."""
_USUAL_SPREADS, _HIGH_SPREAD, _IMPOSSIBLE_SPREAD = (0.0005, 0.2), 0.12, 0.5
"""Typical spreads: their range, the most that a guessed unit may give, and that any may."""
_JUMPY_SPREAD, _WIDE_SPREAD = 0.004, 0.02
"""A median daily change of 40 bp, in a spread of over 2%, shows that the guessed unit is wrong."""
_LEAP, _UNIT_FACTORS = 0.01, (70, 140)
"""A move of over 1% within a month, and by a factor of about 100, is a change of unit."""


def _known(series: Sequence[Series]) -> tuple[FloatArray, FloatArray]:
    """All values, and the sizes of all daily changes that are not zero."""
    values = [one.values[np.isfinite(one.values)] for one in series]
    changes = np.abs(np.concatenate([np.diff(part) for part in values]))
    return np.concatenate(values), changes[changes > 0]


def _like_fractions(one: Series) -> bool:
    """By medians, so that a stray 4.5 among fractions does not decide."""
    values, changes = _known([one])
    calm = len(changes) and np.median(changes) < _FRACTION_MEDIAN_CHANGE
    return bool(calm and np.median(abs(values)) <= _HIGH_FRACTION)


def curve_unit(series: Sequence[Series], given: str | None, key: str) -> tuple[str, list[Finding]]:
    """Return the unit of a curve's columns, and warnings. `key` is the setting that gives it."""
    values, changes = _known(series)
    if not values.any():
        return given or "percent", []
    low, high, largest = values.min(), values.max(), abs(values).max()
    # A few wild cells are faults of their dates, and say nothing about the unit.
    bottom, top = np.quantile(values, [0.02, 0.98], method="nearest")
    change = float(changes.mean()) if len(changes) else np.nan
    found = f"{series[0].source}: the yields run from {low:g} to {high:g}"
    if given == "fraction":
        if top > 1 or bottom < _LOWEST or (top > _HIGH_FRACTION and change > _PERCENT_CHANGE):
            raise InputError(
                f'{found}, which cannot be fractions: 4.5% is 0.045. Set {key} to "percent", or '
                "correct the file."
            )
        doubt = f"{found}, and change by {change:.2g} a day, as percentages do. Check {key}."
        return given, [warning("curve-unit", doubt)] if change > _PERCENT_CHANGE else []
    impossible = top > 100 or bottom < 100 * _LOWEST
    if impossible or (top > _HIGH_PERCENT and (not given or change > 1)):
        way_out = f', or set {key} to "percent" if that is what they are'
        fix = "Divide them by 100" + ("" if given or impossible else way_out)
        raise InputError(f"{found}, so they look like basis points. {fix}.")
    small = [one.name for one in series if _like_fractions(one)]
    if given:
        doubt = f"{found}, and {listing(small, 3)} would pass for fractions. Check {key}."
        doubtful = small or (largest <= _HIGH_FRACTION and not len(changes))
        return given, [warning("curve-unit", doubt)] if doubtful else []
    if largest > 1 and small:
        raise InputError(
            f"{found}, but most of {listing(small, 3)} would pass for fractions. Write all in one "
            f'unit, and set {key} to "percent" or "fraction".'
        )
    if largest > 1:
        return "percent", []
    if high <= _HIGH_FRACTION and low > _LOW_FRACTION and change < _FRACTION_MEAN_CHANGE:
        return "fraction", []
    raise InputError(
        f'{found}, and could be percentages or fractions. Set {key} to "percent" if 0.5 means '
        '0.5%, or to "fraction" if 0.005 does.'
    )


def spread_unit(one: Series, given: str | None) -> tuple[str, list[Finding]]:
    """Return the unit of a column of spreads, as a key of PER_ONE, and the warnings."""
    values, changes = _known([one])
    if not values.any():
        return given or "percent", []
    typical, name = float(np.median(abs(values))), one.name.lower()
    in_bp = re.search(r"(?<![a-z])(bps|.bp)\W*$", name)
    headed = "bp" if in_bp else "percent" if "%" in name else ""
    # A spread is seldom above 20%: so over 20 it is in basis points, and over 0.2 in percent.
    guess = "bp" if typical > 20 else "percent" if typical > 0.2 else "fraction"
    unit = given or headed or guess
    size = typical / PER_ONE[unit]
    found = (
        f"{one.source}: {one.name} is typically {typical:.3g}, which is {size * 100:.3g}% if "
        f"read in {NOUNS[unit]}"
    )
    fix = 'Set spread_unit to "percent", "bp" or "fraction"'
    jumpy = len(changes) > 0 and np.median(changes) / PER_ONE[unit] > _JUMPY_SPREAD
    if size > _IMPOSSIBLE_SPREAD or (given and headed and given != headed):
        raise InputError(f"{found}. {fix}, as the file has it.")
    guessed = not (given or headed)
    if jumpy and guessed and size > _WIDE_SPREAD:
        raise InputError(f"{found}, but its daily changes are too large for that. {fix}.")
    unusual = unit != guess and not _USUAL_SPREADS[0] < size < _USUAL_SPREADS[1]
    doubtful = unusual or (guessed and size > _HIGH_SPREAD) or (jumpy and unit == "fraction")
    return unit, [warning("spread-unit", f"{found}. {fix} if that is wrong.")] if doubtful else []


def screened(one: Series, noun: str, config: MarketConfig) -> Series:
    """Return a series of fractions, with its impossible values and changes of unit as faults."""
    wild = (one.values > _HIGHEST) | (one.values < _LOWEST)
    faults = [
        (day.item(), f"has the {noun} {value:.2%} on {day}. Correct it, or leave it blank.")
        for day, value in zip(one.dates[wild], one.values[wild], strict=True)
    ]
    known = ~wild & ~np.isnan(one.values)
    dates, values = one.dates[known], one.values[known]
    for row in np.flatnonzero(abs(np.diff(values)) > _LEAP):
        day, pair = dates[row + 1].item(), values[row : row + 2]
        if day in config.accept_jumps or dates[row + 1] - dates[row] > np.timedelta64(31, "D"):
            continue
        move = f"from {pair[0]:.3%} to {pair[1]:.3%} on {day}"
        if _UNIT_FACTORS[0] * min(abs(pair)) < max(abs(pair)) < _UNIT_FACTORS[1] * min(abs(pair)):
            fix = f'Correct the values or, if the move is real, add "{day}" to accept_jumps.'
            faults.append((day, f"moves {move}, which looks like a change of unit. {fix}"))
    return replace(one, values=np.where(wild, np.nan, one.values), faults=[*one.faults, *faults])


def in_fractions(one: Series, unit: str) -> Series:
    """Return a series, which is in `unit` unless it had percent signs, as fractions."""
    if one.had_percent_signs:
        return replace(one, layout=f"{one.layout}, with percent signs")
    return replace(one, values=one.values / PER_ONE[unit], layout=f"{one.layout}, as {NOUNS[unit]}")
