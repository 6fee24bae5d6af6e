"""Dated series as a source gives them, before they are aligned or checked."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from varengine.arrays import DateArray, FloatArray
from varengine.errors import InputError
from varengine.text import listing, name_key, suggest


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
    faults: Sequence[tuple[date, str]] = ()
    """Damage that matters only if its date is in use."""
    named: bool = True
    """False when the file names no ticker, and `name` is only a guess."""
    layout: str = ""
    """How it was read, for `varengine check`."""


@dataclass(frozen=True)
class Catalog:
    """All that a source holds."""

    source: str
    series: tuple[Series, ...]
    warnings: tuple[str, ...] = ()

    def find(self, names: Sequence[str], lone: bool = False) -> dict[str, Series]:
        """The series of each name that is present.

        With `lone`, a file that names no ticker serves the one name that nothing else does.
        """
        known = {name_key(series.name): series for series in self.series}
        found = {name: known[key] for name in names if (key := name_key(name)) in known}
        missing = [name for name in names if name not in found]
        unnamed = [series for series in self.series if not series.named]
        if lone and len(missing) == len(unnamed) == 1 and len(self.series) == len(found) + 1:
            found[missing[0]] = unnamed[0]
        return found

    def explain_missing(self, name: str) -> str:
        return f"{name} is not in {self.source}.{suggest(name, (s.name for s in self.series))}"

    @property
    def contents(self) -> str:
        text = f"{self.source} has {listing([series.name for series in self.series], 25)}."
        if not all(series.named for series in self.series):
            text += " For files that name no ticker, set history_file to {ticker: file}."
        return text


def union_dates(series: Iterable[Series]) -> DateArray:
    """Every date on which any of the series has a value or a fault."""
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


def require_daily(dates: DateArray, source: str, name: str) -> None:
    """Refuse weekly or monthly data, whose returns would pass for very large daily ones."""
    steps = np.diff(dates.view(np.int64))
    if len(steps) > 1 and 2 * np.count_nonzero(steps >= 5) > len(steps):
        raise InputError(
            f"{source}: the prices of {name} are about {np.median(steps):.0f} days apart, so they "
            "look weekly or monthly. Daily prices are needed: export them again at daily frequency."
        )
