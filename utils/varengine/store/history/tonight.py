"""What the record says about a run that is being saved, for its report and its command."""

import sqlite3
from dataclasses import dataclass, field
from math import isclose
from typing import NamedTuple

from varengine.store.comparison import SIMULATION_TOLERANCE
from varengine.store.history.breaches import Breach, BreachEvent, events, lives, recorded_dates
from varengine.store.history.database import transaction
from varengine.store.history.night import Night
from varengine.store.history.series import RunSeries, all_series, continued, series_of
from varengine.store.history.writing import add, comparable_dates

RECENT_NIGHTS = 30


class Restatement(NamedTuple):
    """A figure of the whole portfolio that is no longer what was first published."""

    date: str
    model: str
    measure: str
    published: float
    recomputed: float


@dataclass(frozen=True)
class Recollection:
    """The past of a run's series, as it stands once the run is added."""

    events: list[BreachEvent] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)
    """Those that are open, or ended on one of `dates`."""
    dates: list[str] = field(default_factory=list)
    """The last recorded nights, up to the run's own."""
    use: dict[str, dict[str, float]] = field(default_factory=dict)
    """By limit and date."""
    doubtful: list[str] = field(default_factory=list)
    """Those of `dates` on which a control failed."""
    restated: list[Restatement] = field(default_factory=list)
    """The latest first."""
    remarks: list[str] = field(default_factory=list)
    """Sentences on which runs this one is compared with."""


def recollect(db: sqlite3.Connection, night: Night) -> Recollection:
    """Try a run in the record, and return what it would show. Nothing is kept."""
    over = {one["limit"] for one in night.limits if one["status"] == "breached"}
    with transaction(db, keep=False):
        own, others = series_of(night), all_series(db)
        known = continued(db, own)
        names = over | (_lately_not_within(db, known.id) if known else set())
        before = lives(db, known.id, names) if known else []
        series = add(db, night)
        after, dates = lives(db, series, names), recorded_dates(db, series)
        recent = [day for day in dates if day.date <= night.date][-RECENT_NIGHTS:]
        use: dict[str, dict[str, float]] = {one["limit"]: {} for one in night.limits}
        for day in recent:
            # Tonight's column is this run's, even if an earlier run for the date stands.
            run = day.runs[-1] if day.date == night.date else day.standing
            for name, share in db.execute("SELECT name, use FROM limits WHERE run = ?", (run,)):
                if name in use and share is not None:
                    use[name][day.date] = share
        return Recollection(
            # A run for an earlier date says nothing of how things stand now.
            events(before, after, over) if dates[-1].date == night.date else [],
            [
                one
                for one in after
                if one.first <= night.date and (one.ended or night.date) >= recent[0].date
            ],
            [day.date for day in recent],
            use,
            [d.date for d in recent if (night.failed if d.date == night.date else not d.sound)],
            _restated(db, series, night),
            _remarks(own, known, others),
        )


def _lately_not_within(db: sqlite3.Connection, series: int) -> set[str]:
    """The limits that may have an open breach, or a recent one."""
    dates = recorded_dates(db, series)
    last_sound = max((place for place, day in enumerate(dates) if day.sound), default=0)
    query = "SELECT name FROM limits WHERE run = ? AND status != 'within'"
    runs = [run for day in dates[max(last_sound - RECENT_NIGHTS, 0) :] for run in day.runs]
    return {name for run in runs for (name,) in db.execute(query, (run,))}


def _restated(db: sqlite3.Connection, series: int, night: Night) -> list[Restatement]:
    held = comparable_dates(db, series, night)
    now = {(day, model): risk for day, model, *risk in night.forecasts if day in held}
    published = db.execute(
        "SELECT date, model, var, es FROM runs CROSS JOIN risk ON risk.run = id AND book = '' "
        "WHERE series = ? AND published ORDER BY date DESC",
        (series,),
    )
    return [
        Restatement(day, model, measure, old, new)
        for day, model, *risk in published
        for measure, old, new in zip(("VaR", "ES"), risk, now.get((day, model), ()), strict=False)
        if old is not None and not isclose(old, new, rel_tol=SIMULATION_TOLERANCE, abs_tol=1e-9)
    ]


def _remarks(own: RunSeries, known: RunSeries | None, others: list[RunSeries]) -> list[str]:
    naming = "" if own.name else " Set name in data_config to say which book a run is of."
    if known is None and others:
        return [
            f"This run begins a new series in the record, apart from {others[0].title}: its book, "
            f"currency, horizon or levels differ. Breaches do not carry over.{naming}"
        ]
    if known and not own.name:
        same = own.source == known.source and (own.source or own.holdings == known.holdings)
        if not same:
            return [
                f"The record takes this for the same book as {known.source or known.label}, since "
                f"it holds mostly the same.{naming}"
            ]
    return []
