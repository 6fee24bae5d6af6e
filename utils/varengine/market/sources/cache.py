"""Keeps the last download of each dated series, in a folder for each source."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import platformdirs
from filelock import FileLock

_LOCK_SECONDS = 600
"""How long to wait for another process's downloads before only reading the cache."""
_waited_out: set[Path] = set()
"""The folders whose last wait was in vain. Each series takes the lock, and must not wait anew."""


def now() -> datetime:
    """Return the time in UTC, to the second."""
    return datetime.now(UTC).replace(microsecond=0)


def today_at(timezone: str) -> date:
    return datetime.now(ZoneInfo(timezone)).date()


def first_unfinished_day(timezone: str) -> date:
    """Today, here or at the exchange, whichever is earlier."""
    return min(date.today(), today_at(timezone))


@dataclass(frozen=True)
class Download:
    """One series as it was fetched, and which of its days had finished by then."""

    table: pd.DataFrame
    """By the publisher's local date. The first column holds the values."""
    currency: str | None
    timezone: str
    start: date
    before: date
    """Every day before this one had finished when it was fetched."""
    fetched: datetime = field(default_factory=lambda: now())
    listing: str | None = None
    """The symbol that the publisher chose, where it was asked for an ISIN."""

    @property
    def finished(self) -> pd.DataFrame:
        return self.table[self.table.index < pd.Timestamp(self.before)]

    def is_current(self, start: date) -> bool:
        return self.start <= start and self.before == first_unfinished_day(self.timezone)

    def covers(self, start: date, end: date | None) -> bool:
        """Whether its values reach the last day wanted. After a holiday, they seem not to."""
        days = pd.DatetimeIndex(self.finished.iloc[:, 0].dropna().index)
        if start < self.start or days.empty:
            return False
        yesterday = np.datetime64(first_unfinished_day(self.timezone)) - 1
        wanted = min(np.datetime64(end), yesterday) if end else yesterday
        # Some markets trade on Sundays, or all week. One stray bar does not show that.
        counts = np.bincount(days[-30:].day_of_week, minlength=7)
        week = (counts > 1).tolist() if len(days) >= 15 and counts.max() > 1 else "1111100"
        due = np.busday_offset(wanted, 0, roll="backward", weekmask=week)
        return bool(due <= np.datetime64(days.max().date()))


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as the process, because yfinance keeps its databases open."""
    return tempfile.TemporaryDirectory(prefix="varengine-", ignore_cleanup_errors=True)


@contextmanager
def locked_cache(source: str, columns: list[str] | None = None) -> Iterator["Cache"]:
    """Lend a source's cache to one process at a time. If it cannot be had, it is only read."""
    chosen = os.environ.get("VARENGINE_CACHE_DIR") or platformdirs.user_cache_dir("varengine")
    folder = Path(chosen) / source
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            seconds = 0 if folder in _waited_out else _LOCK_SECONDS
            stack.enter_context(FileLock(folder / "lock", timeout=seconds))
            _waited_out.discard(folder)
            held = Cache(folder, columns)
        except OSError:
            _waited_out.add(folder)
            held = Cache(Path(_temporary_folder().name, source), columns, shared=folder)
            held.folder.mkdir(exist_ok=True)
        yield held


@dataclass(frozen=True)
class Cache:
    """One source's downloads, a Parquet file each."""

    folder: Path
    columns: list[str] | None
    """Of each table, if they are fixed. A copy that lacks one counts as damaged."""
    shared: Path | None = None
    """The real cache, where `folder` is a temporary one. Files are replaced whole, so it is
    safe to read without the lock."""

    def _path(self, symbol: str) -> Path:
        return self.folder / f"{hashlib.sha256(symbol.upper().encode()).hexdigest()[:24]}.parquet"

    def load(self, symbol: str) -> Download | None:
        """None if there is no copy, or a damaged one."""
        path = self._path(symbol)
        try:
            table = pd.read_parquet(
                path if path.exists() or not self.shared else self.shared / path.name
            )
            facts = table.attrs
            start, before = (date.fromisoformat(facts[key]) for key in ("start", "before"))
            # Earlier versions kept only the day.
            fetched = datetime.fromisoformat(facts.get("fetched", f"{before}T00:00Z"))
            table = table[self.columns or table.columns]
            currency, timezone, listing = facts["currency"], facts["timezone"], facts.get("listing")
            return Download(table, currency, timezone, start, before, fetched, listing)
        except (OSError, ValueError, KeyError):
            return None

    def set_aside(self, symbol: str) -> Path | None:
        """Rename a copy that `load` could not read, if there is one, and return where it now is."""
        path = self._path(symbol)
        try:
            return path.rename(path.with_suffix(f".{now():%Y%m%d%H%M%S}.damaged"))
        except OSError:
            return None

    def store(self, symbol: str, download: Download) -> bool:
        """Replace a copy in one step, and tell whether it will outlast this process."""
        table = download.table.copy()
        table.attrs = {
            "currency": download.currency,
            "timezone": download.timezone,
            "start": str(download.start),
            "before": str(download.before),
            "fetched": download.fetched.isoformat(),
            "listing": download.listing,
        }
        try:
            with (self.folder / "partial").open("wb") as file:
                table.to_parquet(file)
                # Dropped history cannot be fetched again, so it must survive a power cut.
                file.flush()
                os.fsync(file.fileno())
            (self.folder / "partial").replace(self._path(symbol))
        except OSError:
            return False
        return self.shared is None
