"""Publishes folders so that a crash, a full disk or a second writer never spoils `latest`."""

import os
import re
import shutil
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

from varengine.base.errors import InputError
from varengine.store.lock import WAIT_VARIABLE, locked, wait_seconds
from varengine.store.manifest import MANIFEST, files_in, holds_only_our_files, read_manifest

LATEST = "latest"
_LOCK = ".varengine.lock"
_PARTIAL = ".varengine-partial-"
_UNLOCKED = ".varengine-unlocked-"
_ABANDONED_SECONDS = 24 * 3600
FOLDER_NAME = re.compile(r"\d{8}T\d{6}\.\d{3}Z")


def publish(
    output: Path,
    write: Callable[[Path], None],
    keep: int | None = None,
    record: Callable[[], bool] = lambda: True,
) -> Path:
    """Have `write` fill a new folder in `output`, then point `latest` at it.

    With `keep`, older folders beyond that many are removed, unless `record`, which is called
    first, says that they are still needed.
    """
    try:
        output.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(output / _LOCK))
            except OSError as error:
                folder = _build(_partial(output, _UNLOCKED), write)
                raise _not_latest(folder, _lock_problem(output / _LOCK, error)) from error
            _require_our_latest(output / LATEST)
            # One writer at a time, so any partial folder found now was left by a dead one.
            _clear_partials(output)
            stack.callback(_clear_partials, output)
            folder = _build(_partial(output), write)
            try:
                _point_latest(output, folder)
            except OSError as error:
                advice = "Close any file that is open in it, or let this account replace it."
                raise _not_latest(folder, f"{error.strerror or error}. {advice}") from error
            if record() and keep:
                _retire(output, folder, keep)
    except OSError as error:
        raise InputError(
            f"{output}: the results could not be saved ({error.strerror or error}). Earlier "
            "results are untouched. Free some space, or choose a writable folder with --output."
        ) from error
    return folder


def _not_latest(folder: Path, why: str) -> InputError:
    latest = folder.with_name(LATEST)
    return InputError(f"The results are saved in {folder}, but {latest} was not moved: {why}")


def _lock_problem(lock: Path, error: OSError) -> str:
    if isinstance(error, TimeoutError):
        return (
            f"another process has held {lock} for over {wait_seconds():g} seconds. End it if it "
            f"is stuck, or set {WAIT_VARIABLE} to wait longer."
        )
    return f"{lock} cannot be locked ({error.strerror or error}). Delete it while no job runs."


def _partial(output: Path, prefix: str = _PARTIAL) -> Path:
    return output / f"{prefix}{uuid.uuid4().hex}"


def _clear_partials(output: Path) -> None:
    for path in output.glob(f"{_PARTIAL}*"):
        with suppress(OSError):
            if path.is_symlink():
                path.unlink()
        shutil.rmtree(path, ignore_errors=True)
    # The writer of one of these holds no lock, so only age shows that it is dead.
    for path in output.glob(f"{_UNLOCKED}*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(path)


def _require_our_latest(latest: Path) -> None:
    if latest.is_symlink():
        ours = bool(FOLDER_NAME.fullmatch(latest.readlink().name))
    else:
        ours = not latest.exists() or holds_only_our_files(latest)
    if not ours:
        raise InputError(
            f"{latest} holds something that varengine did not write, and it will not be replaced. "
            "Move it, or choose another folder with --output."
        )


def _build(partial: Path, write: Callable[[Path], None]) -> Path:
    partial.mkdir()
    try:
        write(partial)
        for name in files_in(partial):
            with (partial / name).open("r+b") as file:
                os.fsync(file.fileno())
        while True:
            folder = partial.with_name(f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"[:-3] + "Z")
            if not folder.exists():
                return partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _point_latest(output: Path, folder: Path) -> None:
    latest, fresh = output / LATEST, _partial(output)
    try:
        fresh.symlink_to(folder.name, target_is_directory=True)
    except (OSError, NotImplementedError):
        shutil.copytree(folder, fresh)
    # Only POSIX links can be swapped in one step. If a kill comes between these two, the run
    # folders are whole, and the next run restores `latest`.
    swappable = os.name == "posix" and latest.is_symlink() and fresh.is_symlink()
    if not swappable and (latest.is_symlink() or latest.exists()):
        latest.rename(_partial(output))
    fresh.replace(latest)


def _retire(output: Path, newest: Path, keep: int) -> None:
    kind = read_manifest(newest)["kind"]
    older = []
    for path in sorted(output.iterdir(), reverse=True):
        with suppress(InputError, OSError):
            ours = FOLDER_NAME.fullmatch(path.name) and (path / MANIFEST).is_file()
            if ours and path != newest and read_manifest(path).get("kind") == kind:
                older.append(path)
    for path in older[keep - 1 :]:
        # One that is open, or is another account's, is left for a later run.
        with suppress(OSError):
            if not path.is_symlink() and os.access(path, os.W_OK) and holds_only_our_files(path):
                path.rename(_partial(output))
