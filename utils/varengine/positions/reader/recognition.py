"""Finds whose file it is: a user's layout, else a vendor's, else the general reader's."""

import gzip
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from varengine.base.errors import InputError
from varengine.base.text import decode, listing
from varengine.positions.data_config import DataConfig
from varengine.positions.funds.fund import Fund
from varengine.positions.reader import columns
from varengine.positions.reader.layout import Layout, index_of
from varengine.positions.reader.plain import PlainTable, as_plain
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.registry import VENDORS
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.reader import XmlDocument, display_path, read_table
from varengine.tables.table import MAX_BYTES, Row, Stacked, Table, Unreadable, require_bytes, trim
from varengine.tables.words import squeeze

_EXPECTED = (
    "a header row with a ticker and a quantity, value or weight, then a row for each position. "
    "positions_columns can name the columns, or a layout the columns and rows: varengine init "
    "--positions drafts one (docs/layouts.md)"
)
_ADDED = {"spread", "rating", "book", "curve", "frequency", "day_count", "side"}
_SIGNATURE_BYTES = 4000
"""2,000 characters of UTF-16."""


class UsersLayout(Vendor):
    """A layout from a config, which is held to every header that it names."""

    def __init__(self, layout: Layout) -> None:
        self.name, self.layouts = layout.name or "your layout", (layout,)

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        if lacking := self.layouts[0].lacking(table.head[-1]):
            raise InputError(
                f"{table.source}: the layout that fits it ({self.name}) names {lacking}, but the "
                f"columns are {listing(list(filter(None, table.head[-1])), 30)}. Correct it."
            )
        layout, titles = self.layouts[0], table.head[-1]
        ruled = (titles[index_of(rule.column, titles) or 0] for rule in layout.rows)
        return replace(table, used={*ruled, *filter(None, layout.named(titles).values())})


class Recognised(NamedTuple):
    """A file's holdings as their owner found them. A plain Vendor stands for no owner."""

    vendor: Vendor
    holdings: PlainTable | Fund


def recognise(path: Path, config: DataConfig, remarks: Remarks) -> Recognised:
    """Open a file, and have its owner read it."""
    reading = Reading(path, config.base_currency, config.decimal, config.date_order)
    own = [UsersLayout(layout) for layout in config.layouts]
    try:
        vendor, table = _parsed(reading, config, remarks) or _located(path, config, own)
    except XmlDocument as document:
        for vendor in VENDORS:
            if fund := vendor.fund_in_xml(document.root, display_path(path), reading):
                return Recognised(vendor, fund)
        raise InputError(str(document)) from None
    if vendor not in own and (publisher := _publisher(table.head[-1], config.positions_columns)):
        return Recognised(publisher, publisher.fund(table, reading))
    plain = as_plain(table)
    plain = replace(plain, chosen={**plain.chosen, **config.positions_columns})
    read = as_plain(vendor.table(plain, reading, replace(remarks, source=table.source)))
    chosen = {**read.chosen, **config.positions_columns}
    return Recognised(vendor, replace(read, owner=vendor, chosen=chosen))


def _bytes(path: Path, most: int) -> bytes:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        return (gzip.GzipFile(fileobj=file) if packed else file).read(most)


def _parsed(reading: Reading, config: DataConfig, remarks: Remarks) -> tuple[Vendor, Table] | None:
    try:
        start = _bytes(reading.path, _SIGNATURE_BYTES).replace(b"\0", b"").decode("latin-1")
    except (OSError, EOFError, zlib.error):
        return None  # The reader of tables says what is wrong.
    for vendor in (v for v in VENDORS if v.signature and re.search(v.signature, start)):
        try:
            require_bytes(len(data := _bytes(reading.path, MAX_BYTES + 1)))
            return vendor, vendor.parse(decode(data, config.encoding)[0], reading, remarks)
        except Unreadable as error:
            raise InputError(f"{remarks.source}: {error}") from None
        except (OSError, EOFError, zlib.error, UnicodeError) as error:
            raise InputError(f"{remarks.source}: is damaged ({error}). Fetch it again.") from None
    return None


def _located(path: Path, config: DataConfig, own: Sequence[Vendor]) -> tuple[Vendor, Table]:
    """A table of tickers comes first: a summary by asset class may stand above it."""
    chosen = config.positions_columns

    def read(strict: bool) -> tuple[Vendor, Table]:
        def locate(rows: Sequence[Row]) -> int | None:
            plain = columns.locate_positions(rows, chosen, strict)
            return _start(rows[:-1], own) or _start(rows[: plain or -1], VENDORS) or plain

        table = read_table(
            path, Stacked(locate), _EXPECTED, config.positions_sheet, config.encoding
        )
        owners = (v for v in (*own, *VENDORS) if v.recognises(table.head) and v.confirms(table))
        owner = next(owners, None)
        if not (owner or columns.is_header(table.head[-1], chosen)):
            raise InputError(f"{table.source}: no table was found. It needs {_EXPECTED}.")
        return owner or Vendor(), table

    try:
        return read(strict=True)
    except XmlDocument:
        raise
    except InputError:
        return read(strict=False)


def _start(rows: Sequence[Row], vendors: Sequence[Vendor]) -> int | None:
    """The index of the row after the first header that one of them recognises."""
    head: list[Row] = []
    for index, row in enumerate(rows if vendors else ()):
        if any(cells := list(map(trim, row))):
            head.append(cells)
            if any(vendor.recognises(head) for vendor in vendors):
                return index + 1
    return None


def _publisher(header: Row, chosen: Mapping[str, str | None]) -> Vendor | None:
    """A file to which the user has added terms, or whose columns are named, is a plain one."""
    titles = set(map(squeeze, header))
    owners = (v for v in VENDORS for known in v.fund_headers if titles.issuperset(known.split()))
    owner = next(owners, None)
    if owner and (any(chosen.values()) or columns.find_columns(header, chosen).keys() & _ADDED):
        return None
    return owner
