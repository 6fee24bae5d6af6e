"""Keeps apart the runs of different books, horizons and levels in one output folder."""

import json
import sqlite3
from typing import NamedTuple

from varengine.base.text import percent
from varengine.config.frequency import FREQUENCIES, FrequencyName
from varengine.store.history.night import Night


class RunSeries(NamedTuple):
    """The runs whose figures can be compared: one book, currency, horizon and pair of levels."""

    id: int
    name: str
    """The config's `name`. If it is blank, `source` and `holdings` tell the book."""
    currency: str
    frequency: FrequencyName
    horizon: int
    var_level: float
    es_level: float
    label: str
    source: str
    holdings: str
    """As JSON. This and the two before are those of the last run that failed no control."""

    @property
    def title(self) -> str:
        span = f"{self.horizon}-{FREQUENCIES[self.frequency].unit}"
        levels = f"{percent(self.var_level)} VaR, {percent(self.es_level)} ES"
        return f"{self.label} ({span} {levels}{', ' if self.currency else ''}{self.currency})"


def all_series(db: sqlite3.Connection) -> list[RunSeries]:
    """Return every series, that of the last saved run first."""
    order = "(SELECT max(id) FROM runs WHERE series = series.id) DESC"
    return [RunSeries(*row) for row in db.execute(f"SELECT * FROM series ORDER BY {order}")]


def series_of(night: Night) -> RunSeries:
    """Return the series that a run would begin. Its `id` is 0."""
    facts, data = night.facts, night.facts["data_config"]
    name, source = data.get("name") or "", data.get("positions")
    return RunSeries(
        0,
        name,
        facts["currency"] or "",
        facts.get("frequency", "daily"),
        facts["horizon"],
        facts["var_level"],
        facts["es_level"],
        facts["book"],
        source if isinstance(source, str) else "",
        json.dumps([] if name else sorted(night.holdings)),
    )


def continued(db: sqlite3.Connection, own: RunSeries) -> RunSeries | None:
    """Return the recorded series to which a run belongs, given the one that it would begin.

    A book with no name is known by its positions file, or else by holding mostly the same.
    """
    alike = [one for one in all_series(db) if one[1:7] == own[1:7]]
    same = [one for one in alike if own.name or (own.source and one.source == own.source)]
    held = set(json.loads(own.holdings))

    def shared(other: RunSeries) -> float:
        theirs = set(json.loads(other.holdings))
        return len(held & theirs) / max(min(len(held), len(theirs)), 1)

    return max(same or [one for one in alike if shared(one) > 0.5], key=shared, default=None)
