"""The files inside a zip archive."""

import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath

from varengine.base.text import listing
from varengine.tables.table import Unreadable, require_bytes

ZIP = b"PK\x03\x04"
_OF_A_DOCUMENT = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
"""A workbook is a zip archive too, with one of these in it."""


def member_names(data: bytes) -> list[str]:
    """Return the names of an archive's files. A workbook has none, nor has what is no archive."""
    if not data.startswith(ZIP):
        return []
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except zipfile.BadZipFile:
        return []
    if _OF_A_DOCUMENT & set(names):
        return []
    return [name for name in names if not name.endswith("/") and not _is_aside(name)]


def members(data: bytes, wanted: Callable[[str], object]) -> dict[str, bytes]:
    """Unpack those files of an archive whose names are `wanted`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = list(filter(wanted, member_names(data)))
            require_bytes(sum(archive.getinfo(name).file_size for name in names))
            return {name: archive.read(name) for name in names}
    # A password, or an unknown way of packing, raises RuntimeError.
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise Unreadable("is a damaged or locked zip file. Pack or fetch it again.") from None


def unzipped(data: bytes) -> bytes:
    """Return the one file of an archive, or `data` itself if it is no archive."""
    names = member_names(data)
    if len(names) > 1:
        raise Unreadable(f"is a zip file of {listing(names, 4)}. Unpack it, and name one of them.")
    return members(data, bool)[names[0]] if names else data


def _is_aside(name: str) -> bool:
    return PurePosixPath(name).name.lower().startswith((".", "readme"))
