"""Adds runs to the record. Tonight's goes in as any other does: from its folder."""

import json
import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from varengine.base.errors import InputError
from varengine.store.folders import FOLDER_NAME, LATEST
from varengine.store.history.database import transaction
from varengine.store.history.night import LIMITS, Night
from varengine.store.history.series import continued, series_of
from varengine.store.manifest import MANIFEST, read_manifest


def fill_in(db: sqlite3.Connection, output: Path) -> list[str]:
    """Add the run folders that the record lacks, oldest first, in one transaction.

    Returns a sentence for each folder that cannot be read.
    """
    known = dict(db.execute("SELECT run, checksum FROM runs").fetchall())
    waiting, problems = [], []

    def skip(folder: Path, error: Exception) -> None:
        problems.append(f"{folder} is not in the record. Restore it, or move it away. {error}")

    for folder in output.iterdir():
        if folder.name in known or folder.name == LATEST or folder.name.startswith("."):
            continue
        try:
            if (folder / MANIFEST).is_file() and (found := read_manifest(folder))["kind"] == "run":
                waiting.append((found["created"], folder, found))
        except (InputError, OSError, KeyError) as error:
            if FOLDER_NAME.fullmatch(folder.name):
                skip(folder, error)
    if not waiting:
        return problems
    with transaction(db):
        # Another process may have added some since.
        known = dict(db.execute("SELECT run, checksum FROM runs").fetchall())
        for _, folder, manifest in sorted(waiting, key=lambda one: one[:2]):
            renamed = not FOLDER_NAME.fullmatch(folder.name)
            if folder.name in known or (renamed and manifest.get("checksum") in known.values()):
                continue
            try:
                night = Night.read(folder, manifest)
            except (InputError, OSError) as error:
                skip(folder, error)
                continue
            add(db, night)
            known[folder.name] = manifest["checksum"]
    return problems


def add(db: sqlite3.Connection, night: Night) -> int:
    """Add one run within a transaction, and return the id of its series."""
    series, facts = _series_id(db, night), night.facts
    earlier = db.execute("SELECT 1 FROM runs WHERE series = ? AND date = ?", (series, night.date))
    run = db.execute(
        "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            night.run,
            series,
            night.date,
            facts.get("created"),
            not earlier.fetchall(),
            ", ".join(night.failed),
            facts.get("versions", {}).get("varengine"),
            facts.get("checksum"),
            night.digest,
            json.dumps(facts["models"]),
            json.dumps(facts["param_config"]["backtest"]),
        ),
    ).lastrowid

    def insert(table: str, rows: Iterable[Sequence[Any]]) -> None:
        if cells := [(run, *row) for row in rows]:
            marks = ", ".join("?" * len(cells[0]))
            db.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", cells)

    at_es_level = {("", row[1]): row[-1] for row in night.forecasts if row[0] == night.date}
    risk = night.rows("risk", "book", "model", "var", "es")
    insert("risk", ((*row, at_es_level.get(row[:2])) for row in risk))
    insert(
        "limits",
        (
            (*(one[key] for key in LIMITS), night.cause(one) if one["status"] == "breached" else "")
            for one in night.limits
        ),
    )
    insert("controls", night.rows("controls", "control", "value", "limit", "status"))
    insert("pnl", night.pnl_by_book())
    _add_outcomes(db, series, night)
    return series


def comparable_dates(db: sqlite3.Connection, series: int, night: Night) -> set[str]:
    """Return the dates for which a run's forecasts are of the book that was held then."""
    if night.dated:
        return {row[0] for row in night.forecasts}
    query = "SELECT date FROM runs WHERE series = ? AND digest = ?"
    return {day for (day,) in db.execute(query, (series, night.digest))}


def _series_id(db: sqlite3.Connection, night: Night) -> int:
    own = series_of(night)
    if (known := continued(db, own)) is None:
        values = "NULL" + ", ?" * len(own[1:])
        return db.execute(f"INSERT INTO series VALUES ({values})", own[1:]).lastrowid or 0
    if not night.failed:
        query = "UPDATE series SET label = ?, source = ?, holdings = ? WHERE id = ?"
        db.execute(query, (own.label, own.source, own.holdings, known.id))
    return known.id


def _add_outcomes(db: sqlite3.Connection, series: int, night: Night) -> None:
    """Keep every trading date, with the P&L that followed it as it is now best known."""
    held = comparable_dates(db, series, night)
    pnl = {day: pnl if day in held else None for day, _, _, _, pnl, _ in night.forecasts}
    pnl |= night.facts.get("earlier_pnl", {})
    # A run that failed a control fills blanks, but corrects nothing.
    best = "pnl, excluded.pnl" if night.failed else "excluded.pnl, pnl"
    db.executemany(
        "INSERT INTO outcomes VALUES (?, ?, ?) "
        f"ON CONFLICT (series, date) DO UPDATE SET pnl = coalesce({best})",
        [(series, *one) for one in pnl.items()],
    )
