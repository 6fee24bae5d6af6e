"""Yahoo Finance's portfolios, which have a row for each lot, trade or watched symbol.

The headers, Transaction Type and the rows of cash are those of the samples in several open-source
importers' tests.
"""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from varengine.base.errors import InputError
from varengine.base.text import listing, shorten
from varengine.positions.reader.layout import Layout, RowRule, index_of
from varengine.positions.reader.plain import PlainTable, skipping
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.dates import read_dates
from varengine.tables.numbers import NumberReader, is_missing
from varengine.tables.table import Table, head_rows
from varengine.tables.words import squeeze

_SIGNS = {"": 1, "buy": 1, "cover": 1, "buytocover": 1, "sell": -1, "short": -1, "sellshort": -1}
_OPTION = re.compile(r"[A-Z]+\d{6}[CP]\d{8}")


class YahooPortfolio(Vendor):
    name = "Yahoo Finance"
    layouts = (
        Layout(
            headers=("Symbol", "Current Price", "Date", "Trade Date", "Purchase Price", "Quantity"),
            # Date is that of each symbol's last quote.
            columns={"price": "Current Price", "date": None},
            rows=(RowRule(column="Symbol", matches=r"\$\$CASH", kind="cash"),),
        ),
    )

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """Skip what is only watched, and the ledger of cash, and count sales against purchases."""
        pairs = zip(_texts(table, "Symbol"), _texts(table, "Quantity"), strict=True)
        idle = [is_missing(size) or symbol.startswith("$$CASH_TX") for symbol, size in pairs]
        table = skipping(table, np.array(idle, dtype=bool), remarks)
        if not len(table.row_numbers):
            raise InputError(
                f"{table.source}: no row has a Quantity, so it is only a watch list. Add the lots."
            )
        if options := list(filter(_OPTION.fullmatch, _texts(table, "Symbol"))):
            remarks.warn(
                "option-quantity",
                f"the Quantity of {listing(options, 5)} is read as contracts. If you entered "
                "shares, divide it by 100.",
            )
        if (index := index_of("Transaction Type", table.head[-1])) is not None:
            table = _netted(table, index, reading, remarks)
        return _dated(table, reading)


def _texts(table: Table, header: str) -> list[str]:
    return table.columns[index_of(header, table.head[-1]) or 0].texts


def _netted(table: PlainTable, index: int, reading: Reading, remarks: Remarks) -> PlainTable:
    cells = table.columns[index_of("Quantity", table.head[-1]) or 0]
    sizes = NumberReader(table, reading.decimal).read(cells).values.tolist()
    symbols, numbers = _texts(table, "Symbol"), table.row_numbers.tolist()
    net: dict[str, float] = defaultdict(float)
    sales, shorted = set(), set()
    for number, symbol, action, size in zip(
        numbers, symbols, table.columns[index].texts, sizes, strict=True
    ):
        if (word := squeeze(action)) not in _SIGNS:
            raise InputError(
                f"{table.source}: row {number}: the Transaction Type is {shorten(action)}, but "
                "must be BUY, SELL, SHORT or COVER. Correct it, or remove the row."
            )
        net[symbol] += size if _SIGNS[word] > 0 else -abs(size)
        if _SIGNS[word] < 0:
            sales.add(number)
        if "short" in word or (size < 0 and word != "sell"):
            shorted.add(symbol)
    if oversold := [name for name, size in net.items() if size < -1e-6 and name not in shorted]:
        remarks.warn(
            "oversold",
            f"more of {listing(oversold, 5)} was sold than bought, so it is held short. If a "
            "purchase or a split is missing, add it.",
        )
    # Under its own header, the column would mark the file as a list of trades.
    titles = ["" if column == index else title for column, title in enumerate(table.head[-1])]
    table = replace(table, head=[*table.head[:-1], titles], shorts=sales)
    return skipping(table, np.array([abs(net[symbol]) < 1e-6 for symbol in symbols]), remarks)


def _dated(table: PlainTable, reading: Reading) -> PlainTable:
    """The latest quote dates the export."""
    index = index_of("Date", table.head[-1]) or 0
    with suppress(InputError, ValueError):
        dates = read_dates(table, index, reading.date_order)
        row = int(np.argmax(dates.values.view(np.int64)))
        day = table.columns[index].texts[row] if dates.doubt else str(dates.values[row])
        return replace(table, head=head_rows([[f"As of {day}"], *table.head], len(table.columns)))
    return table
