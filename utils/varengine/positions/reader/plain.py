"""The plain table that every file becomes, and how a layout makes one."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from varengine.base.arrays import BoolArray
from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.positions.reader.layout import UNITS, ComputedColumn, Layout, RowRule, index_of
from varengine.positions.remarks import Remarks
from varengine.tables.numbers import NumberReader, is_missing
from varengine.tables.table import Cells, Table, head_rows, text_array

if TYPE_CHECKING:
    from varengine.positions.vendors.vendor import Vendor


@dataclass(frozen=True, eq=False)
class PlainTable(Table):
    """One header and a row for each holding, with what its vendor or layout knows of them."""

    owner: "Vendor | None" = None
    """The vendor, or the user's layout, whose rules alone apply to it."""
    chosen: Mapping[str, str | None] = field(default_factory=dict)
    """positions_columns, with the layout's own for the keys that the user leaves open."""
    kinds: Mapping[int, str] = field(default_factory=dict)
    """The type of position, by the number of the row in the file, where a rule gives it."""
    shorts: Collection[int] = ()
    """The numbers of the rows that a rule marks as short."""
    used: Collection[str] = ()
    """The headers of the columns that have gone into others."""

    @property
    def vendor(self) -> str | None:
        """The owner's name. None for the general reader."""
        return (self.owner and self.owner.name) or None


def as_plain(table: Table) -> PlainTable:
    """Return a table as a plain one, of which nothing more is known."""
    if isinstance(table, PlainTable):
        return table
    return PlainTable(**{one.name: getattr(table, one.name) for one in fields(Table)})


def table_of(
    source: str,
    form: str,
    titles: Sequence[str],
    rows: Sequence[Sequence[str | float | None]],
    above: Sequence[Sequence[str]] = (),
) -> Table:
    """Build a table from a document's records, numbered from 1. `above` has its title lines."""
    columns = [cells_of([row[index] for row in rows]) for index in range(len(titles))]
    head = head_rows([*above, titles], len(titles))
    return Table(source, head, columns, np.arange(1, len(rows) + 1), form)


def cells_of(values: Sequence[str | float | None]) -> Cells:
    """Build a column. A number stays one, so that the file's decimal mark has no say in it."""
    numbers = np.array([np.nan if isinstance(v, str) else v for v in values], dtype=float)
    texts = text_array([value if isinstance(value, str) else "" for value in values])
    return Cells(texts, None if np.isnan(numbers).all() else numbers)


def values_of(cells: Cells) -> list[str | float]:
    """Return a column as `cells_of` takes it."""
    numbers = [np.nan] * len(cells.texts) if cells.numbers is None else cells.numbers.tolist()
    return [t if np.isnan(n) else n for t, n in zip(cells.texts, numbers, strict=True)]


def with_column(table: PlainTable, title: str, cells: Cells) -> PlainTable:
    """Return the table with one more column, at the right."""
    head = [*([*row, ""] for row in table.head[:-1]), [*table.head[-1], title]]
    return replace(table, head=head, columns=[*table.columns, cells])


def without_rows(table: PlainTable, unwanted: BoolArray) -> PlainTable:
    """Return the table without the rows that are marked. The others keep their numbers."""
    kept = np.flatnonzero(~unwanted)

    def part(cells: Cells) -> Cells:
        arrays = {one.name: getattr(cells, one.name) for one in fields(Cells)}
        return Cells(**{name: a.take(kept) for name, a in arrays.items() if a is not None})

    return replace(
        table, columns=list(map(part, table.columns)), row_numbers=table.row_numbers[kept]
    )


def skipping(table: PlainTable, skipped: BoolArray, remarks: Remarks) -> PlainTable:
    """Return the table without the rows that are marked, and name them in a note."""
    lines = (
        (table.row_numbers[r], " ".join(table.row(r)).split())
        for r in np.flatnonzero(skipped).tolist()
    )
    if named := [f"row {number} ({shorten(' '.join(words))})" for number, words in lines if words]:
        remarks.note("skipped-rows", f"skipped as no positions: {listing(named, 10)}.")
        return without_rows(table, skipped)
    return table


def laid_out(
    table: PlainTable, layout: Layout, decimal: str | None, remarks: Remarks
) -> PlainTable:
    """Apply a layout's rules. Those for a column that the file lacks are passed over."""
    marked = [(rule, _matching(table, rule)) for rule in layout.rows]
    ruled = [index_of(rule.column, table.head[-1]) for rule, rows in marked if rows.any()]
    kinds: dict[int, str] = {}
    shorts = set(table.shorts)
    skipped = np.zeros(len(table.row_numbers), dtype=bool)
    for rule, rows in reversed(marked):
        if rule.kind == "skip":
            skipped |= rows
        elif rule.kind == "short":
            shorts.update(table.row_numbers[rows].tolist())
        else:
            kinds |= dict.fromkeys(table.row_numbers[rows].tolist(), rule.kind)
    table, chosen = skipping(table, skipped, remarks), dict(table.chosen)
    for key, column in layout.columns.items():
        if key in chosen:
            continue
        if column is None:
            chosen[key] = None
        elif isinstance(column, ComputedColumn):
            table = _computed(table, key, column, decimal, remarks)
            chosen |= {key: _title(key)} if _title(key) in table.head[-1] else {}
        elif (index := index_of(column, table.head[-1])) is not None:
            taken = table.head[-1][index] in chosen.values()
            chosen |= {} if taken else {key: table.head[-1][index]}
    used = {*table.used, *(table.head[-1][i] for i in ruled if i is not None)}
    return replace(table, chosen=chosen, used=used, kinds=kinds | dict(table.kinds), shorts=shorts)


def _matching(table: Table, rule: RowRule) -> BoolArray:
    if (index := index_of(rule.column, table.head[-1])) is None:
        return np.zeros(len(table.row_numbers), dtype=bool)
    texts, which = table.columns[index].distinct()
    pattern = re.compile(rule.matches, re.IGNORECASE | re.DOTALL)
    return np.array([bool(pattern.fullmatch(text)) for text in texts], dtype=bool)[which]


def _title(key: str) -> str:
    return f"{key} by the layout"


def _computed(
    table: PlainTable, key: str, column: ComputedColumn, decimal: str | None, remarks: Remarks
) -> PlainTable:
    indices = [i for name in column.sum if (i := index_of(name, table.head[-1])) is not None]
    if not indices:
        return table
    reader, titles = NumberReader(table, decimal), [table.head[-1][i] for i in indices]
    parts = np.array([reader.read(table.columns[index]).values for index in indices])
    remarks.findings.extend(reader.findings)
    blank = np.isnan(parts)
    for part, row in np.argwhere(blank & ~blank.all(axis=0)).tolist():
        if not is_missing(text := table.columns[indices[part]].texts[row]):
            raise InputError(
                f"{table.source}: row {table.row_numbers[row]}: '{shorten(text)}' under "
                f"{titles[part]} is not a number. Correct it."
            )
    totals = np.nansum(parts, axis=0) * UNITS.get(column.unit or "", 1)
    # A row with no number keeps its text, for the error that it may earn.
    cells = zip(blank.all(axis=0), table.columns[indices[0]].texts, totals.tolist(), strict=True)
    unit = f", in {column.unit}" if column.unit else ""
    remarks.note("layout-column", f"the {key} is {' plus '.join(titles)}{unit}.")
    table = replace(table, used={*table.used, *titles})
    return with_column(table, _title(key), cells_of([t if b else n for b, t, n in cells]))
