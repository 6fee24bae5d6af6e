"""Publishes folders so that a crash, a full disk or a second writer never spoils `latest`."""

import os
import re
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from varengine.errors import InputError
from varengine.store.manifest import MANIFEST, holds_only_our_files, read_manifest

LATEST = "latest"
_LOCK = ".varengine.lock"
_PARTIAL = ".varengine-partial-"
_FOLDER_NAME = re.compile(r"\d{8}T\d{6}\.\d{3}Z")


def publish(output: Path, write: Callable[[Path], None], keep: int | None = None) -> Path:
    """Have `write` fill a new folder in `output`, then point `latest` at it.

    With `keep`, older folders beyond that many are removed.
    """
    from filelock import FileLock

    try:
        output.mkdir(parents=True, exist_ok=True)
        # One writer at a time, so any partial folder found now was left by a dead one.
        with FileLock(output / _LOCK):
            _require_our_latest(output / LATEST)
            _clear_partials(output)
            try:
                folder = _build(output, write)
                _point_latest(output, folder)
                if keep:
                    _retire(output, folder, keep)
            finally:
                _clear_partials(output)
    except OSError as error:
        raise InputError(
            f"{output}: the results could not be saved ({error.strerror or error}). Earlier "
            "results are untouched. Free some space, or choose a writable folder with --output."
        ) from error
    return folder


def _partial(output: Path) -> Path:
    return output / f"{_PARTIAL}{uuid.uuid4().hex}"


def _clear_partials(output: Path) -> None:
    for path in output.glob(f"{_PARTIAL}*"):
        if path.is_symlink():
            path.unlink()
        else:
            shutil.rmtree(path, ignore_errors=True)


def _require_our_latest(latest: Path) -> None:
    if latest.is_symlink():
        ours = bool(_FOLDER_NAME.fullmatch(latest.readlink().name))
    else:
        ours = not latest.exists() or holds_only_our_files(latest)
    if not ours:
        raise InputError(
            f"{latest} holds something that varengine did not write, and it will not be replaced. "
            "Move it, or choose another folder with --output."
        )


def _build(output: Path, write: Callable[[Path], None]) -> Path:
    partial = _partial(output)
    partial.mkdir()
    write(partial)
    for path in partial.rglob("*"):
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
    while True:
        folder = output / (f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"[:-3] + "Z")
        if not folder.exists():
            return partial.rename(folder)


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
        ours = _FOLDER_NAME.fullmatch(path.name) and (path / MANIFEST).is_file()
        with suppress(InputError):
            if ours and path != newest and read_manifest(path).get("kind") == kind:
                older.append(path)
    for path in older[keep - 1 :]:
        if not path.is_symlink() and holds_only_our_files(path):
            path.rename(_partial(output))
