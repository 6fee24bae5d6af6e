"""The life of each breach, worked out from the recorded nights whenever it is asked for."""

import sqlite3
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal, NamedTuple

from varengine.base.text import plural

_CAUSES = {"active": "active: from trades", "passive": "passive: from the market"}


@dataclass(frozen=True)
class Breach:
    """One limit's spell above its maximum. Dates are as 2026-02-27."""

    limit: str
    first: str
    last: str
    nights: int
    """The recorded dates on which the limit was breached."""
    peak_use: float
    cause: str
    """active or passive, on its first night. Blank if that cannot be told."""
    note: str = ""
    ended: str | None = None
    """The date on which it was seen to be over. None while it is open."""


@dataclass(frozen=True)
class BreachEvent:
    """What a run's night means for a breach."""

    kind: Literal["new", "continuing", "ended"]
    breach: Breach
    unconfirmed: bool = False
    """Whether it stays open only since a control failed, or the limit was not tested."""

    @property
    def text(self) -> str:
        """The event in a sentence."""
        one = self.breach
        cause = _CAUSES.get(one.cause, "cause not known")
        life = f"{plural(one.nights, 'night')} since {one.first}, peak {one.peak_use:.1%}, {cause}"
        note = f" Note: {one.note}" if one.note else ""
        if self.kind == "new":
            return f"New breach of {one.limit}: {one.peak_use:.1%} of the limit ({cause})."
        if self.kind == "ended":
            return f"The breach of {one.limit} has ended ({life}).{note}"
        if self.unconfirmed:
            return (
                f"The breach of {one.limit} stays open until a run tests the limit and fails no "
                f"control ({life}).{note}"
            )
        return f"The breach of {one.limit} continues ({life}).{note}"


class RecordedDate(NamedTuple):
    """The runs for one date, by their ids, in the order of saving."""

    date: str
    runs: list[int]
    standing: int
    """The last run that failed no control, or else the last."""
    sound: bool
    """Whether that run failed no control."""


def recorded_dates(db: sqlite3.Connection, series: int) -> list[RecordedDate]:
    """Return the dates of a series that have a run, in order."""
    query = "SELECT date, id, failed FROM runs WHERE series = ? ORDER BY date, id"
    found = []
    for day, group in groupby(db.execute(query, (series,)), key=lambda row: row[0]):
        failed = {run: failed for _, run, failed in group}
        sound = [run for run in failed if not failed[run]]
        found.append(RecordedDate(day, list(failed), max(sound or failed), bool(sound)))
    return found


def lives(
    db: sqlite3.Connection, series: int, limits: Collection[str] | None = None
) -> list[Breach]:
    """Return the breaches of a series, or of some of its limits, by their first dates."""
    dates = recorded_dates(db, series)
    places = {run: place for place, day in enumerate(dates) for run in day.runs}
    if limits is None:
        query = "SELECT DISTINCT name FROM limits WHERE status != 'within'"
        limits = [name for (name,) in db.execute(query)]
    query = "SELECT name, date, note FROM notes WHERE series = ? ORDER BY rowid"
    notes, found = db.execute(query, (series,)).fetchall(), []
    for name in limits:
        query = "SELECT run, status, use, cause FROM limits WHERE name = ? AND status != 'within'"
        rows = [row for row in db.execute(query, (name,)) if row[0] in places]
        breached = {run: (use, cause) for run, status, use, cause in rows if status == "breached"}
        starts = sorted({places[run] for run in breached})
        own = [(day, note) for limit, day, note in notes if limit == name]
        for one in _spells(name, dates, starts, breached, {row[0] for row in rows}):
            said = [note for day, note in own if one.first <= day <= one.last]
            found.append(replace(one, note="; ".join(said)) if said else one)
    return sorted(found, key=lambda one: (one.first, one.limit))


def _spells(
    name: str,
    dates: list[RecordedDate],
    starts: list[int],
    breached: dict[int, tuple[float, str]],
    not_within: set[int],
) -> Iterator[Breach]:
    """A date is in breach if any run for it said so: a re-run can end a breach, but not undo it."""
    place = -1
    for start in starts:
        if start <= place:
            continue
        nights, ended = [], None
        for place in range(start, len(dates)):
            day = dates[place]
            if over := [run for run in day.runs if run in breached]:
                run = day.standing if day.standing in over else over[-1]
                nights.append((day.date, *breached[run]))
            # Nor can it cut in two a breach that had already gone on to the next night.
            overtaken = over and place + 1 < len(dates) and dates[place + 1].runs[0] < day.standing
            if day.sound and day.standing not in not_within and not overtaken:
                ended = day.date
                break
        days, uses, causes = zip(*nights, strict=True)
        yield Breach(name, days[0], days[-1], len(days), max(uses), causes[0], ended=ended)


def events(before: list[Breach], after: list[Breach], over: Collection[str]) -> list[BreachEvent]:
    """Compare the breaches without and with a run. `over` names the limits that it breaches."""
    was_open = {one.limit for one in before if not one.ended}
    found = []
    for one in {one.limit: one for one in after}.values():
        if not one.ended:
            kind: Literal["new", "continuing"] = "continuing" if one.limit in was_open else "new"
            found.append(BreachEvent(kind, one, one.limit not in over))
        elif one.limit in was_open:
            found.append(BreachEvent("ended", one))
    return found
