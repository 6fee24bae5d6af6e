"""The daily holdings of State Street's SPDR funds.

The headers and the money fund's row are confirmed from the test files of several public importers.
"""

from varengine.positions.reader.layout import Layout, RowRule
from varengine.positions.vendors.vendor import Vendor


class Spdr(Vendor):
    name = "SPDR"
    layouts = (
        Layout(
            headers=("Name", "Ticker", "Identifier", "SEDOL", "Weight", "Shares Held"),
            # The fund that holds its cash has no ticker and no price.
            rows=(
                RowRule(column="Name", matches="(SSI|STATE STREET) .*MONEY MARKET.*", kind="cash"),
            ),
        ),
    )
