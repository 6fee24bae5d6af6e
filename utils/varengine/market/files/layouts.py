"""Which ticker, and which of its fields, each column of a dated table holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from varengine.base.text import name_key
from varengine.market.currency import currency_in_header
from varengine.market.files import crsp
from varengine.market.files.headerless import infer_fields
from varengine.market.series import looks_like_ticker
from varengine.tables import words
from varengine.tables.numbers import is_missing, looks_like_number
from varengine.tables.table import Table

NO_HEADER = "no header"
_VENDOR_SUFFIX = re.compile(r" (?:[A-Z]{2} )?(?:Equity|Index|Curncy)$", re.IGNORECASE)
_JOINT = re.compile(r"[\s_.:/|',()-]+")


@dataclass
class ColumnGroup:
    """The columns of one ticker, or of a long table's rows."""

    ticker: str | None
    """None where the headers name no ticker."""
    fields: list[tuple[str, int]] = field(default_factory=list)
    """Each column's header and index. The header is blank if it gives only the ticker."""


@dataclass(frozen=True)
class SeriesLayout:
    name: str
    groups: list[ColumnGroup]
    ticker_column: int | None = None
    title: str | None = None
    """A ticker that the title above the table seems to give."""


def plain_ticker(text: str) -> str:
    """Return a ticker without the suffix that a vendor adds to it."""
    return _VENDOR_SUFFIX.sub("", text)


def find_layout(
    table: Table,
    date_column: int,
    indices: Sequence[int],
    wanted: str | None,
    volatility: bool,
    whole: bool = False,
) -> SeriesLayout:
    """`indices` are the columns that go with these dates; `wanted` is a field named by the user."""

    def is_value(header: str) -> bool:
        chosen = wanted is not None and words.squeeze(header, True) == words.squeeze(wanted, True)
        return chosen or words.is_price(header) or (volatility and words.is_volatility(header))

    head = [row for row in table.head if any(row[column] for column in indices)]
    if not head:
        tickers, inferred = infer_fields(table, indices)
        return SeriesLayout(NO_HEADER, [ColumnGroup(None, inferred)], tickers)
    near = head[-3:]
    rows = [row for row in near if wanted or not _lists_tickers(row, indices)]
    fields = next((row for row in reversed(rows) if any(is_value(row[p]) for p in indices)), None)
    if fields is None:
        named = [row for row in near if words.is_date(row[date_column]) or words.is_ticker(row[0])]
        header = (named or head)[0 if named else -1]
        if len(named) > 1 and words.is_date(named[-1][date_column]):
            header = named[-1]
    else:
        header = fields
    columns = [(header[column], column) for column in indices if header[column]]
    if (ticker_column := _ticker_column(table, columns, fields is not None)) is not None:
        rest = [(text, column) for text, column in columns if column != ticker_column]
        return SeriesLayout("long", [ColumnGroup(None, rest)], ticker_column)
    title = _title(table, header, date_column)
    if fields is not None:
        return _by_field(near, fields, date_column, columns, title)
    if len(columns) == 1 and words.squeeze(columns[0][0]) in words.WEAK_VALUE:
        return SeriesLayout("one ticker", [ColumnGroup(None, [("", columns[0][1])])], title=title)
    joined = [(_split_header(text), column) for text, column in columns]
    split = all(parts for parts, _ in joined) or any(p and words.is_price(p[1]) for p, _ in joined)
    if split and not whole:
        pairs = [(*(parts or (header[column], "")), column) for parts, column in joined]
        return SeriesLayout("ticker and field in one header", _grouped(pairs))
    groups = [ColumnGroup(_without_unit(text), [("", column)]) for text, column in columns]
    return SeriesLayout("wide", groups)


def _lists_tickers(row: list[str], indices: Sequence[int]) -> bool:
    """PRC is CRSP's price beside other fields, but a ticker beside other tickers."""
    others = [words.squeeze(row[p]) for p in indices if row[p] and row[p].upper() != "PRC"]
    if not others:
        return words.is_ticker(row[0]) and 0 not in indices
    fields = (*crsp.FIELDS, *words.TICKER, *words.CURRENCY, "volume")
    has_prc = any(row[column].upper() == "PRC" for column in indices)
    return has_prc and not any(word in fields or words.is_price(word) for word in others)


def _ends_in_unit(header: str) -> bool:
    return header.endswith((")", "]")) and currency_in_header(header) is not None


def _without_unit(header: str) -> str:
    """'BP' from 'BP (GBp)'."""
    bare = re.sub(r"\s*[(\[][^(\[]*$", "", header) if _ends_in_unit(header) else header
    return plain_ticker(bare)


def _ticker_column(table: Table, columns: list[tuple[str, int]], has_fields: bool) -> int | None:
    found = words.find([text for text, _ in columns], words.TICKER)
    if found is None:
        return None
    texts = [text for text in table.columns[columns[found][1]].first(20) if not is_missing(text)]
    # In a wide table, CODE or ID may be a ticker with prices of its own.
    holds_names = any(not looks_like_number(text) for text in texts)
    return columns[found][1] if has_fields or (holds_names and len(columns) < 10) else None


def _title(table: Table, header: list[str], date_column: int) -> str | None:
    for row in reversed(table.head[: table.head.index(header)]):
        cells = [cell for cell in row[date_column : date_column + 2] if cell]
        if cells and looks_like_ticker(ticker := plain_ticker(cells[-1])):
            return ticker
    return None


def _by_field(
    near: list[list[str]],
    fields: list[str],
    date_column: int,
    columns: list[tuple[str, int]],
    title: str | None,
) -> SeriesLayout:
    """A row of fields, with the tickers in the row above or below it, or nowhere."""
    index = near.index(fields)
    last = max(column for _, column in columns)
    for row in (*near[index + 1 : index + 2], *near[max(0, index - 1) : index]):
        indices = [p for p in range(date_column + 1, len(row)) if p <= last or row[p]]
        names = [row[column] for column in indices if row[column]]
        labelled = words.is_ticker(row[date_column])
        filled = sum(map(bool, fields))
        repeated = sum(words.is_price(fields[p]) for p in indices) > 2 or len(set(fields)) < filled
        spread = len(names) == len(indices) > 1 and len(set(names)) == 1
        several = len(set(names)) > 1 and (repeated or filled < len(names))
        priced = any(words.is_price(name) and name.upper() != "PRC" for name in names[:1])
        if names and (labelled or spread or several) and not priced:
            triples, ticker, name = [], row[date_column], ""
            for column in indices:
                # Merged cells leave all but their first column blank.
                ticker = row[column] or ticker
                name = fields[column] or (name if row[column] else "")
                if name:
                    triples.append((plain_ticker(ticker), name, column))
            return SeriesLayout("a header row each for field and ticker", _grouped(triples))
    return SeriesLayout("one ticker", [ColumnGroup(None, columns)], title=title)


def has_field(name: str) -> bool:
    """Say whether a header joins a ticker and a field, as AAPL.Close does."""
    return _split_header(name) is not None


def _split_header(header: str) -> tuple[str, str] | None:
    """('AAPL', 'Close') from 'AAPL.Close', 'Close_AAPL' or "('Close', 'AAPL')"."""
    # A closing bracket stays only where it ends a unit, as in 'BP Close (pence)'.
    header = header if _ends_in_unit(header) else header.strip("()' ")
    joints = list(_JOINT.finditer(header))
    for joint in joints:
        if words.is_field(header[joint.end() :]):
            return plain_ticker(header[: joint.start()]), header[joint.end() :]
    for joint in reversed(joints):
        if words.is_field(header[: joint.start()]):
            return plain_ticker(header[joint.end() :]), header[: joint.start()]
    return None


def _grouped(columns: list[tuple[str, str, int]]) -> list[ColumnGroup]:
    groups: dict[str, ColumnGroup] = {}
    for ticker, name, column in columns:
        groups.setdefault(name_key(ticker), ColumnGroup(ticker)).fields.append((name, column))
    return list(groups.values())
