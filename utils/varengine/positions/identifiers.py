"""Gives positions the tickers that `identifiers` has for their ISINs and the like."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from varengine.base.findings import note
from varengine.base.text import listing, name_key
from varengine.instruments.position import Position
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.exports.export import Export, read_export
from varengine.positions.reader.tables import find_holdings
from varengine.tables.numbers import is_missing
from varengine.tables.table import Table
from varengine.tables.words import squeeze

_IDENTIFIER_HEADER = re.compile("(security|symbol)?(isin|cusip|sedol|wkn)(code|number|no)?")
_EXCHANGE_HEADER = re.compile("(listing|primary|stock)?exchange(name|code)?|mic|market|boe?rse")
ISIN = re.compile(r"[A-Z]{2}[0-9A-Z]{9}\d")
_OTHER = re.compile(r"\d{3}[0-9A-Z]{5}\d|[A-Z]\d[0-9A-Z]{6}\d|[0-9B][0-9B-Z]{5}\d|[0-9A-Z]{6}")
"""A CUSIP, its international form, a SEDOL or a WKN."""


def looks_like_identifier(text: str) -> bool:
    """Tell an ISIN, CUSIP, SEDOL or WKN by its shape. Some tickers in Asia have it too."""
    return bool(ISIN.fullmatch(text) or (_OTHER.fullmatch(text) and re.search(r"\d", text)))


def identified(entries: list[Entry], config: DataConfig) -> list[Entry]:
    """Return the entries, each under the ticker that its own or one of its aliases maps to.

    Only what needs prices is renamed. An option follows the shares that had its ticker.
    """
    if not config.identifiers:
        return entries
    own = [config.ticker_for(entry.ticker, *entry.aliases) for entry in entries]
    shares = defaultdict(set)
    for entry, ticker in zip(entries, own, strict=True):
        if entry.position and entry.position.outright:
            shares[name_key(entry.ticker)].add(ticker)
    result = []
    for entry, ticker in zip(entries, own, strict=True):
        found = {ticker} if ticker else shares[name_key(entry.ticker)] - {None}
        if entry.position and entry.position.priced and len(found) == 1:
            (name,) = found
            position = entry.position.model_copy(update={"ticker": name})
            aliases = (*entry.aliases, entry.ticker)
            entry = entry._replace(position=position, ticker=name or "", aliases=aliases)
        result.append(entry)
    return result


class ListingColumns:
    """What a positions file's own columns say of each row's identifiers and exchange."""

    def __init__(self, path: Path, config: DataConfig) -> None:
        self.identifiers: dict[str, dict[int, str]] = {}
        """By the column's title, and then by the row's number."""
        self.exchanges: dict[int, str] = {}
        if not isinstance(table := find_holdings(path, config, []), Table):
            return
        for title, column in zip(table.head[-1], table.columns, strict=False):
            is_identifier = _IDENTIFIER_HEADER.fullmatch(squeeze(title))
            if is_identifier or _EXCHANGE_HEADER.fullmatch(squeeze(title)):
                rows = zip(table.row_numbers.tolist(), column.texts, strict=True)
                cells = {row: text for row, text in rows if not is_missing(text)}
                if is_identifier:
                    self.identifiers[title] = cells
                else:
                    self.exchanges = cells | self.exchanges

    def of(self, row: int) -> tuple[str, ...]:
        """Return the identifiers of the row with this number."""
        return tuple(cells[row] for cells in self.identifiers.values() if row in cells)


def _holding(entry: Entry, position: Position) -> Entry:
    dated = position.model_copy(update={"date": entry.date})
    return entry._replace(position=dated, ticker=position.ticker or entry.ticker, problem="")


def identified_export(
    export: Export, path: Path, columns: ListingColumns, config: DataConfig
) -> Export:
    """Return the export with its rows' identifiers as aliases, and the tickers that they map to."""
    entries = export.entries
    if columns.identifiers:
        entries = [e._replace(aliases=(*e.aliases, *columns.of(e.row))) for e in entries]
    for title, cells in columns.identifiers.items():
        # A row whose ticker is blank, or is another company's too, is read by its identifier.
        lacking = {e.row for e in entries if e.problem and config.ticker_for(cells.get(e.row, ""))}
        if lacking:
            chosen = {"positions_columns": config.positions_columns | {"ticker": title}}
            again = read_export(path, config.model_copy(update=chosen)).entries
            mended = {e.row: e.position for e in again if e.row in lacking and e.position}
            entries = [_holding(e, mended[e.row]) if e.row in mended else e for e in entries]
    renamed = identified(entries, config)
    pairs = zip(entries, renamed, strict=True)
    said = dict.fromkeys(f"{a.ticker} is {b.ticker}" for a, b in pairs if a.ticker != b.ticker)
    findings = list(export.findings)
    if said:
        text = f"{export.source}: by identifiers, {listing(list(said), 10)}."
        findings.append(note("identified", text))
    return replace(export, entries=renamed, findings=findings)
