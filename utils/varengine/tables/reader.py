"""Opens a file of any supported kind, which is told from its content and not its name."""

import gzip
import io
import re
import zlib
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from varengine.base.errors import InputError
from varengine.base.findings import warning
from varengine.base.text import decode, shorten, suggest
from varengine.tables.archives import ZIP, unzipped
from varengine.tables.code_pages import guess
from varengine.tables.delimited import read_text
from varengine.tables.frames import read_parquet, table_of_frame
from varengine.tables.gilt_curves import is_gilt_curve, read_gilt_curves
from varengine.tables.records import is_json, record_rows
from varengine.tables.sheets import OLD_WORKBOOK
from varengine.tables.table import Locator, Table, Unreadable, require_bytes
from varengine.tables.workbooks import read_workbook, table_of_rows
from varengine.tables.xml import is_xml, parse_xml, worksheets

_PIECE = 1 << 24
"""Bytes read at a time, so that the limit on size is met before memory runs out."""
_NOT_A_TABLE = "is a web page or XML. Open it in a spreadsheet, and save it as .xlsx."


class XmlDocument(InputError):
    """The file is XML with no sheets. A caller that knows such documents can go on from `root`."""

    def __init__(self, source: str, root: Element) -> None:
        super().__init__(f"{source}: {_NOT_A_TABLE}")
        self.root = root

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """A worker process hands back only the message."""
        return InputError, (str(self),)


def read_table(
    path: Path,
    locate: Locator,
    expected: str,
    sheet: str | None = None,
    encoding: str | None = None,
    source: str | None = None,
) -> Table:
    """Read the table that `locate` finds in a file. `expected` describes it, if there is none."""
    source = source or display_path(path)
    try:
        data = _unpacked(path)
    except Unreadable as error:
        raise InputError(f"{source}: {error}") from None
    except FileNotFoundError:
        near = suggest(path.name, (p.name for p in path.parent.glob("*")))
        raise InputError(
            f"{source} does not exist.{near} A path in a config is relative to that config."
        ) from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror}). Name a file.") from None
    return table_of_bytes(data, source, locate, expected, sheet, encoding)


def table_of_bytes(
    data: bytes,
    source: str,
    locate: Locator,
    expected: str,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a table as `read_table` does, from a file's bytes or a publisher's reply."""
    try:
        table = _read(data, source, locate, sheet, encoding)
    except Unreadable as error:
        raise InputError(f"{source}: {error}") from None
    if table is None:
        raise InputError(f"{source}: no table was found. It needs {expected}.")
    return table


def display_path(path: Path) -> str:
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def _unpacked(path: Path) -> bytes:
    require_bytes(path.stat().st_size)
    with path.open("rb") as file:
        data = _bounded(file)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Unreadable("is a damaged or unfinished gzip file. Pack or fetch it again.") from None


def _bounded(file: io.BufferedIOBase) -> bytes:
    pieces, size = [], 0
    while piece := file.read(_PIECE):
        pieces.append(piece)
        require_bytes(size := size + len(piece))
    return b"".join(pieces)


def _read(
    data: bytes, source: str, locate: Locator, sheet: str | None, encoding: str | None
) -> Table | None:
    if data.startswith(ZIP) and sheet is None and is_gilt_curve(data):
        # Its first table is of forward rates, and the spot curve lies on two sheets.
        return table_of_frame(read_gilt_curves(data), source, "the Bank of England's spot curve")
    data = unzipped(data)
    if data.startswith((ZIP, OLD_WORKBOOK)):
        return read_workbook(data, source, sheet, locate)
    if data.startswith(b"PAR1"):
        return read_parquet(data, source)
    try:
        text, used = decode(data, encoding)
        doubtful = ""
        if used == "cp1252" and not encoding:
            used, doubtful = guess(data)
            text = data.decode(used, errors="replace")
    except UnicodeError as error:
        raise Unreadable(f"cannot be decoded ({error}). Save it as UTF-8.") from None
    if is_xml(text) and not re.search("<html", text[:2000], re.IGNORECASE):
        if not worksheets(root := parse_xml(text)):
            raise XmlDocument(source, root)
        return read_workbook(root, source, sheet, locate)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise Unreadable(_NOT_A_TABLE)
    if is_json(text):
        return table_of_rows(record_rows(text), source, "JSON", locate)
    table = read_text(text, source, used, locate)
    if not doubtful and "\ufffd" in text:
        index = text.index("\ufffd")
        doubtful = " ".join(text[max(0, index - 10) : index + 10].split())
    if table is None or not doubtful or _is_plain_above_footer(text):
        return table
    text = (
        f"{source}: the encoding is a guess, {used}, in which the file has '{shorten(doubtful)}'. "
        "If that is garbled, set encoding, or save the file as UTF-8."
    )
    return replace(table, findings=(warning("guessed-encoding", text),))


def _is_plain_above_footer(text: str) -> bool:
    """Whether the encoding bears only on a last line of prose, such as ends Japan's yields."""
    above, _, last = text.rstrip().rpartition("\n")
    return above.isascii() and not re.search("[0-9]", last) and len(last.split()) > 8
