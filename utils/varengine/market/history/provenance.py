"""Where each series came from, how far it reaches, and when it was fetched."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varengine.market.factors import Factor, Kind
from varengine.market.series import Series


class Provenance(NamedTuple):
    """The origin of one series, or of a whole curve."""

    name: str
    kind: Kind
    source: str
    """A publisher, or the name of a file."""
    last_date: date | None
    """Of the source's own values that a run may use. None if there are none."""
    fetched: datetime | None
    """In UTC. None for a file or a frame."""


def provenance_of(series: Mapping[Factor, Series], until: date) -> tuple[Provenance, ...]:
    """Describe series as their sources gave them, up to a date. Tenors count as one series."""
    found = []
    for factor, one in series.items():
        known = one.dates[~np.isnan(one.values) & (one.dates <= np.datetime64(until))]
        name = one.name if factor.kind == "vol" else factor.name
        last = known[-1].item() if len(known) else None
        fetched = one.origin.fetched if one.origin else None
        found.append(Provenance(name, factor.kind, _without_folders(one.source), last, fetched))
    return tuple(dict.fromkeys(found))


@lru_cache
def _without_folders(source: str) -> str:
    """A series that several files hold has a list of paths as its source."""
    parts = re.split(r"(, | and )(?=/|[A-Za-z]:\\)", source)
    return "".join(Path(part).name if Path(part).is_absolute() else part for part in parts)


def grouped(entries: Iterable[Provenance]) -> list[dict[str, Any]]:
    """Join the series that share a source, a kind, a last date and a minute of fetching.

    The result is what a manifest holds, and stays short for thousands of tickers.
    """
    groups: dict[tuple[str | None, ...], list[str]] = {}
    for one in entries:
        last = str(one.last_date) if one.last_date else None
        fetched = f"{one.fetched:%Y-%m-%dT%H:%MZ}" if one.fetched else None
        groups.setdefault((one.source, one.kind, last, fetched), []).append(one.name)
    keys = ("source", "kind", "last_date", "fetched")
    return [dict(zip(keys, key, strict=True), series=names) for key, names in groups.items()]
