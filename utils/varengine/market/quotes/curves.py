"""The history of a yield curve, as a zero rate for each tenor."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varengine.base.arrays import BoolArray, DateArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, plural
from varengine.config.curves import curve_publishers
from varengine.config.market import MarketConfig
from varengine.market.currency import currency_of_unit
from varengine.market.factors import Need
from varengine.market.files.rate_units import curve_unit, in_fractions, screened
from varengine.market.series import Series, side_by_side
from varengine.market.sources.source import MarketSources
from varengine.pricing.rates.curves import bootstrap, zero_rates

_RECENT_ROWS = 5
"""A date's count of tenors is compared with the most in the week before."""


def read_curve(
    config: MarketConfig, name: str, source: MarketSources
) -> tuple[dict[float, Series], list[Finding]]:
    """A series for each tenor in years, all on the same dates, and the findings.

    `closes` is the zero rate to value at. The differences of `values` are its moves, which leave
    out the steps that a tenor's coming or going makes.
    """
    _, curve = config.curve_entry(name)
    by_tenor, findings = _quoted(config, name, source)
    tenors, columns = np.array(list(by_tenor)), list(by_tenor.values())
    dates, quotes = side_by_side(columns)
    thin = _thin(~np.isnan(quotes))
    quotes[thin] = np.nan
    zeros = _zeros(tenors, quotes, curve.kind)
    unsolved = np.isnan(zeros).any(axis=1) & ~np.isnan(quotes).all(axis=1)
    quotes[unsolved] = zeros[unsolved] = np.nan
    linked = zeros - _steps(tenors, quotes, zeros, curve.kind)
    findings += _gap_warnings(config, columns[-1], dates, quotes, thin)
    faults = _faults(columns, dates[unsolved])
    series = {
        tenor: Series(
            name=f"{name} curve",
            source=one.source,
            dates=dates,
            values=linked[:, column].copy(),
            closes=zeros[:, column].copy(),
            faults=faults[column],
            layout=f"{one.layout}, {curve.kind} yields",
            origin=one.origin,
            first_quoted=min(dates[~np.isnan(quotes[:, column])][:1].tolist(), default=date.max),
        )
        for column, (tenor, one) in enumerate(by_tenor.items())
    }
    return series, list(dict.fromkeys(findings))


def _quoted(
    config: MarketConfig, name: str, source: MarketSources
) -> tuple[dict[float, Series], list[Finding]]:
    """The file's own yields, as fractions."""
    key, curve = config.curve_entry(name)
    code = currency_of_unit(key.partition(".")[2].upper())
    if code and curve.published and curve.published.currency != code:
        raise InputError(
            f"{config.origin}: {key} is {curve.file}, which has no curve for {code}. Name a file, "
            f"or the currency's own publisher: there are {curve_publishers()}."
        )
    catalog = source.ask(curve.file, [Need("rate", name)], config)
    by_tenor = {one.tenor: one for one in catalog.series if one.tenor is not None}
    bare = [one for one in by_tenor.values() if not one.had_percent_signs]
    unit, findings = curve_unit(bare, curve.unit, f"{key}.unit") if bare else ("", [])
    for tenor, one in by_tenor.items():
        by_tenor[tenor] = screened(in_fractions(one, unit), "yield", config)
    return by_tenor, [*catalog.findings, *findings]


def _thin(present: BoolArray) -> BoolArray:
    """Dates with under half of the recent tenors, such as holidays with only an overnight rate.

    To fill them would value long bonds at a short rate, and lose the moves on either side.
    """
    counts = present.sum(axis=1)
    rows, thin = np.flatnonzero(counts), np.zeros(len(counts), dtype=bool)
    if len(rows):
        recent = sliding_window_view(np.pad(counts[rows], (_RECENT_ROWS, 0)), _RECENT_ROWS + 1)
        thin[rows] = 2 * counts[rows] < recent.max(axis=1)
    return thin


def _zeros(tenors: FloatArray, quotes: FloatArray, kind: str) -> FloatArray:
    """Dates x tenors. Each date's curve is built from the tenors that it has, and read at all."""
    zeros, present = np.full(quotes.shape, np.nan), ~np.isnan(quotes)
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    _, first, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    for index, has in enumerate(present[first]):
        if has.any():
            rows = which == index
            own = quotes[np.ix_(rows, has)]
            own = bootstrap(tenors[has], own) if kind == "par" else own
            zeros[rows] = zero_rates(tenors[has], own, tenors[None, :])
    return zeros


def _steps(tenors: FloatArray, quotes: FloatArray, zeros: FloatArray, kind: str) -> FloatArray:
    """How much of each zero rate's change so far is due only to tenors that came or went.

    The true move between two dates is that of the curves built from the tenors that both have.
    """
    present = ~np.isnan(quotes)
    rows = np.flatnonzero(present.any(axis=1))
    before, after = rows[:-1], rows[1:]
    changed = (present[before] != present[after]).any(axis=1)
    before, after = before[changed], after[changed]
    shared = present[before] & present[after]
    old, new = (_zeros(tenors, np.where(shared, quotes[r], np.nan), kind) for r in (before, after))
    steps = np.zeros(zeros.shape)
    # With no tenor in common there is no move to be seen.
    steps[after] = zeros[after] - zeros[before] - np.nan_to_num(new - old)
    return np.cumsum(steps, axis=0)


def _faults(columns: Sequence[Series], unsolved: DateArray) -> list[list[tuple[date, str]]]:
    faults = [[(day, f"at {one.name} {text}") for day, text in one.faults] for one in columns]
    faults[-1] += [
        (day, f"has par yields on {day} that no zero rates can match. Correct that row.")
        for day in unsolved.tolist()
    ]
    return faults


def _gap_warnings(
    config: MarketConfig, longest: Series, dates: DateArray, quotes: FloatArray, thin: BoolArray
) -> list[Finding]:
    start, end = config.span
    wanted = (dates >= np.datetime64(start)) & (dates <= np.datetime64(end))
    findings: list[Finding] = []
    if len(days := dates[thin & wanted]):
        text = (
            f"{longest.source}: most tenors are missing on {plural(len(days), 'date')} "
            f"({listing(days.tolist(), 3)}), so the curve counts as missing there."
        )
        findings.append(warning("thin-curve", text, effect=0, until=days[-1].item()))
    if len(days := dates[np.isnan(quotes[:, -1]) & ~np.isnan(quotes).all(axis=1) & wanted]):
        span = f"from {days[0]} to {days[-1]}" if len(days) > 1 else days[0]
        text = (
            f"{longest.source}: {longest.name} is missing on {plural(len(days), 'date')} ({span}), "
            "where the curve is flat beyond the longest tenor that it has."
        )
        findings.append(warning("short-curve", text, effect=0, until=days[-1].item()))
    return findings
