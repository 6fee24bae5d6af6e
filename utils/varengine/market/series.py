"""Dated series as a source gives them, before they are aligned or checked."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np

from varengine.base.arrays import DateArray, FloatArray, IntArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, name_key, suggest
from varengine.config.frequency import DAILY, MONTHLY, WEEKLY, Frequency
from varengine.market.share_spelling import share_spelling

IF_RETURNS = 'For a file of returns, set history_kind to "returns" in data_config.'
MAD_TO_SIGMA = 1.4826
"""A normal's standard deviation over its median absolute deviation: 1 / ndtri(0.75)."""


def looks_like_ticker(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z^][A-Z0-9.=-]{0,8}", text))


@dataclass(frozen=True)
class Origin:
    """The publisher that a series was fetched from, and when."""

    title: str
    fetched: datetime
    """In UTC. For a copy from the cache, it is when that copy was fetched."""
    lag: int = 0
    """The business days after its date on which a value is usually out. 0 is the same evening."""
    calendar: str | None = None
    """The exchange whose holidays the publisher keeps, besides the usual bank holidays."""
    keeps_holidays: bool = True
    """False where only each ticker's own exchange decides, as at Yahoo."""


@dataclass(frozen=True, eq=False)
class Series:
    """One ticker's values on rising, distinct dates; NaN where there is none."""

    name: str
    source: str
    """What messages call the file or service."""
    dates: DateArray
    values: FloatArray
    closes: FloatArray | None = None
    """Without dividend adjustment, where the source has both."""
    splits: Mapping[date, float] = field(default_factory=dict)
    """New shares for each old one, by the first date at the new price."""
    currency: str | None = None
    had_percent_signs: bool = False
    """If so, the values have already been divided by 100."""
    faults: Sequence[tuple[date, str]] = ()
    """Damage that matters only if its date is in use."""
    named: bool = True
    """False when the file names no ticker, and `name` is only a guess."""
    layout: str = ""
    """How it was read, for `varengine check`."""
    dividends: Mapping[date, float] = field(default_factory=dict)
    """Cash for each share, by the first date without it, where a file lists them."""
    dividend_column: str = ""
    split_column: str = ""
    tenor: float | None = None
    """In years, for a point of a curve."""
    first_quoted: date | None = None
    """For a point of a curve. Its earlier values are read off the other tenors."""
    origin: Origin | None = None
    """None for a file or a frame."""
    aliases: tuple[str, ...] = ()
    """What else a config may call it: its header in the file, where that is not its name."""
    lists_splits: bool = False
    """Whether its source states every split, so that a date with none had none."""


@dataclass(frozen=True)
class Catalog:
    """A source's answer: its series, and what was noticed in reading them."""

    source: str
    series: tuple[Series, ...]
    findings: tuple[Finding, ...] = ()
    advice: str = ""
    """For a source that holds more than was asked of it, in place of a list of its contents."""

    def find(self, names: Sequence[str], lone: bool = False) -> dict[str, Series]:
        """The series of each name that is present.

        With `lone`, a file that names no ticker serves the one name asked for.
        """
        known = {name_key(alias): series for series in self.series for alias in series.aliases}
        known |= {name_key(series.name): series for series in self.series}
        found = {name: known[key] for name in names if (key := name_key(name)) in known}
        if missing := [name for name in names if name not in found]:
            spelt = {share_spelling(key): series for key, series in known.items()}
            found |= {
                n: spelt[key] for n in missing if (key := share_spelling(name_key(n))) in spelt
            }
            found = {name: found[name] for name in names if name in found}
        spare = [s for s in self.series if not s.named and s not in found.values()]
        for name in names if spare else ():
            # A file such as AAPL_daily.csv has the ticker as a word of its name.
            fitting = [s for s in spare if name_key(name) in re.split(r"[_ ]", name_key(s.name))]
            if name not in found and len(fitting) == 1:
                found[name] = fitting[0]
                spare.remove(fitting[0])
        if lone and len(names) == len(self.series) == len(spare) == 1:
            found[names[0]] = spare[0]
        return found

    def doubts(self, found: Mapping[str, Series]) -> list[Finding]:
        """Return the warnings, without the notes, for a reader that uses the series `found`."""
        return [one for one in self.findings if not one.is_note] + self.mismatches(found)

    def mismatches(self, found: Mapping[str, Series]) -> list[Finding]:
        """Warnings for files that serve one ticker, but whose title or name looks like another."""
        return [
            warning(
                "other-ticker",
                f"{series.source} names no ticker in its table, so it is used for {name}, although "
                f"it seems to be about {series.name}.",
            )
            for name, series in found.items()
            if not series.named and looks_like_ticker(series.name) and series.name != name_key(name)
        ]

    def explain_missing(self, name: str) -> str:
        return f"{name} is not in {self.source}.{suggest(name, (s.name for s in self.series))}"

    @property
    def contents(self) -> str:
        text = (
            self.advice
            or f"{self.source} has {listing([series.name for series in self.series], 25)}."
        )
        if not all(series.named for series in self.series):
            text += " For files that name no ticker, set history_file to {ticker: file}."
        return text


def in_date_order(series: Sequence[Series]) -> list[Series]:
    """Sorted, with one row for each date. Two different values for a date are a fault."""
    plans: dict[int, tuple[IntArray, DateArray] | None] = {}
    result = []
    for one in series:
        if id(one.dates) not in plans:
            days = one.dates.view(np.int64)
            order = None if (days[1:] > days[:-1]).all() else np.argsort(days, kind="stable")
            plans[id(one.dates)] = None if order is None else (order, np.unique(one.dates))
        plan = plans[id(one.dates)]
        result.append(one if plan is None else _sorted(one, *plan))
    return result


def _sorted(one: Series, order: IntArray, dates: DateArray) -> Series:
    faults = list(one.faults)
    if len(dates) < len(order):
        known = order[~np.isnan(one.values[order])]
        days, values = one.dates[known], one.values[known]
        differ = (days[1:] == days[:-1]) & ~np.isclose(values[1:], values[:-1], rtol=1e-7, atol=0)
        for row in np.flatnonzero(differ):
            both = f"{values[row]:.10g} and {values[row + 1]:.10g}"
            fault = f"has two different values on {days[row]}, {both}. Keep one row for each date."
            faults.append((days[row].item(), fault))
        order = order[one.dates[order].searchsorted(dates)]
        order[dates.searchsorted(days)] = known
    closes = None if one.closes is None else one.closes[order]
    return replace(one, dates=dates, values=one.values[order], closes=closes, faults=faults)


def merge(series: Iterable[Series]) -> tuple[Series, ...]:
    """One series for each ticker, joining those that come in several columns or files."""
    groups: dict[str, list[Series]] = {}
    for one in series:
        groups.setdefault(name_key(one.name), []).append(one)
    return tuple(parts[0] if len(parts) == 1 else _joined(parts) for parts in groups.values())


def _joined(parts: list[Series]) -> Series:
    source = listing(list(dict.fromkeys(part.source for part in parts)), 3)
    currencies = sorted({part.currency for part in parts if part.currency})
    if len(currencies) > 1:
        raise InputError(
            f"{source}: {parts[0].name} has prices in {listing(currencies)}. Keep one."
        )
    closes = [part.closes for part in parts if part.closes is not None]
    joined = replace(
        parts[0],
        source=source,
        dates=np.concatenate([part.dates for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        closes=np.concatenate(closes) if len(closes) == len(parts) else None,
        splits={day: ratio for part in parts for day, ratio in part.splits.items()},
        dividends={day: cash for part in parts for day, cash in part.dividends.items()},
        currency=next(iter(currencies), None),
        faults=[fault for part in parts for fault in part.faults],
    )
    return in_date_order([joined])[0]


def union_dates(series: Iterable[Series]) -> DateArray:
    """Return every date on which any of the series has a value or a fault, in rising order."""
    groups: dict[int, list[Series]] = {}
    for one in series:
        groups.setdefault(id(one.dates), []).append(one)
    parts = []
    for group in groups.values():
        absent = np.logical_and.reduce([np.isnan(one.values) for one in group])
        parts.append(group[0].dates[~absent])
        if faults := [day for one in group for day, _ in one.faults]:
            parts.append(np.array(faults, dtype="datetime64[D]"))
    return parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))


def side_by_side(columns: Sequence[Series]) -> tuple[DateArray, FloatArray]:
    """All their dates, and dates x series."""
    dates = np.unique(np.concatenate([one.dates for one in columns]))
    values = np.full((len(dates), len(columns)), np.nan)
    for column, one in enumerate(columns):
        values[dates.searchsorted(one.dates), column] = one.values
    return dates, values


def not_positive(noun: str, value: float, day: object) -> str:
    return (
        f"has the {noun} {value:g} on {day}, but it must be a number above zero. "
        "Correct it, or leave it blank."
    )


def spacing(dates: DateArray) -> Frequency:
    """Return the frequency that most of the steps between rising dates have."""
    steps = np.diff(dates.view(np.int64))
    for frequency, least in ((MONTHLY, 20), (WEEKLY, 5)):
        if len(steps) > 1 and 2 * np.count_nonzero(steps >= least) > len(steps):
            return frequency
    return DAILY


def require_frequency(
    dates: DateArray, source: str, name: str, frequency: Frequency = DAILY
) -> None:
    """Refuse coarser data, whose returns would pass for very large ones of this frequency."""
    if (found := spacing(dates)).daily:
        return
    step = float(np.median(np.diff(dates).astype(float)))
    fits = step < (10 if found == WEEKLY else 45)
    if found.per_year < frequency.per_year or (found == frequency and not fits):
        fix = f' Set frequency to "{found.name}" in data_config, or export' if fits else " Export"
        raise InputError(
            f"{source}: the prices of {name} are about {step:.0f} days apart. "
            f"{frequency.name.capitalize()} prices are needed.{fix} {frequency.name} ones."
        )


def require_prices(series: Series) -> None:
    """Refuse returns: they change sign about every other date, as not even a spread does."""
    if series.faults and series.faults[0][1].endswith(IF_RETURNS) and np.isnan(series.values).all():
        raise InputError(f"{series.source}: {series.name} {series.faults[0][1]}")
    if not (series.values < 0).any():
        return
    signs = np.sign(series.values[np.isfinite(series.values) & (series.values != 0)])
    if len(signs) >= 10 and np.mean(signs[1:] != signs[:-1]) > 0.25:
        raise InputError(
            f"{series.source}: the values of {series.name} keep changing sign, so they look like "
            f"returns, not prices. {IF_RETURNS}"
        )
