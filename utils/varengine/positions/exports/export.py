"""What a positions file says of itself: its date, its totals, and each row's value and price."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.market.currency import currency_in_header, currency_of_unit
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.exports import export_date
from varengine.positions.exports.export_date import WrittenDate
from varengine.positions.funds.entries import fund_entries
from varengine.positions.funds.fund import Fund
from varengine.positions.reader.columns import find_columns
from varengine.positions.reader.plain import PlainTable
from varengine.positions.reader.positions_file import PositionsFile
from varengine.positions.reader.tables import read_holdings
from varengine.positions.symbols.prices import PriceNames
from varengine.tables import words
from varengine.tables.numbers import NumberReader

_NOT_MARKET = re.compile("invest|cost|purchase|paid|bought|acquired|av(era)?g|entry|exposure|book")
_PRICES = words.vocabulary("shareprice unitprice closingprice closing close kurs koers cours")
_TOTAL = re.compile(r"(?i)\b(sub)?tota(l|ls|al|le)\b|\bsum(me)?\b|\bgesamt|^net assets?\b")
_FOOTER_ROWS = 30
"""The last lines, in which the export's date is looked for."""


@dataclass(frozen=True)
class Figures:
    """One column of amounts, by the file's row numbers."""

    amounts: dict[int, float] = field(default_factory=dict)
    title: str = ""
    currency: str | None = None
    """That which the header or the cells name."""
    rounding: float = 0.0


@dataclass(frozen=True)
class Export:
    """One positions file as it was read, with the values and totals that it states itself."""

    source: str
    entries: list[Entry]
    findings: list[Finding]
    written: WrittenDate | None
    """None if it has no date, or a column with several."""
    values: Figures
    prices: Figures
    totals: dict[int, float]
    durations: dict[int, float] = field(default_factory=dict)
    """The file's own, in years, by row. A future's is that of its notional."""
    dv01: dict[str, float] = field(default_factory=dict)
    """The filer's own, by the currency of the rates, in `currency`. Positive if long bonds."""
    nav: float | None = None
    currency: str | None = None
    """That in which it reports."""
    name: str | None = None
    """The fund's."""
    vendor: str | None = None
    """The name of the vendor or the user's layout that recognised it."""
    path: Path | None = None
    table: PlainTable | None = field(default=None, compare=False, repr=False)
    """Before symbols are spelt out. None for a fund that its publisher's reader read."""


def read_export(path: Path, config: DataConfig, names: PriceNames | None = None) -> Export:
    """Read a positions file. Snapshots share `names`, so that price files are read once."""
    findings: list[Finding] = []
    vendor, found = read_holdings(path, config, findings)
    if isinstance(found, Fund):
        return replace(_of_fund(found, path, config), vendor=vendor.name, path=path)
    file = PositionsFile(found, path.parent, config, names or PriceNames(config))
    entries, table = file.entries(), file.table
    values, prices = _figures(file, "value"), _figures(file, "price")
    held = [entry.row for entry in entries]
    last, skipped = max(held, default=0), np.flatnonzero(~np.isin(table.row_numbers, held)).tolist()
    others = {
        int(table.row_numbers[row]): " ".join(filter(None, table.row(row))) for row in skipped
    }
    totals = {
        number: values.amounts[number]
        for number, text in others.items()
        # A total may have no label at all.
        if number in values.amounts and (_TOTAL.search(text) or not re.search(r"[^\W\d]", text))
    }
    days = {entry.date for entry in entries if entry.date}
    written = None
    if len(days) == 1:
        row = table.row_numbers.tolist().index(next(e.row for e in entries if e.date))
        written = export_date.in_column(file.cells.text("date", row), min(days), config.date_order)
    elif not days:
        titles = [" ".join(filter(None, row)) for row in table.head[:-1]]
        footer = [text for number, text in others.items() if number > last and text]
        written = export_date.in_lines(titles, footer[-_FOOTER_ROWS:], config.date_order)
    named = export_date.in_name(path, config.date_order)
    if written and named and (both := set(written.readings) & set(named.readings)):
        written = replace(written, readings=tuple(d for d in written.readings if d in both))
    written = written if days else written or named
    stated = ((e.row, getattr(e.position, "duration", None)) for e in entries)
    durations = {row: duration for row, duration in stated if duration is not None}
    findings += file.findings
    return Export(
        table.source,
        entries,
        findings,
        written,
        values,
        prices,
        totals,
        durations,
        vendor=found.vendor,
        path=path,
        table=found,
    )


def _of_fund(fund: Fund, path: Path, config: DataConfig) -> Export:
    findings: list[Finding] = []
    written = export_date.in_lines(fund.titles, [], config.date_order)
    # Neither leg of a cross forward is worth what the row is.
    values = {r.number: r.value for r in fund.rows if r.value is not None and len(r.legs) < 2}
    return Export(
        fund.source,
        fund_entries(fund, config, findings),
        findings,
        written or export_date.in_name(path, config.date_order),
        Figures(values, "Market Value", fund.currency, rounding=1.0),
        Figures(),
        totals={},
        durations={row.number: row.duration for row in fund.rows if row.duration is not None},
        dv01=dict(fund.dv01),
        nav=fund.nav,
        currency=fund.currency,
        name=fund.name or None,
    )


def _figures(file: PositionsFile, key: str) -> Figures:
    titles, chosen = file.table.head[-1], file.config.positions_columns
    # The reader lets go of a price column that no option or bond needs.
    index = file.indices.get(key, find_columns(titles, chosen).get(key))
    if index is None and key == "price" and key not in chosen:
        index = words.find(list(titles), _PRICES)
    if index is None or index == file.indices.get("quantity"):
        return Figures()
    if key not in chosen and _NOT_MARKET.search(words.squeeze(titles[index], True)):
        return Figures()
    amounts, unit, scale = np.full(len(file.table.row_numbers), np.nan), None, 1.0
    # A column that the book does not depend on must not stop the run.
    with suppress(InputError):
        if key == "value" and key in file.indices:
            column, scale = file.cells.size(key), file.header.scale(key, key)
            amounts, unit = np.array(column.values), column.currency
        else:
            found = NumberReader(file.table, file.config.decimal, []).read(
                file.table.columns[index]
            )
            amounts = found.values
            unit = currency_of_unit(found.unit) or currency_in_header(titles[index])
    rows = ~np.isnan(amounts)
    known = dict(zip(file.table.row_numbers[rows].tolist(), amounts[rows].tolist(), strict=True))
    # A value is rounded to its unit, and a price to the cent.
    return Figures(known, titles[index], unit, scale if key == "value" else 0.005)
