"""Interactive Brokers' activity statements and Flex queries."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from varengine.base.errors import InputError
from varengine.base.text import listing, plural
from varengine.positions.reader.plain import PlainTable
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, SubTable, Vendor, joined
from varengine.tables.table import Row, Table
from varengine.tables.words import squeeze

if TYPE_CHECKING:
    from varengine.positions.reader.header import Header

_POSITIONS = ("openpositions", "longopenpositions", "shortopenpositions")
_MARKERS = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF")
"""A Flex query marks where its file, accounts and sections begin and end."""


class InteractiveBrokers(Vendor):
    name = "Interactive Brokers"
    headers: ClassVar = {"type": "assetcategory"}
    trade_headers = "ibcommission"
    option_symbols = (
        r"{root} {day} ?{mon} ?{year} {strike} {right}",
        r"{root}(?: \(\w+\))? {mon} ?{day} ?{year} {strike} {right}(?: @\w+)?",
    )

    def recognises(self, head: Sequence[Row]) -> bool:
        return len(head[-1]) > 2 and (head[-1][1] == "Header" or head[-1][0] == "HEADER")

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        if table.head[-1][0] != "HEADER":
            return self._statement(table, remarks)
        rows = [row for row, text in enumerate(table.columns[0].texts) if text not in _MARKERS]
        return joined(table, [SubTable(table.head[-1], rows)], table.head[:-1])

    def _statement(self, table: PlainTable, remarks: Remarks) -> Table:
        """Each line starts with the name of its section, and with Header, Data or Total."""
        parts, totals = [SubTable(table.head[-1])], 0
        for row, kind in enumerate(table.columns[1].texts):
            if kind == "Header":
                parts.append(SubTable(table.row(row)))
            elif kind == "Data":
                parts[-1].rows.append(row)
            elif kind:
                totals += squeeze(parts[-1].titles[0]) in _POSITIONS
        taken = [part for part in parts if squeeze(part.titles[0]) in _POSITIONS]
        if not taken:
            raise InputError(
                f"{table.source}: the statement has no section Open Positions. Export it in "
                "English, with that section."
            )
        taken += _statement_cash(table, parts)
        others = {part.titles[0]: None for part in parts}.keys() - {
            part.titles[0] for part in taken
        }
        remarks.note(
            "statement-sections",
            f"{listing(list(dict.fromkeys(part.titles[0] for part in taken)))} "
            f"read. Skipped: {listing([plural(totals, 'total'), *sorted(others)], 30)}.",
        )
        head = [table.row(row)[2:] for row in parts[0].rows if parts[0] not in taken]
        account = (table.row(r) for p in parts if p.has(["accountinformation"]) for r in p.rows)
        head += [cells[2:] for cells in account if squeeze(cells[2]) == "basecurrency"]
        bare = [SubTable(part.titles[2:], part.rows) for part in taken]
        return joined(replace(table, columns=table.columns[2:]), bare, head)

    def lots(self, header: "Header") -> set[int]:
        for index in header.unread:
            if header.words(index) == {"summary", "lot"}:
                texts = header.table.columns[index].texts
                return {row for row, text in enumerate(texts) if squeeze(text) == "lot"}
        return set()


def _statement_cash(table: Table, parts: list[SubTable]) -> list[SubTable]:
    """The closing balance in each currency, or else their sum in the base currency."""
    reports = [part for part in parts if squeeze(part.titles[0]) == "cashreport"]
    rows = [r for part in reports for r in part.rows if squeeze(table.row(r)[2]) == "endingcash"]
    if not rows:
        return []
    own = [row for row in rows if len(table.row(row)[3]) == 3]
    titles = ["Symbol", "Currency", "Quantity"] if own else ["Symbol", "", "Value"]
    return [SubTable([*reports[0].titles[:2], *titles], own or rows)]
