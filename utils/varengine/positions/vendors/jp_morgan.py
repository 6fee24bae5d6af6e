"""The positions download of J.P. Morgan's and Chase's investment accounts.

The headers and the sweep's symbol are confirmed from public importers.
"""

from varengine.positions.reader.layout import Layout, RowRule
from varengine.positions.vendors.vendor import Vendor


class JpMorgan(Vendor):
    name = "J.P. Morgan"
    layouts = (
        Layout(
            headers=("Asset Class", "Asset Strategy", "Ticker", "Quantity"),
            rows=(
                RowRule(column="Ticker", matches="QACDS", kind="cash"),
                RowRule(column="Description", matches="US DOLLAR", kind="cash"),
            ),
        ),
    )
