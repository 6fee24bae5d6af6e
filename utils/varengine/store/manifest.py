"""manifest.json: what a folder holds, and the SHA-256 of each file."""

import hashlib
import json
import platform
import re
from collections.abc import Collection
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from varengine.base.errors import InputError
from varengine.base.version import __version__

FORMAT = 2
MANIFEST = "manifest.json"
_LIBRARIES = ("numpy", "pandas", "scipy", "arch", "statsmodels", "yfinance")
# What Office, LibreOffice, file managers and network drives leave when someone only looks.
_LITTER = re.compile(
    r"~\$.*|\.~lock\..*#|\._.*|\.DS_Store|\.directory|(eh)?thumbs\.db|desktop\.ini"
    r"|\.(nfs|fuse_hidden|smbdelete)\w+",
    re.IGNORECASE,
)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _checksum(manifest: dict[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def files_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if not path.is_dir() or path.is_symlink())
    kept = (path for path in paths if not _LITTER.fullmatch(path.name))
    return sorted(path.relative_to(folder).as_posix() for path in kept)


def write_manifest(folder: Path, kind: str, facts: dict[str, Any]) -> None:
    """Seal a folder. Every other file must already be in it."""
    versions = {"varengine": __version__, "python": platform.python_version()}
    manifest = {
        "format": FORMAT,
        "kind": kind,
        "created": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "versions": versions | {name: _version(name) for name in _LIBRARIES},
        **facts,
        "files": {name: sha256(folder / name) for name in files_in(folder)},
    }
    manifest["checksum"] = _checksum(manifest)
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format"]
        newer = version > FORMAT
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}), so {folder} is not a whole run folder. "
            "Name a folder that a run wrote, such as output/latest."
        ) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged. Restore it, or repeat the run.") from None
    if newer:
        raise InputError(
            f"{path} has format {version}, and varengine {__version__} reads up to format "
            f"{FORMAT}. Upgrade varengine to open it."
        )
    if not isinstance(manifest.get("files"), dict):
        raise InputError(f"{path} lists no files, so it is damaged. Restore it, or repeat the run.")
    return dict(manifest)


def altered_files(folder: Path, manifest: dict[str, Any], only: Collection[str] = ()) -> list[str]:
    """A sentence for each file that is not as it was saved: of all, or `only` of some."""
    problems = []
    if manifest.get("checksum") != _checksum(manifest):
        problems.append(f"{folder / MANIFEST} has changed since it was saved.")
    present = set(files_in(folder))
    for name, digest in manifest["files"].items():
        if _LITTER.fullmatch(Path(name).name) or (only and name not in only):
            continue
        if name not in present or not (folder / name).is_file():
            problems.append(f"{folder / name} is missing.")
        elif sha256(folder / name) != digest:
            problems.append(f"{folder / name} has changed since it was saved.")
    return problems


def holds_only_our_files(folder: Path) -> bool:
    """Whether removing a folder would lose nothing that a user added or edited."""
    try:
        manifest = read_manifest(folder)
        extra = set(files_in(folder)) - {MANIFEST, *manifest["files"]}
        return not extra and not altered_files(folder, manifest)
    except (InputError, OSError):
        return False
