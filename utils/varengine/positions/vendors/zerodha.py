"""Zerodha's holdings: from Kite's web page, from its API, and Console's statement.

The API's fields are those of holdings.json in zerodha/kiteconnect-mocks on GitHub. The other two
layouts are those of the samples in several open-source importers' tests.
"""

import re
from contextlib import suppress

from varengine.base.errors import InputError
from varengine.base.text import listing
from varengine.positions.reader.layout import ComputedColumn, Layout, index_of
from varengine.positions.reader.plain import PlainTable, cells_of, with_column
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.reader import read_table
from varengine.tables.table import Table

_FINANCED = "mtf.quantity"
_WEB = Layout(
    headers=("Instrument", "Qty.", "Avg. cost", "LTP"),
    columns={"ticker": "Instrument", "quantity": "Qty.", "price": "LTP", "value": "Cur. val"},
)
_API = Layout(
    headers=("tradingsymbol|symbol", "quantity", "t1_quantity|collateral_quantity"),
    columns={
        # Free, not yet settled, pledged, and bought on margin.
        "quantity": ComputedColumn(
            sum=("quantity", "t1_quantity", "collateral_quantity", _FINANCED)
        ),
        "price": "last_price",
    },
)
_CONSOLE = Layout(
    headers=("Symbol", "Quantity Available", "Previous Closing Price|Quantity Pledged (Margin)"),
    columns={
        # Quantity Long Term is a part of these.
        "quantity": ComputedColumn(
            sum=(
                "Quantity Available",
                "Quantity Discrepant",
                "Quantity Pledged (Margin)",
                "Quantity Pledged (Loan)",
            )
        ),
        "price": "Previous Closing Price",
        "type": None,
    },
)


class Zerodha(Vendor):
    name = "Zerodha"
    layouts = (_WEB, _API, _CONSOLE)

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """All is in rupees. Saying so keeps INFY from being priced as the New York listing."""
        titles = table.head[-1]
        if table.form.endswith("sheet Equity"):
            _warn_of_funds(reading, remarks)
        if (index := index_of("Quantity Discrepant", titles)) is not None:
            symbols = table.columns[index_of("Symbol", titles) or 0].texts
            pairs = zip(symbols, table.columns[index].texts, strict=True)
            if doubtful := [symbol for symbol, text in pairs if re.search("[1-9]", text)]:
                remarks.warn(
                    "discrepant-quantity",
                    f"the Quantity Discrepant of {listing(doubtful, 5)} is counted as held, "
                    "besides the rest. Check the total against Kite.",
                )
        if (index := index_of("mtf", titles)) is not None:
            # The API's nested record, written out in one cell.
            texts = table.columns[index].texts
            found = (re.search(r"""["']quantity["']: ?(\d+)""", text) for text in texts)
            table = with_column(table, _FINANCED, cells_of([m and float(m[1]) for m in found]))
        if index_of("Currency", titles) is None:
            rupees = ["INR" if any(table.row(r)[1:]) else "" for r in range(len(table.row_numbers))]
            table = with_column(table, "Currency", cells_of(rupees))
        return table


def _warn_of_funds(reading: Reading, remarks: Remarks) -> None:
    """Console's workbook has a sheet of shares, one of funds, and one of both."""
    with suppress(InputError):
        funds = read_table(
            reading.path,
            lambda rows: next((i + 1 for i, row in enumerate(rows[:-1]) if "Symbol" in row), None),
            "funds",
            "Mutual Funds",
        )
        if any(funds.lines(1)):
            remarks.warn(
                "sheet-skipped",
                "its sheet Mutual Funds is not read. To hold those too, set positions_sheet to "
                "Combined.",
            )
