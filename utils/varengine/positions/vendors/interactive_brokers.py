"""Interactive Brokers' activity statements, and its Flex queries as CSV or XML.

Each is a series of sections, of which the open positions and the closing cash are read. The
sections' codes and fields are those of the samples in the tests of ibflex and other open-source
importers.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.positions.reader.plain import PlainTable, as_plain, table_of
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.table import Row, Table
from varengine.tables.words import squeeze
from varengine.tables.xml import parse_xml

_FIELDS = {
    "ticker": "Symbol",
    "type": "Asset Class|Asset Category",
    "quantity": "Quantity|Position",
    "currency": "Currency|CurrencyPrimary",
    "price": "Mark Price|Close Price",
    "value": "Position Value|Value",
    "multiplier": "Multiplier|Mult",
    "underlier": "Underlying Symbol|Underlying",
    "right": "Put/Call",
    "strike": "Strike",
    "expiry": "Expiry",
    "date": "Report Date",
    "level": "Level Of Detail|DataDiscriminator",
    "account": "ClientAccountID|Account Id|Account",
}
"""The headers that go by one key here. The other columns keep their own."""
_KEYS = {squeeze(title): key for key, titles in _FIELDS.items() for title in titles.split("|")}
_NUMBERS = ("quantity", "price", "value", "multiplier", "strike")
_TYPES = {
    "stock": "stk stocks",
    "mutual fund": "fund mutualfunds",
    "future": "fut futures",
    "bond": "bond bonds bill treasurybills corporatebonds municipalbonds governmentbonds",
    "option on a future": "fop fsfop optionsonfutures futuresoptions",
    "currency pair": "cash forex",
}
_POSITIONS = ("post", "openpositions", "longopenpositions", "shortopenpositions")
_FLEX_HEADERS = {"clientaccountid", "currencyprimary", "levelofdetail", "fxratetobase"}
_TRADES = "tradeid tradedate tradeprice buysell ibcommission"
_EVENTS = f"{_TRADES} transactionid datetime date exdate paydate"
"""A section with one of these lists trades, transfers or dividends."""
_MARKERS = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF", "MSG")
_LISTED_OPTION = re.compile(r"[A-Z]+ *\d{6}[CP]\d{8}")


class _Line:
    """A row of a section, whose cells go by a key of `_FIELDS` or else by their squeezed header."""

    def __init__(self, number: int, titles: Row, cells: Row, **defaults: str) -> None:
        self.number = number
        self.titles = {_KEYS.get(squeeze(t), squeeze(t)): t for t in titles if t}
        pairs = zip(titles, cells, strict=False)
        self.cells = defaults | {_KEYS.get(squeeze(t), squeeze(t)): c for t, c in pairs if t and c}

    def __getitem__(self, key: str) -> str:
        return self.cells.get(key, "")


@dataclass
class _Part:
    """A section. `name` is blank in a Flex query without section codes."""

    name: str
    titles: Row
    lines: list[_Line] = field(default_factory=list)

    def has(self, words: str) -> bool:
        return not set(map(squeeze, self.titles)).isdisjoint(words.split())


class InteractiveBrokers(Vendor):
    name = "Interactive Brokers"
    signature = r"<Flex(?:Query|Statement)Response\b"
    option_symbols = (
        r"{root} {day} ?{mon} ?{year} {strike} {right}",
        r"{root}(?: \(\w+\))? {mon} ?{day} ?{year} {strike} {right}(?: @\w+)?",
    )

    def recognises(self, head: Sequence[Row]) -> bool:
        row = head[-1]
        marked = len(row) > 2 and (row[1] == "Header" or row[0] in ("HEADER", "BOF"))
        words = set(map(squeeze, row))
        return marked or bool(words & _FLEX_HEADERS) or words >= {"markprice", "positionvalue"}

    def parse(self, text: str, reading: Reading, remarks: Remarks) -> Table:
        """Rows are numbered from 1, over the positions and the balances."""
        root, parts, numbers = parse_xml(text), [], count(1)
        if said := root.findtext("ErrorMessage"):
            raise InputError(
                f"{remarks.source}: holds the message '{shorten(said, 100)}', and no statement."
            )
        for statement in root.iter("FlexStatement"):
            own = {"account": statement.get("accountId", ""), "todate": statement.get("toDate", "")}
            for section in statement:
                part = _Part(section.tag, [])
                read = section.tag in ("OpenPositions", "CashReport", "AccountInformation")
                for item in (list(section) or [section]) if read else ():
                    if item.attrib:
                        number = 0 if item is section else next(numbers)
                        cells = [cell.strip() for cell in item.attrib.values()]
                        part.titles = list(item.attrib)
                        part.lines.append(_Line(number, part.titles, cells, **own))
                parts.append(part)
        return _plain(parts, "Flex XML", True, remarks)

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        if table.form == "Flex XML":
            return table
        rows = [(0, table.head[-1]), *((n, table.row(r)) for r, n in enumerate(table.row_numbers))]
        is_statement = table.head[-1][1:2] == ["Header"]
        parts = list(_statement_parts(rows) if is_statement else _flex_parts(rows, table.source))
        if [part.titles for part in parts] == table.head[-1:] and parts[0].has(_TRADES):
            return table  # A plain list of trades, perhaps for a what-if.
        typed = any(cells.numbers is not None for cells in table.columns)
        found = _plain(parts, table.form, typed, remarks, table.head[:-1])
        return replace(found, delimiter=table.delimiter, epoch=table.epoch, findings=table.findings)


def _statement_parts(rows: Sequence[tuple[int, Row]]) -> Iterator[_Part]:
    """Each line starts with the name of its section, and with Header, Data or Total."""
    part, account = _Part("", []), ""
    for number, row in rows:
        if row[1] == "Header":
            yield (part := _Part(row[0], row[2:]))
        elif row[1] == "Data":
            if row[0] == "Account Information" and row[2] == "Account":
                account = "".join(row[3:])
            part.lines.append(_Line(number, part.titles, row[2:], account=account))


def _flex_parts(rows: Sequence[tuple[int, Row]], source: str) -> Iterator[_Part]:
    """Records may mark the sections, or each line may start with a code, or both, or neither."""
    framed = rows[0][1][0] in ("BOF", "HEADER")
    if rows[0][1][0] == "BOF" and not any(row[0] == "EOF" for _, row in rows):
        raise InputError(f"{source}: has BOF but no EOF, so it is cut short. Download it again.")
    part, name, own = _Part("", []), "", {}
    for number, row in rows:
        coded = framed and row[0].upper() in ("HEADER", "DATA")
        cells = row[2:] if coded else row
        # Within a section, EOS or MSG may be a symbol.
        if framed and (list(row[:2]) == ["EOS", name] if name else row[0] in _MARKERS):
            part, name = _Part("", []), row[1] if row[0] == "BOS" else ""
            if row[0] == "BOF" and len(row) > 5:
                own["todate"] = row[5]
            elif row[0] == "BOA":
                own["account"] = row[1]
        elif row[0].upper() == "HEADER" if coded else _is_header(row, first=not part.titles):
            yield (part := _Part(row[1] if coded else name, cells))
        elif any(cells):
            part.lines.append(_Line(number, part.titles, cells, **own))


def _is_header(row: Row, first: bool) -> bool:
    known = {*_FLEX_HEADERS, "symbol", "reportdate", "assetclass", "endingcash", "conid"}
    return any(row) and (first or not known.isdisjoint(map(squeeze, row)))


def _positions(parts: list[_Part]) -> list[_Part]:
    """By their name, or else by their fields."""
    if any(part.name for part in parts):
        return [part for part in parts if squeeze(part.name) in _POSITIONS]
    sized = [p for p in parts if p.has("symbol") and p.has("quantity position positionvalue")]
    marked = [p for p in sized if p.has("markprice positionvalue") and not p.has(_TRADES)]
    return marked or [part for part in sized if not part.has(_EVENTS)]


def _without_lots(lines: list[_Line], remarks: Remarks) -> list[_Line]:
    """A lot with no summary row is all that shows its position."""

    def holding(line: _Line) -> tuple[str, ...]:
        cells = line["account"], line["date"] or line["todate"], line["ticker"], line["currency"]
        return tuple(map(squeeze, cells))

    summed = {holding(line) for line in lines if squeeze(line["level"]) != "lot"}
    kept = [
        line
        for line in lines
        if squeeze(line["level"]) != "lot"
        or not (holding(line) in summed or (summed and not line["ticker"]))
    ]
    if len(kept) < len(lines):
        remarks.note("lots", "lots are counted in their summary rows.")
    return kept


def _base_currency(parts: list[_Part]) -> str:
    codes = set()
    for part in parts:
        for line in part.lines:
            if line["fieldname"] == "Base Currency":
                codes.add(line["fieldvalue"])
            elif part.name in ("ACCT", "AccountInformation") or line["fxratetobase"] == "1":
                codes.add(line["currency"])
    return min(codes) if len(codes) == 1 else ""


def _cash(part: _Part, base: str) -> Iterator[_Line]:
    """Each account's closing balance in each currency, or else their sum in the base currency."""
    closing = [
        (line, line["endingcash"] or line["total"])
        for line in part.lines
        if line["endingcash"] or line["currencysummary"] == "Ending Cash"
    ]

    def is_sum(line: _Line) -> bool:
        return len(line["currency"]) != 3 or squeeze(line["level"]) == "basecurrency"

    itemised = {(line["account"], line["todate"]) for line, _ in closing if not is_sum(line)}
    for line, amount in closing:
        if not (is_sum(line) and (line["account"], line["todate"]) in itemised):
            code = line["currency"] if len(line["currency"]) == 3 else base
            cells = {"currency": code, "quantity" if code else "value": amount}
            cells |= {"todate": line["todate"], "account": line["account"]}
            yield _Line(line.number, [], [], ticker="Ending Cash", type="cash", **cells)


def _spell_terms(line: _Line, listed: _Line | None) -> None:
    """`listed` is its row in a statement's Financial Instrument Information."""
    cells, category = line.cells, squeeze(line["type"])
    kind = next((kind for kind, words in _TYPES.items() if category in words.split()), line["type"])
    cells["type"] = kind
    if listed and kind == "future":
        cells.setdefault("expiry", listed["expiry"])
    elif listed and kind == "option on a future":
        cells.setdefault("underlier", listed["underlier"])
    elif listed and re.fullmatch(r"[A-Z]{2}\w{9}\d|\w{8}\d", listed["securityid"]):
        cells["isin" if len(listed["securityid"]) == 12 else "cusip"] = listed["securityid"]
    if kind == "option on a future":
        cells["underlyingtype"] = "future"
        if not re.search(r"\d", line["underlier"]):
            # The bare root, such as ES or CL, is also a share's symbol.
            cells["underlier"] = cells["right"] = ""
    elif _LISTED_OPTION.fullmatch(line["ticker"]):
        # Then the symbol is read, which also tells an American option from one on an index.
        cells["underlier"] = ""
    elif category in ("bill", "treasurybills") and not line["coupon"]:
        due = re.search(r"(\d\d)/(\d\d)/(?:20)?(\d\d)\b", f"{line['description']} {line['ticker']}")
        if due:
            cells |= {"coupon": "0%", "maturitydate": f"20{due[3]}-{due[1]}-{due[2]}"}


def _plain(
    parts: list[_Part], form: str, typed: bool, remarks: Remarks, above: Sequence[Row] = ()
) -> PlainTable:
    """With `typed`, numbers are written with a point, whatever the config's decimal mark."""
    taken, base = _positions(parts), _base_currency(parts)
    if not taken:
        raise InputError(
            f"{remarks.source}: the statement has no section Open Positions. Export it in "
            "English, with that section."
        )
    lines = _without_lots([line for part in taken for line in part.lines], remarks)
    listed = {
        name.strip(): line
        for part in parts
        if part.name == "Financial Instrument Information"
        for line in part.lines
        for name in (*line["ticker"].split(","), line["description"])
    }
    for line in lines:
        _spell_terms(line, listed.get(line["ticker"]))
    reports = [part for part in parts if part.has("endingcash") or part.name == "Cash Report"]
    cash = [line for part in reports for line in _cash(part, base)]
    if not lines and not cash:
        raise InputError(f"{remarks.source}: the statement holds no positions and no cash.")
    read = {id(part) for part in taken + reports}
    others = [part.name or listing(part.titles[:4]) for part in parts if id(part) not in read]
    said = "Open Positions and Cash Report read." if cash else "Open Positions read."
    skipped = f" Skipped: {listing(sorted(set(others)), 30)}." if others else ""
    remarks.note("statement-sections", said + skipped)
    heading = [*above, *_dating(parts, lines, cash), *([["Base Currency", base]] if base else [])]
    table = _table(lines + cash, form, typed, heading, remarks.source)
    return replace(table, kinds=dict.fromkeys((line.number for line in cash), "cash"))


def _dating(parts: list[_Part], positions: list[_Line], cash: list[_Line]) -> list[Row]:
    """Date every row or none, and return the title lines. A query may cover several days."""
    days = {line["date"] or line["todate"] for line in positions}
    if len(days) > 1 or any(line["date"] for line in positions):
        for line in positions + cash:
            line.cells["date"] = line["date"] or (line["todate"] if len(days) > 1 else min(days))
        return []
    titles = (line for part in parts if part.name == "Statement" for line in part.lines)
    return [[line["fieldname"], line["fieldvalue"]] for line in titles] or [["As of", *days]]


def _table(
    lines: list[_Line], form: str, typed: bool, above: Sequence[Row], source: str
) -> PlainTable:
    own = {key: title for line in reversed(lines) for key, title in line.titles.items()}
    filled = {key: None for line in lines for key, cell in line.cells.items() if cell}
    keys = [key for key in own | filled if key in own or key not in ("todate", "account")]
    keys = [key for key in keys if key != "level"]  # The lots that are left are all held.
    titles = {key: own.get(key) or _FIELDS.get(key, key).partition("|")[0] for key in keys}

    def cell(line: _Line, key: str) -> str | float:
        plain = typed and key in _NUMBERS and re.fullmatch(r"-?\d*\.?\d+(e-?\d+)?", line[key])
        return float(line[key]) if plain else line[key]

    rows = [[cell(line, key) for key in keys] for line in lines]
    table = as_plain(table_of(source, form, list(titles.values()), rows, above))
    named = (key for key in _FIELDS if key in filled and key not in ("level", "account", "date"))
    # Weight is that of bullion.
    chosen = {"weight": None, **{key: titles[key] for key in named}}
    return replace(table, row_numbers=np.array([line.number for line in lines]), chosen=chosen)
