"""Reads the desk's own P&L: a table with a date and an amount in each row."""

from pathlib import Path

import numpy as np
import pandas as pd

from varengine.base.errors import InputError
from varengine.base.findings import Finding, note
from varengine.base.text import listing, name_key
from varengine.config.market import TableOptions
from varengine.store.outside import amounts, outcome_kind, require_sign
from varengine.tables.dated import check_undated_rows, date_columns, locate_dated
from varengine.tables.dates import read_dates
from varengine.tables.frames import table_of_frame
from varengine.tables.numbers import NumberReader, looks_like_number
from varengine.tables.reader import read_table
from varengine.tables.table import Table
from varengine.validation.desk import DeskPnl

_EXPECTED = "a header row with date and P&L, and then a row for each day"


def read_desk_pnl(
    source: "pd.DataFrame | pd.Series[float] | Path", options: TableOptions, column: str | None
) -> tuple[DeskPnl, list[Finding]]:
    """Return the desk's P&L in date order, and the findings of reading it."""
    if isinstance(source, Path):
        table = read_table(source, locate_dated, _EXPECTED, options.sheet, options.encoding)
    elif source.empty:
        raise InputError(f"The desk's P&L is empty. It needs {_EXPECTED}.")
    else:
        table = table_of_frame(pd.DataFrame(source), "The desk's P&L")
    dated = date_columns(table)[0]
    headers = table.head[-1] if table.head else [""] * len(table.columns)
    index = _column(table, {p: h for p, h in enumerate(headers) if p != dated}, column)
    name, header = table.source, headers[index]
    require_sign(table, header)
    dates = read_dates(table, dated, options.date_order).settled()
    numbers = NumberReader(table, options.decimal)
    pnl = amounts(table, numbers, index, dates)
    findings = numbers.findings + check_undated_rows(table, dated, dates, [pnl], blanks_pass=False)
    if len(headers) > 2:
        findings.append(note("desk-column", f"{name}: the desk's P&L is read from {header}."))
    if outcome_kind(header) == "loss":
        pnl = -pnl
        findings.append(note("loss-column", f"{name}: {header} is read as positive for a loss."))
    rows = np.flatnonzero(~np.isnat(dates))
    rows = rows[np.argsort(dates[rows], kind="stable")]
    if np.isnan(pnl[rows]).all():
        raise InputError(f"{table.source}: no date has a P&L. It needs {_EXPECTED}.")
    for row in rows[1:][dates[rows[1:]] == dates[rows[:-1]]][:1]:
        raise InputError(
            f"{table.source}: row {table.row_numbers[row]} repeats the date {dates[row]}. Keep one "
            "row for each date, with the whole book's P&L."
        )
    return DeskPnl(table.source, dates[rows], pnl[rows]), findings


def _column(table: Table, headers: dict[int, str], named: str | None) -> int:
    """The one that is named, or headed like P&L, or else the only one with numbers."""
    shown = listing([header for header in headers.values() if header], 20) or "missing"
    if named:
        for index, header in headers.items():
            if name_key(header) == name_key(named):
                return index
        raise InputError(f"{table.source}: --desk-column is {named}, but the headers are {shown}.")
    for kind in ("pnl", "loss"):
        if indices := [index for index, header in headers.items() if outcome_kind(header) == kind]:
            break
    else:
        indices = [p for p in headers if any(map(looks_like_number, table.columns[p].first(50)))]
    if not indices:
        raise InputError(f"{table.source}: no column holds P&L. It needs {_EXPECTED}.")
    if len(indices) > 1:
        found = listing([headers[index] or f"column {index + 1}" for index in indices])
        raise InputError(
            f"{table.source}: {found} could each be the desk's P&L. Name one with --desk-column."
        )
    return indices[0]
