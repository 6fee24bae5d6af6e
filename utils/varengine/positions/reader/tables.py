"""Finds the positions among the tables of a file, and joins them into one table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.base.text import listing, shorten
from varengine.positions.data_config import DataConfig
from varengine.positions.funds.fund import Fund
from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.plain import PlainTable, laid_out
from varengine.positions.reader.recognition import Recognised, recognise
from varengine.positions.reader.sides import with_net_quantity, with_signs
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Vendor
from varengine.tables.reader import display_path
from varengine.tables.table import Cells, Table, head_rows, text_array
from varengine.tables.words import squeeze

_NUMBER = r"^[^\pL]*\d[^\pL]*$"
_ASCII_NUMBER = _NUMBER.replace(r"\pL", "A-Za-z")
"""Far quicker to compile, which counts in a folder of short files."""
Chosen = Mapping[str, str | None]
Wordy = Mapping[int, list[str]]
"""The rows without a number."""


@dataclass
class SubTable:
    """One of the tables in a file: its header, and the indices of its rows."""

    titles: list[str]
    rows: list[int] = field(default_factory=list)

    def has(self, known: Sequence[str]) -> bool:
        """Say whether any of its headers is one of these squeezed words."""
        return any(squeeze(title) in known for title in self.titles)


def _sums_gains(part: SubTable) -> bool:
    return part.has(lexicon.GAINS) and not part.has(columns.HEADERS["quantity"])


def read_holdings(path: Path, config: DataConfig, findings: list[Finding]) -> Recognised:
    """Return a file's vendor and holdings. The user's layouts are tried before the vendors'."""
    vendor, found = recognise(path, config, Remarks(display_path(path), findings))
    return Recognised(
        vendor, found if isinstance(found, Fund) else _plain(found, vendor, config, findings)
    )


def find_holdings(path: Path, config: DataConfig, findings: list[Finding]) -> PlainTable | Fund:
    """Return a fund as its publisher's reader finds it, or else the file's plain table."""
    return read_holdings(path, config, findings).holdings


def find_table(path: Path, config: DataConfig, findings: list[Finding]) -> Table:
    """Return a file's positions as one plain table. Of a fund, only names and values are in it."""
    found = find_holdings(path, config, findings)
    if isinstance(found, Table):
        return found
    names = Cells(text_array([row.name for row in found.rows]))
    values = Cells(numbers=np.array([row.value for row in found.rows], dtype=float))
    head, numbers = [["Name", f"Value ({found.currency})"]], [row.number for row in found.rows]
    return Table(found.source, head, [names, values], np.array(numbers), found.publisher)


def _plain(
    table: PlainTable, vendor: Vendor, config: DataConfig, findings: list[Finding]
) -> PlainTable:
    """Join the tables of positions, and add to `findings` what was skipped."""
    remarks = Remarks(table.source, findings)
    layout = next((one for one in vendor.layouts if one.fits(table.head)), None)
    _note_cash_above(table, remarks)
    wordy = {row: table.row(row) for row in _rows_without_numbers(table)}
    lines = [(0, row) for row in table.head[:-1]]
    lines += [(int(table.row_numbers[row]), cells) for row, cells in wordy.items()]
    headings = {number: "".join(cells) for number, cells in lines if sum(map(bool, cells)) == 1}
    named = layout.named(table.head[-1]) if layout else {}
    table = _of_stack(table, wordy, named | dict(table.chosen), remarks)
    if layout:
        table = laid_out(table, layout, config.decimal, remarks)
    table = with_net_quantity(table, config.decimal, remarks)
    return with_signs(table, headings, config.decimal, remarks)


def _note_cash_above(table: Table, remarks: Remarks) -> None:
    """A balance in the summary over the table. Its amount is beside its name, or under it."""
    above = table.head[:-1]
    for index, cells in enumerate(above):
        near = (cell for row in above[index : index + 2] for cell in row)
        name = next((cell for cell in cells if re.search(r"\bcash", cell, re.IGNORECASE)), None)
        if name and any(re.match(_ASCII_NUMBER, c) and re.search("[1-9]", c) for c in near):
            remarks.note(
                "cash-above-table",
                f"the lines above its table are not read, among them '{shorten(name)}'. If that is "
                "cash which the table lacks, add a row for it.",
            )
            return


def _rows_without_numbers(table: Table) -> list[int]:
    rows = np.arange(len(table.row_numbers))
    for cells in table.columns:
        if cells.numbers is not None:
            rows = rows[np.isnan(cells.numbers[rows])]
        if cells.strings is not None and len(rows):
            strings = cells.strings.take(rows)
            number = _ASCII_NUMBER if pc.all(pc.string_is_ascii(strings)).as_py() else _NUMBER
            rows = rows[~np.asarray(pc.match_substring_regex(strings, number))]
    return list(rows.tolist())


def _split(table: Table, wordy: Wordy, chosen: Chosen) -> tuple[list[SubTable], list[int]]:
    """The tables, and the rows of the titles between them."""
    filled = {row: sum(map(bool, cells)) for row, cells in wordy.items()}
    starts = []
    for row, cells in wordy.items():
        # Tables with no line between them may still start with the same word.
        gap = filled.get(row - 1, 2) < 2 or (bool(cells[0]) and cells[0] == table.head[-1][0])
        known = len(columns.find_columns(cells, chosen)) if filled[row] > 1 else 0
        traded = sum(squeeze(c) in (*lexicon.TRANSACTIONS, *lexicon.TRADE_HINTS) for c in cells)
        # A row of placeholders, as under Cash, is no header.
        worded = all(any(map(str.isalpha, cell)) for cell in cells if cell)
        new = gap and worded and row + 1 not in wordy and known + traded > (filled[row] < 3)
        if known + traded and (new or columns.is_header(cells, chosen)):
            starts.append(row)
    parts, between = [], []
    for start, stop in zip([-1, *starts], [*starts, len(table.row_numbers)], strict=True):
        rows = list(range(start + 1, stop))
        while stop in starts and rows and filled.get(rows[-1], 2) < 2:
            text = "".join(wordy[rows[-1]])
            # Straight under its table, a lone word is a ticker that lacks its size.
            if text and " " not in text and filled.get(rows[-1] - 1, 1):
                break
            if text:
                between.append(rows[-1])
            rows.pop()
        parts.append(SubTable(wordy[start] if start >= 0 else table.head[-1], rows))
    return parts, sorted(between)


def _of_stack(table: PlainTable, wordy: Wordy, chosen: Chosen, remarks: Remarks) -> PlainTable:
    parts, between = _split(table, wordy, chosen)
    held = [part for part in parts if columns.is_header(part.titles, chosen)] or parts[:1]
    for signs in (lexicon.TRANSACTIONS, lexicon.TRADE_HINTS):
        held = [part for part in held if not part.has(signs)] or held
    held = [part for part in held if not _sums_gains(part)] or held
    if held[0].has(lexicon.TRANSACTIONS):
        remarks.warn(
            "trades-as-positions",
            "its columns are those of a list of trades, and each row is taken "
            "as held. If they are trades, export the positions instead.",
        )
    if len(parts) == 1:
        return table
    named = [p for p in held if columns.find_columns(p.titles, chosen).keys() & {"ticker", "label"}]
    taken: list[SubTable] = []
    for part in named or held:
        if not any(_restates(table, part, other, chosen) for other in taken):
            taken.append(part)
    for part in parts:
        if part.rows and not any(part is other for other in taken):
            first, last = table.row_numbers[[part.rows[0], part.rows[-1]]]
            titles = listing(list(filter(None, part.titles)), 5)
            skipped = f"the table in rows {first} to {last} ({titles})"
            if part.has((*lexicon.TRANSACTIONS, *lexicon.TRADE_HINTS)):
                remarks.note("trades-skipped", f"{skipped} lists trades, and is skipped.")
            elif _sums_gains(part):
                remarks.note("gains-skipped", f"{skipped} sums up gains, and is skipped.")
            else:
                remarks.warn(
                    "table-skipped",
                    f"{skipped} is skipped. If it holds further positions, move them to the "
                    "table that is read.",
                )
    if len(taken) > 1:
        remarks.note("tables-joined", f"{len(taken)} tables of positions are read as one book.")
    if between:
        titles = listing([shorten("".join(table.row(row))) for row in between], 5)
        remarks.note("lines-skipped", f"the lines between its tables are skipped: {titles}.")
    return _joined(table, taken, table.head[:-1], chosen)


def _restates(table: Table, part: SubTable, other: SubTable, chosen: Chosen) -> bool:
    """Whether it shows the other table's holdings in other columns, as lots or a top ten do."""

    def tickers(of: SubTable) -> set[str]:
        index = columns.find_columns(of.titles, chosen).get("ticker")
        return set() if index is None else {table.columns[index].texts[r] for r in of.rows} - {""}

    differs = set(part.titles) - {""} != set(other.titles) - {""}
    contracts = columns.find_columns(part.titles, chosen).keys() & {"strike", "expiry"}
    return differs and not contracts and set() < tickers(part) <= tickers(other)


def _unit(title: str) -> str:
    unit = squeeze(title, True).removeprefix(squeeze(title))
    return "" if unit in columns.KNOWN else unit


def _joined(
    table: PlainTable, parts: list[SubTable], head: list[list[str]], chosen: Chosen
) -> PlainTable:
    """Columns are matched by what they hold, or else by their header."""
    titles: list[str] = []
    slots: dict[object, int] = {}
    moves: list[dict[int, int]] = []
    for part in parts:
        keys = {index: key for key, index in columns.find_columns(part.titles, chosen).items()}
        moves.append({})
        for index, title in enumerate(part.titles):
            name = keys.get(index) or (title, part.titles[:index].count(title))
            slot = slots.setdefault(name, len(titles))
            if slot == len(titles):
                titles.append(title)
            if name in columns.SIZE_KEYS and _unit(title) != _unit(titles[slot]):
                raise InputError(
                    f"{table.source}: one table has {titles[slot]}, and another {title}. "
                    "Give both in the same unit, under the same header."
                )
            moves[-1][slot] = index
    joined = []
    for slot in range(len(titles)):
        texts: list[str] = []
        numbers: list[float] = []
        for part, move in zip(parts, moves, strict=True):
            cells = table.columns[move[slot]] if slot in move else None
            texts += [cells.texts[row] if cells else "" for row in part.rows]
            real = cells.numbers if cells else None
            numbers += [np.nan] * len(part.rows) if real is None else real[part.rows].tolist()
        strings = text_array([t if n != n else "" for t, n in zip(texts, numbers, strict=True)])
        typed = any(cells.numbers is not None for cells in table.columns)
        joined.append(Cells(strings, np.array(numbers) if typed else None))
    rows = [row for part in parts for row in part.rows]
    head = head_rows([*head, titles], len(titles))
    return replace(table, head=head, columns=joined, row_numbers=table.row_numbers[rows])
