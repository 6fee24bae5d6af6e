"""Compares our rate risk with a positions file's own durations, or with its filer's DV01."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, plural
from varengine.instruments.batch import Sizes
from varengine.instruments.position import Position
from varengine.instruments.registry import in_batches
from varengine.market.currency import major_unit
from varengine.market.market import Market
from varengine.positions.exports.export import Export

_BASIS_POINT = 1e-4
# Judgements. Ours are of continuously compounded yields, so 1 + y/2 times a publisher's, and a
# floater's depends on a reset date that no file gives.
_DURATION_SLACK, _YEARS_SLACK = 0.1, 0.15
# A filer's DV01 allows for calls and prepayments, whose terms its filing lacks. A currency with
# under _MINOR of the whole is not judged.
_DV01_SLACK, _MINOR = 0.25, 0.02


class RateRisk(NamedTuple):
    """One row's amounts, in the base currency. `dv01` is its loss if yields rise by 1 bp."""

    position: Position
    value: float
    exposure: float
    dv01: float
    mapped: bool


def compare_rate_risk(
    export: Export, held: Mapping[int, Position], market: Market, tradedays: int, day: date | None
) -> list[Finding]:
    """Return a note if our rate risk on the file's day agrees with its own, and else a warning.

    `held` has the positions by their rows in the file.
    """
    row = int(market.dates.searchsorted(np.datetime64(day or date.max), "right")) - 1
    if row < 0 or not (export.durations or export.dv01):
        return []
    chosen = {n: p for n, p in held.items() if export.dv01 or n in export.durations}
    ours = _rate_risks(chosen, market, tradedays, row)
    if export.dv01:
        return _against_dv01(export, list(ours.values()), market, row)
    return _against_durations(export, ours)


def _rate_risks(
    held: Mapping[int, Position], market: Market, tradedays: int, row: int
) -> dict[int, RateRisk]:
    on, known = market.dates[row].item(), (~np.isnan(market.levels[row])).tolist()
    numbers = [
        number
        for number, position in held.items()
        if position.weight is None
        and not (position.ends and position.ends <= on)
        and all(known[column] for column in market.columns(*position.needs(market.conventions)))
    ]
    found = {}
    for batch, indices in in_batches([held[number] for number in numbers], market, tradedays):
        invested = np.array([[position.value or 0.0 for position in batch.positions]])
        valued = batch.on(Sizes(np.array([row]), batch.stated_units[None], invested))
        dv01 = -_BASIS_POINT * valued.slope("rate")[0]
        table = np.column_stack([valued.values[0], valued.exposures[0], dv01]).tolist()
        rows = zip(indices, batch.positions, table, valued.mapped.tolist(), strict=True)
        for index, position, (value, exposure, risk), mapped in rows:
            if np.isfinite(risk):
                found[numbers[index]] = RateRisk(position, value, exposure, risk, mapped)
    return found


def _against_durations(export: Export, ours: Mapping[int, RateRisk]) -> list[Finding]:
    """Row by row, so that errors of opposite sign do not pass for agreement."""
    theirs = {n: export.durations[n] * one.exposure * _BASIS_POINT for n, one in ours.items()}
    if not any(theirs.values()):
        return []
    gaps = {n: abs(one.dv01 - theirs[n]) for n, one in ours.items()}
    value = sum(one.value for one in ours.values())
    gross = sum(abs(one.value) for one in ours.values())
    here, there = sum(one.dv01 for one in ours.values()), sum(theirs.values())
    sizes = f"DV01 is {here:,.0f} here and {there:,.0f} by the file"
    # A hedged book's net value is too small to divide by.
    if value > gross / 10:
        years = [amount / value / _BASIS_POINT for amount in (here, there)]
        sizes += f", a duration of {years[0]:.2f} years against {years[1]:.2f}"
    allowed = max(
        _DURATION_SLACK * sum(map(abs, theirs.values())), _YEARS_SLACK * gross * _BASIS_POINT
    )
    rows = plural(len(ours), "row")
    if sum(gaps.values()) <= allowed:
        text = f"{export.source}: the file's own durations agree with ours for {rows}. {sizes}."
        if mapped := sum(one.mapped for one in ours.values()):
            text += f" That is no check of the {mapped:,} that take their duration from it."
        return [note("durations-agree", text)]
    worst = [
        f"{ours[n].position.label} (row {n}: {ours[n].dv01 / ours[n].exposure / _BASIS_POINT:.2f} "
        f"years against {export.durations[n]:.2f})"
        for n in sorted(gaps, key=lambda n: -gaps[n])[:3]
        if ours[n].exposure and gaps[n] > _DURATION_SLACK * abs(theirs[n])
    ]
    text = (
        f"{export.source}: the file's own durations differ from ours, over {rows}. {sizes}. The "
        f"largest gaps: {listing(worst)}. Ours is the one used: check their type and terms."
    )
    return [warning("durations-differ", text)]


def _against_dv01(
    export: Export, risks: Sequence[RateRisk], market: Market, row: int
) -> list[Finding]:
    base, rate = market.conventions.base_currency, 1.0
    if export.currency and base and export.currency != base:
        if export.currency not in market.named("fx"):
            return []
        rate = float(market.levels[row, market.named("fx")[export.currency]])
    ours = defaultdict[str, float](float)
    for one in risks:
        code = one.position.currency_in(market.conventions) or base or export.currency or ""
        ours[major_unit(code)[0]] += one.dv01
    theirs = {code: rate * export.dv01.get(code, 0.0) for code in (*export.dv01, *ours)}
    size = {code: max(abs(ours[code]), abs(amount)) for code, amount in theirs.items()}
    least = _MINOR * sum(size.values())
    codes = sorted((code for code in size if size[code] > least), key=lambda code: -size[code])
    if not codes:
        return []
    sizes = listing([f"{code} {round(ours[code]):,} against {theirs[code]:,.0f}" for code in codes])
    off = [c for c in codes if abs(ours[c] - theirs[c]) > _DV01_SLACK * abs(theirs[c])]
    if not off:
        text = f"{export.source}: our DV01 is within {_DV01_SLACK:.0%} of the filer's own: {sizes}."
        return [note("dv01-agrees", text)]
    text = (
        f"{export.source}: our DV01 differs from the filer's own by over {_DV01_SLACK:.0%} in "
        f"{listing(off)}. Ours against theirs, by the currency of the rates: {sizes}. Ours is the "
        "one used, and lacks what is left out, and calls that the file does not give."
    )
    return [warning("dv01-differs", text)]
