"""Short positions that an export shows by a word, a column or a heading, and not by a sign."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from varengine.base.arrays import BoolArray
from varengine.base.errors import InputError
from varengine.base.text import shorten
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.money import is_cash_label
from varengine.positions.reader.plain import PlainTable, cells_of, values_of, with_column
from varengine.positions.remarks import Remarks
from varengine.tables.numbers import NumberReader, is_missing
from varengine.tables.table import Cells
from varengine.tables.words import find, squeeze

_SHORT = re.compile(
    r"(shorts|short (positions?|sales|stocks?|equit(y|ies)|options?|holdings|securities)"
    r"|(\w+ )?sold short|(stocks?|equit(y|ies)|options?) ?[-(] ?short\)?|leerverkäufe"
    r"|short-?positionen|positions courtes|posiciones cortas)( \(\d+\))?:?",
    re.IGNORECASE,
)
_LONG = re.compile(_SHORT.pattern.replace("short", "long"), re.IGNORECASE)
_SUM_OF_SHORTS = re.compile(r"(?i)(sub)?total\b.*\bshort")
_WORDED = (
    (re.compile(r"(?i)\+?(\d[\d.,' ]*?) ?\(?long\)?|long \+?(\d[\d.,' ]*)"), r"\1\2"),
    (re.compile(r"(?i)[-+]?(\d[\d.,' ]*?) ?\(?short\)?|short [-+]?(\d[\d.,' ]*)"), r"-\1\2"),
)
Mark = tuple[BoolArray, str]
"""Which rows are short, and why."""


def with_net_quantity(table: PlainTable, decimal: str | None, remarks: Remarks) -> PlainTable:
    """For a file with one column of long quantities and one of short ones."""
    titles = table.head[-1]
    long, short = (find(titles, known) for known in (lexicon.LONG_SIZES, lexicon.SHORT_SIZES))
    settled = {*table.chosen, *columns.find_columns(titles, table.chosen)}
    if long is None or short is None or "quantity" in settled:
        return table
    reader = NumberReader(table, decimal)
    bought, sold = (reader.read(table.columns[index]).values for index in (long, short))
    remarks.findings.extend(one.as_note() for one in reader.findings)
    net = np.nan_to_num(bought) - np.abs(np.nan_to_num(sold))
    net[np.isnan(bought) & np.isnan(sold)] = np.nan
    remarks.note("net-quantity", f"Quantity is {titles[long]} less {titles[short]}.")
    table = replace(table, used={*table.used, titles[long], titles[short]})
    return with_column(table, "Quantity", cells_of(net.tolist()))


def is_side_heading(text: str) -> bool:
    return bool(_SHORT.fullmatch(text) or _LONG.fullmatch(text))


def with_signs(
    table: PlainTable, headings: Mapping[int, str], decimal: str | None, remarks: Remarks
) -> PlainTable:
    """`headings` has the lines that stand alone, by the number of their row in the file."""
    titles, found = table.head[-1], list(table.columns)
    indices = columns.find_columns(titles, table.chosen)
    marks = [(np.isin(table.row_numbers, list(table.shorts)), "where the layout marks a short")]
    flags = {} if "side" in table.chosen else dict(_flags(table, indices))
    marks += [(short, f"where {title} marks the row as short") for title, short in flags.items()]
    if "side" not in (*indices, *table.chosen):
        marks += _sections(table, headings, indices)
    marks = [mark for mark in marks if mark[0].any()]
    for key in (key for key in columns.SIZE_KEYS if key in indices):
        index = indices[key]
        found[index] = _signed(found[index])
        for short, why in marks:
            sizes = NumberReader(table, decimal).read(found[index], percent=key == "weight").values
            if (unsigned := short & (sizes > 0)).any():
                found[index] = _negated(found[index], unsigned)
                remarks.note("short-side", f"{titles[index]} is taken as negative {why}.")
    return replace(table, columns=found, used={*table.used, *flags})


def _signed(cells: Cells) -> Cells:
    """100 Short is -100."""
    texts = cells.strings
    if texts is None or not pc.any(pc.match_substring_regex(texts, "(?i)long|short")).as_py():
        return cells

    def signed(text: str) -> str:
        found = (m.expand(form) for pattern, form in _WORDED if (m := pattern.fullmatch(text)))
        return next(found, text)

    return cells_of([signed(v) if isinstance(v, str) else v for v in values_of(cells)])


def _names(table: PlainTable, indices: Mapping[str, int], row: int) -> list[str]:
    """A row's ticker alone, so that no description bears on its side. Else all of its cells."""
    ticker = table.columns[indices["ticker"]].texts[row] if "ticker" in indices else ""
    return table.row(row) if is_missing(ticker) else [ticker]


def _sections(
    table: PlainTable, headings: Mapping[int, str], indices: Mapping[str, int]
) -> Iterator[Mark]:
    for start, stop in pairwise([*sorted(headings), np.iinfo(np.int32).max]):
        if _SHORT.fullmatch(headings[start]):
            under = (table.row_numbers > start) & (table.row_numbers < stop)
            rows = np.flatnonzero(under).tolist()
            ends = (r for r in rows if any(map(_ends_section, _names(table, indices, r))))
            if (end := next(ends, None)) is not None:
                under[end + 1 :] = False
                # The section's own total has its sign, or it would not be found to be their sum.
                under[end] = any(map(_SUM_OF_SHORTS.match, _names(table, indices, end)))
            yield under, f"under the heading {headings[start]}"


def _ends_section(name: str) -> bool:
    total = squeeze(name) in lexicon.TOTALS and name != "SUM"
    return bool(total or _SUM_OF_SHORTS.match(name) or is_cash_label(name))


def _flags(table: PlainTable, indices: Mapping[str, int]) -> Iterator[tuple[str, BoolArray]]:
    """Each column that says yes or no to being short, and the rows that it makes so."""
    for index, title in enumerate(table.head[-1]):
        header = squeeze(title)
        if index in indices.values() or header not in lexicon.SHORT_FLAGS:
            continue
        shorts, longs = lexicon.SHORT_FLAGS[header]
        texts, which = table.columns[index].distinct()
        words = [squeeze(re.sub(r"[.,]0+$", "", text)) for text in texts]
        short = np.isin(words, shorts)
        known = np.isin(words, [*shorts, *longs, header]) | np.fromiter(
            map(is_missing, texts), bool
        )
        if longs and short.any() and not known.all():
            row = int(np.argmin(known[which]))
            raise InputError(
                f"{table.source}: row {table.row_numbers[row]}: {title} is "
                f"'{shorten(texts[which[row]])}', but must be yes or no. Correct it. If the column "
                'does not mark short positions, set positions_columns to {"side": null}.'
            )
        if short.any() or (longs and known.all()):
            yield title, short[which]


def _negated(cells: Cells, rows: BoolArray) -> Cells:
    """Texts stay texts, with their units and marks."""
    values = values_of(cells)
    for row in np.flatnonzero(rows).tolist():
        value = values[row]
        values[row] = f"-{value.lstrip('+')}" if isinstance(value, str) else -value
    return replace(cells_of(values), percents=cells.percents)
