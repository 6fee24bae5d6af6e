"""Morgan Stanley's holdings download.

The headers and the row of the sweep are confirmed from the tests of several public importers.
"""

from varengine.positions.reader.layout import Layout, RowRule
from varengine.positions.vendors.vendor import Vendor

SWEEP = RowRule(column="Symbol", matches="MSBNK|MSPBNA", kind="cash")
"""Deposits at its two banks, into which E*TRADE's accounts are swept too."""
_ROWS = (SWEEP, RowRule(column="Name", matches=r"BANK DEPOSIT PROGRAM( \|.*)?", kind="cash"))


class MorganStanley(Vendor):
    name = "Morgan Stanley"
    layouts = (Layout(headers=("Symbol", "CUSIP", "Product Type", "Last ($)"), rows=_ROWS),)
