"""Short positions that an export shows by a column or a heading, and not by a sign."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.instruments.position import SIZES
from varengine.positions.data_config import DataConfig
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.plain import PlainTable
from varengine.positions.reader.types import cash_name
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.registry import VENDORS
from varengine.tables.numbers import NumberReader
from varengine.tables.table import Cells, Table, text_array
from varengine.tables.words import find, squeeze

_SHORT = re.compile(
    r"shorts|short (positions?|sales|stocks?|equit(y|ies)|options?|holdings|securities)"
    r"|(\w+ )?sold short|(stocks?|equit(y|ies)|options?) ?[-(] ?short\)?",
    re.IGNORECASE,
)
_LONG = re.compile(_SHORT.pattern.replace("short", "long"), re.IGNORECASE)


def with_net_quantity(table: PlainTable, config: DataConfig, remarks: Remarks) -> PlainTable:
    """For a file with one column of long quantities and one of short ones."""
    titles = table.head[-1]
    long, short = (find(titles, known) for known in (lexicon.LONG_SIZES, lexicon.SHORT_SIZES))
    if long is None or short is None or "quantity" in config.positions_columns:
        return table
    if "quantity" in columns.find_columns(titles, config.positions_columns):
        return table
    reader = NumberReader(table, config.decimal)
    bought, sold = (reader.read(table.columns[index]).values for index in (long, short))
    remarks.findings.extend(one.as_note() for one in reader.findings)
    net = np.nan_to_num(bought) - np.abs(np.nan_to_num(sold))
    net[np.isnan(bought) & np.isnan(sold)] = np.nan
    remarks.note("net-quantity", f"Quantity is {titles[long]} less {titles[short]}.")
    head = [*([*row, ""] for row in table.head[:-1]), [*titles, "Quantity"]]
    return replace(table, head=head, columns=[*table.columns, _of_numbers(net)])


def is_side_heading(text: str) -> bool:
    return bool(_SHORT.fullmatch(text) or _LONG.fullmatch(text))


def with_signs(
    table: PlainTable, headings: dict[int, str], config: DataConfig, remarks: Remarks
) -> PlainTable:
    """`headings` has the lines that stand alone, by the number of their row in the file."""
    indices = columns.find_columns(table.head[-1], config.positions_columns)
    marks = [(np.isin(table.row_numbers, list(table.shorts)), "where the layout marks a short")]
    if "side" not in indices and "side" not in config.positions_columns:
        marks += [*_sections(table, headings), *_flags(table, indices.values())]
    found = list(table.columns)
    if "quantity" in indices:
        for vendor in VENDORS:
            found[indices["quantity"]] = vendor.signed_quantities(found[indices["quantity"]])
    for short, why in (mark for mark in marks if mark[0].any()):
        reader = NumberReader(table, config.decimal)
        for key in (key for key in SIZES if key in indices):
            sizes = reader.read(found[indices[key]], percent=key == "weight").values
            if (sizes[short] > 0).any() and not (sizes[short] < 0).any():
                rows = np.flatnonzero(short & (sizes > 0))
                found[indices[key]] = _negated(found[indices[key]], rows)
                title = table.head[-1][indices[key]]
                remarks.note("short-side", f"{title} is taken as negative {why}.")
    return replace(table, columns=found)


def _sections(table: Table, headings: dict[int, str]) -> Iterator[tuple[BoolArray, str]]:
    starts = sorted(headings)
    for start, stop in zip(starts, [*starts[1:], np.inf], strict=False):
        if _SHORT.fullmatch(headings[start]):
            under = (table.row_numbers > start) & (table.row_numbers < stop)
            for row in np.flatnonzero(under).tolist():
                if any(map(_ends_section, table.row(row))):
                    under[row:] = False
                    break
            yield under, f"under the heading {headings[start]}"


def _flags(table: Table, read: Collection[int]) -> Iterator[tuple[BoolArray, str]]:
    for index, title in enumerate(table.head[-1]):
        if index not in read and (marks := lexicon.SHORT_FLAGS.get(squeeze(title))):
            texts, which = table.columns[index].distinct()
            short = np.array([squeeze(text) in marks for text in texts], dtype=bool)[which]
            yield short, f"where {title} marks the row as short"


def _ends_section(cell: str) -> bool:
    total = squeeze(cell) in lexicon.TOTALS or re.match(r"(?i)(sub)?total\b.*\bshort", cell)
    return bool(total or (" " in cell and cash_name(cell).plain))


def _of_numbers(numbers: FloatArray) -> Cells:
    return Cells(text_array([""] * len(numbers)), numbers)


def _negated(cells: Cells, rows: IntArray) -> Cells:
    """Texts stay texts, with their units and marks."""
    numbers = None if cells.numbers is None else cells.numbers.copy()
    texts = [""] * len(cells.texts) if cells.strings is None else cells.strings.to_pylist()
    for row in rows:
        if numbers is not None and not np.isnan(numbers[row]):
            numbers[row] *= -1
        else:
            texts[row] = f"-{texts[row].lstrip('+')}"
    return Cells(text_array([text or "" for text in texts]), numbers, percents=cells.percents)
