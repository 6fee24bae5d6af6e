"""The record's file: its schema, its transactions, and what to do when it cannot be used."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from varengine.base.errors import InputError
from varengine.base.version import __version__
from varengine.store.lock import wait_seconds

RECORD = "history.sqlite"
SCHEMA_VERSION = 1
_MOST_SECONDS = 10.0
"""A run's own writing takes a fraction of a second, so a longer wait is for someone else."""
_SCHEMA = """
CREATE TABLE series (id INTEGER PRIMARY KEY, name TEXT, currency TEXT, frequency TEXT,
    horizon INTEGER, var_level REAL, es_level REAL, label TEXT, source TEXT, holdings TEXT);
CREATE TABLE runs (id INTEGER PRIMARY KEY, run TEXT UNIQUE, series INTEGER, date TEXT,
    created TEXT, published INTEGER, failed TEXT, version TEXT, checksum TEXT, digest TEXT,
    models TEXT, backtest TEXT);
CREATE INDEX runs_by_date ON runs (series, date);
CREATE TABLE risk (run INTEGER, book TEXT, model TEXT, var REAL, es REAL, var_at_es_level REAL,
    PRIMARY KEY (run, book, model)) WITHOUT ROWID;
CREATE TABLE limits (run INTEGER, name TEXT, model TEXT, book TEXT, measure TEXT, scenario TEXT,
    value REAL, max REAL, use REAL, status TEXT, cause TEXT,
    PRIMARY KEY (run, name)) WITHOUT ROWID;
CREATE INDEX not_within ON limits (name, status, use, cause) WHERE status != 'within';
CREATE TABLE controls (run INTEGER, control TEXT, value REAL, "limit" REAL, status TEXT);
CREATE TABLE pnl (run INTEGER, book TEXT, price REAL, fx REAL, rate REAL, spread REAL, vol REAL,
    carry REAL, "cross" REAL, model REAL, marks REAL, unexplained REAL,
    PRIMARY KEY (run, book)) WITHOUT ROWID;
CREATE TABLE outcomes (series INTEGER, date TEXT, pnl REAL,
    PRIMARY KEY (series, date)) WITHOUT ROWID;
CREATE TABLE notes (series INTEGER, name TEXT, date TEXT, created TEXT, note TEXT)
"""
_MOVE_IT = (
    "Restore it from a backup, or move it away: a new one is then filled in from the run folders "
    "that are left, without the notes."
)


class RecordError(InputError):
    """The record cannot be used. The run folders are not affected."""


@contextmanager
def opened(output: Path, *, reading: bool = False) -> Iterator[sqlite3.Connection]:
    """Open the record of an output folder, and make it if there is none.

    With `reading`, an account that may not write there gets a copy in memory.
    """
    path = output / RECORD
    try:
        if path.exists() and not path.is_file():
            raise RecordError(f"{path} is not a file, so it cannot hold the record. Move it away.")
        with closing(_connect(path, reading)) as db:
            _require_schema(db, path)
            yield db
    except (sqlite3.Error, OSError) as error:
        raise RecordError(_advice(path, error)) from error


@contextmanager
def transaction(db: sqlite3.Connection, *, keep: bool = True) -> Iterator[None]:
    """Write all or nothing. Without `keep`, what is written is only for looking at."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        if keep:
            db.commit()
    finally:
        db.rollback()


def _connect(path: Path, reading: bool) -> sqlite3.Connection:
    seconds = min(wait_seconds(), _MOST_SECONDS)
    if reading and not all(os.access(p, os.W_OK) for p in (path, path.parent) if p.exists()):
        copy = sqlite3.connect(":memory:", isolation_level=None)
        if path.exists():
            with closing(sqlite3.connect(path, seconds, isolation_level=None)) as source:
                # A backup waits for a lock for ever, so the lock is taken first.
                source.execute("BEGIN")
                source.execute("SELECT count(*) FROM sqlite_master").fetchall()
                source.backup(copy)
        return copy
    if not path.exists():
        # SQLite would never let the group write, whatever the umask.
        path.touch()
    return sqlite3.connect(path, seconds, isolation_level=None)


def _require_schema(db: sqlite3.Connection, path: Path) -> None:
    if not _version(db):
        with transaction(db):
            if not db.execute("SELECT 1 FROM sqlite_master").fetchall():
                for statement in _SCHEMA.split(";"):
                    db.execute(statement)
                db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
    if (version := _version(db)) > SCHEMA_VERSION:
        raise RecordError(
            f"{path} has schema {version}, and varengine {__version__} knows up to schema "
            f"{SCHEMA_VERSION}. Upgrade varengine to use it."
        )
    if version < 1:
        raise RecordError(f"{path} is not a record of varengine's. {_MOVE_IT}")


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _advice(path: Path, error: Exception) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return f"{path} is locked by another program. Close the program that has it open."
    unwritable = ("SQLITE_FULL", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_IOERR")
    if isinstance(error, OSError) or code.startswith(unwritable):
        return (
            f"{path} cannot be used ({error}). Free some space, or let this account write to it "
            "and to its folder."
        )
    return f"{path} is damaged ({error}). {_MOVE_IT}"
