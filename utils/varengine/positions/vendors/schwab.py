"""Schwab's positions, of one account or of several.

Confirmed from public copies of multifol-io/financial-variables' schwab.csv, and from importers'
test files with the later headers, such as Qty (Quantity).
"""

import numpy as np

from varengine.positions.reader.amounts import possible_numbers
from varengine.positions.reader.layout import Layout, RowRule, index_of
from varengine.positions.reader.plain import PlainTable, skipping
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.table import Table

_ROWS = (RowRule(column="Symbol", matches="Futures Cash", kind="cash"),)
_OWN = "Qty (Quantity)|Mkt Val (Market Value)|Reinvest Dividends?|Capital Gains?"
_FUTURES = "Futures Positions Market Value"


class Schwab(Vendor):
    name = "Schwab"
    layouts = (
        Layout(headers=("Symbol", "Quantity|Qty"), title="^Positions for ", rows=_ROWS),
        Layout(headers=("Symbol", _OWN), rows=_ROWS),
        Layout(headers=("Symbol", "% Of Account", "Market Value", "Security Type"), rows=_ROWS),
    )
    option_symbols = (
        r"{root} {m/d/y} {strike} {right}",
        r"{right} [^$]+ (?=\$){strike} EXP (?P<month>\d\d)[/-]{day}[/-]{year}",
    )

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """One row stands for futures that are not listed, so it is skipped only if it is 0."""
        empty = [
            name == _FUTURES and not any(any(possible_numbers(text)) for text in table.row(row))
            for row, name in enumerate(table.columns[index_of("Symbol", table.head[-1]) or 0].texts)
        ]
        return skipping(table, np.array(empty, dtype=bool), remarks)
