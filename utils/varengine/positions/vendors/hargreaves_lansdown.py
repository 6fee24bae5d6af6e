"""Hargreaves Lansdown's account summaries.

The layout, with and without Code, is that of the samples in several open-source importers' tests.
"""

import numpy as np

from varengine.positions.reader.layout import Layout, index_of
from varengine.positions.reader.plain import PlainTable, cells_of, skipping, with_column
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.table import Table

_NAME = "Stock|Stock name"


class HargreavesLansdown(Vendor):
    name = "Hargreaves Lansdown"
    layouts = (
        Layout(
            headers=(_NAME, "Units held", "Price (pence)"),
            columns={"ticker": f"Code|Sedol|{_NAME}", "label": _NAME, "quantity": "Units held"},
        ),
    )

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """Prices are in pence, but those of a foreign share (a CDI) have been converted."""
        titles = table.head[-1]
        names, units = (
            table.columns[index_of(h, titles) or 0].texts for h in (_NAME, "Units held")
        )
        if index_of("Currency", titles) is None and "currency" not in table.chosen:
            foreign = ["(CDI)" in name for name in names]
            codes = cells_of(["" if abroad else "GBp" for abroad in foreign])
            table = with_column(table, "Currency", codes)
            remarks.note(
                "prices-in-pence",
                "the price history is taken to be in pence, as the file's prices are. If it is "
                'not, set positions_columns to {"currency": null}, and name each in currencies.',
            )
            if any(foreign):
                remarks.warn(
                    "converted-prices",
                    "it does not say which currency its foreign shares (CDI) trade in. Unless "
                    "their prices state it, name it in currencies.",
                )
        # The totals, and the small print under them.
        other = [
            not held and (name in ("", "Total", "Totals") or name == table.columns[0].texts[row])
            for row, (name, held) in enumerate(zip(names, units, strict=True))
        ]
        return skipping(table, np.array(other, dtype=bool), remarks)
