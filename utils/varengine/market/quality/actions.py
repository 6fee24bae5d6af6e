"""Whether a file's prices allow for the dividends and splits that it lists."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing
from varengine.config.market import MarketConfig
from varengine.market.series import MAD_TO_SIGMA, Series


def action_findings(
    read: Mapping[str, Series], used: Mapping[str, Series], config: MarketConfig
) -> list[Finding]:
    """Say which splits and dividends the series allow for, as they were `read` and are `used`."""
    span = config.span
    found: dict[tuple[str, str, str], list[str]] = {}
    for name, one in used.items():
        if one.split_column and one.splits:
            changed = (read[name].values != one.values) & (one.values > 0)
            if changed.any() and _events(one, one.splits, span)[0].size:
                found.setdefault(("adjusted", one.source, one.split_column), []).append(name)
            if days := _ignored_splits(one, span):
                key = "split", one.source, one.split_column
                found.setdefault(key, []).append(f"{name} on {days[-1]}")
        if one.dividends and (finding := _dividend_finding(one, span)):
            key = finding[0], one.source, one.dividend_column
            found.setdefault(key, []).append(f"{name} (last on {finding[1]})")
    findings: list[Finding] = []
    for (kind, source, column), names in found.items():
        text = _SENTENCES[kind].format(column=column, names=listing(names, 5))
        make = warning if kind in ("split", "dividend") else note
        findings.append(make(f"action-{kind}", f"{source}: {text}"))
    return findings


_SENTENCES = {
    "adjusted": "the prices of {names} are adjusted here for the splits in the column {column}.",
    "split": "the prices seem to ignore the column {column}, for {names}. The step is used as a "
    "real move. Export adjusted prices.",
    "dividend": "the prices seem to ignore the column {column}, for {names}. The fall on such a "
    "date is read as a loss. Export adjusted prices.",
    "unclear": "the column {column} is not used, and the prices do not show whether they allow "
    "for it, for {names}. If they do not, each dividend is read as a loss.",
}


def _events(
    one: Series, listed: Mapping[date, float], span: tuple[date, date]
) -> tuple[IntArray, IntArray, FloatArray]:
    """The priced rows before and at each event that is in range, and its size."""
    known = np.flatnonzero((one.values > 0) & np.isfinite(one.values))
    days = sorted(day for day in listed if span[0] < day <= span[1])
    indices = one.dates[known].searchsorted(np.array(days, dtype="datetime64[D]"))
    inside = (indices > 0) & (indices < len(known))
    sizes = np.array([listed[day] for day in days], dtype=float)
    return known[indices[inside] - 1], known[indices[inside]], sizes[inside]


def _usual_move(one: Series) -> float:
    prices = one.values[(one.values > 0) & np.isfinite(one.values)]
    sizes = np.abs(np.diff(np.log(prices)))
    return MAD_TO_SIGMA * float(np.median(sizes)) if len(sizes) else 0.0


def _ignored_splits(one: Series, span: tuple[date, date]) -> list[date]:
    before, at, ratios = _events(one, one.splits, span)
    falls, steps = np.log(one.values[before] / one.values[at]), np.log(ratios)
    ignored = (np.abs(falls - steps) < np.abs(falls)) & (np.abs(falls) > 2 * _usual_move(one))
    return list(one.dates[at[ignored]].tolist())


def _dividend_finding(one: Series, span: tuple[date, date]) -> tuple[str, date] | None:
    before, at, amounts = _events(one, one.dividends, span)
    if not len(at):
        return None
    values, days = one.values, one.dates[at].tolist()
    if one.closes is not None:
        # An adjusted price steps against the close on each date that it allows for.
        yields = amounts / one.closes[before]
        steps = values[at] / values[before] * one.closes[before] / one.closes[at] - 1
        # A dividend of under 0.2% may be lost in the rounding of the prices.
        missed = np.flatnonzero((np.abs(steps) < yields / 10) & (yields > 0.002))
        return ("dividend", days[missed[-1]]) if len(missed) else None
    yields, falls = amounts / values[before], 1 - values[at] / values[before]
    usual = _usual_move(one)
    if len(large := np.flatnonzero((falls > yields / 2) & (np.minimum(yields, falls) > 3 * usual))):
        return "dividend", days[large[-1]]
    # The share of a dividend by which the price falls: 1 if it is not adjusted, and 0 if it is.
    share, error = falls @ yields / (yields @ yields), usual / np.sqrt(yields @ yields)
    if share > 0.5 and share > 1.5 * error:
        return "dividend", days[-1]
    return ("unclear", days[-1]) if share > 1 - 2 * error else None
