"""Reads the record of an output folder as tables, and adds notes to its breaches."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields, replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from varengine.base.errors import InputError
from varengine.base.text import listing, name_key
from varengine.store.history.breaches import Breach, lives
from varengine.store.history.database import RECORD, opened, transaction
from varengine.store.history.night import PNL
from varengine.store.history.series import RunSeries, all_series
from varengine.store.history.writing import fill_in
from varengine.store.manifest import MANIFEST


@dataclass(frozen=True)
class History:
    """The record of one series: the runs of one book, at one horizon and pair of levels.

    A date that was run again has rows for each run, in the order of saving.
    """

    title: str
    runs: pd.DataFrame
    """date, run, created, published (whether it was the first for its date), failed, version."""
    risk: pd.DataFrame
    """date, model, book, var, es, run. The whole portfolio's `book` is blank."""
    limits: pd.DataFrame
    controls: pd.DataFrame
    pnl: pd.DataFrame
    """The columns of pnl_explain, summed by sub-book."""
    lives: pd.DataFrame
    """`breaches`, with the date on which each `ended`."""
    missing: list[str]
    """The trading dates between the first night and the last that have no run."""
    warnings: list[str]

    @property
    def breaches(self) -> pd.DataFrame:
        """limit, first, last, nights, peak_use, cause, note."""
        return self.lives.drop(columns="ended")

    @property
    def published(self) -> pd.DataFrame:
        """The rows of `risk` that were published first."""
        first = self.runs.loc[self.runs["published"], "run"]
        return self.risk[self.risk["run"].isin(first)].reset_index(drop=True)


@contextmanager
def one_series(
    output: Path, number: int | None, *, reading: bool = True
) -> Iterator[tuple[sqlite3.Connection, RunSeries, list[str]]]:
    """Open a record, brought up to date, with a series (by default the last) and warnings."""
    if (output / MANIFEST).is_file():
        # A run folder, such as output/latest, stands for the folder that holds it.
        output = output.resolve().parent
    nothing = InputError(
        f"{output} holds no runs. Run `varengine run` first, or name the folder that holds the "
        "run folders, such as output."
    )
    if not (os.path.lexists(output / RECORD) or any(output.glob(f"*/{MANIFEST}"))):
        raise nothing
    with opened(output, reading=reading) as db:
        warnings = fill_in(db, output)
        if not (known := all_series(db)):
            raise InputError("\n".join(warnings)) if warnings else nothing
        chosen = next((one for one in known if number in (None, one.id)), None)
        others = listing([f"{one.id} for {one.title}" for one in known if one is not chosen], 20)
        if chosen is None:
            raise InputError(f"The record in {output} has no series {number}. Give {others}.")
        if others:
            warnings.append(
                f"This is only series {chosen.id}, {chosen.title}. {output} holds other books, "
                f"horizons or levels too: give --series {others}."
            )
        yield db, chosen, warnings


def read_history(output: str | os.PathLike[str] = "output", series: int | None = None) -> History:
    """Read the record of an output folder, after adding any run folders that it lacks.

    Where the folder holds several books, horizons or levels, this gives those of the last run, or
    the `series` of that number. `warnings` then lists the others.
    """
    with one_series(Path(output), series) as (db, chosen, warnings):
        # One snapshot, so that a run that ends meanwhile is in every table or in none.
        db.execute("BEGIN")

        def table(columns: str, name: str = "") -> pd.DataFrame:
            join = f"CROSS JOIN {name} ON {name}.run = id" if name else ""
            query = f"SELECT date, {columns} FROM runs {join} WHERE series = ? ORDER BY date, id"
            rows = db.execute(query, (chosen.id,))
            frame = pd.DataFrame(rows.fetchall(), columns=[one[0] for one in rows.description])
            numbers = {"var", "es", "value", "max", "use", *(PNL if name == "pnl" else ())}
            return _dated(frame, "date").astype(dict.fromkeys(numbers & set(frame), float))

        spells = [asdict(one) for one in lives(db, chosen.id)]
        breaches = pd.DataFrame(spells, columns=[one.name for one in fields(Breach)])
        limit = 'name AS "limit", model, book, measure, scenario, value, max, use, status'
        return History(
            chosen.title,
            table("run, created, published, failed, version").astype({"published": bool}),
            table("model, book, var, es, runs.run", "risk"),
            table(f"{limit}, runs.run", "limits"),
            table('control, value, "limit", status, runs.run', "controls"),
            table(", ".join(["book", *(f'"{key}"' for key in PNL), "runs.run"]), "pnl"),
            _dated(breaches, "first", "last", "ended"),
            missing_nights(db, chosen.id),
            warnings,
        )


def missing_nights(db: sqlite3.Connection, series: int) -> list[str]:
    """Return the trading dates between a series' first night and its last that have no run."""
    query = (
        "SELECT date FROM outcomes WHERE series = :s "
        "AND date > (SELECT min(date) FROM runs WHERE series = :s) "
        "EXCEPT SELECT date FROM runs WHERE series = :s ORDER BY date"
    )
    return [day for (day,) in db.execute(query, {"s": series})]


def add_note(
    output: Path, limit: str, note: str, series: int | None = None
) -> tuple[Breach, list[str]]:
    """Add a note to an open breach, and return it with any warnings.

    `limit` is its name, or as many of the name's parts as tell it from the others.
    """
    if not note.strip():
        raise InputError("--note is empty. Say why the limit is breached, or what is being done.")
    with one_series(output, series, reading=False) as (db, chosen, warnings), transaction(db):
        still = [one for one in lives(db, chosen.id) if not one.ended]
        found = [one for one in still if one.limit == limit]
        found = found or [one for one in still if _parts(limit) <= _parts(one.limit)]
        if len(found) != 1:
            names = listing([one.limit for one in found or still], 20)
            problem = "names several open breaches" if found else "has no open breach"
            advice = f"Give one of {names}." if names else f"None is open in {chosen.title}."
            raise InputError("\n".join([f"{limit} {problem}. {advice}", *warnings]))
        one, now = found[0], f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        row = chosen.id, one.limit, one.last, now, note
        db.execute("INSERT INTO notes VALUES (?, ?, ?, ?, ?)", row)
        return replace(one, note="; ".join(filter(None, [one.note, note]))), warnings


def _parts(name: str) -> set[str]:
    return {name_key(part) for part in name.split(":")}


def _dated(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return frame.assign(**{key: pd.to_datetime(frame[key], format="%Y-%m-%d") for key in columns})
