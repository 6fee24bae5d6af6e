"""tastytrade's positions. Its options on stocks have the OCC's symbols.

The headers are confirmed from the test files of public importers.
"""

from varengine.positions.reader.layout import Layout
from varengine.positions.vendors.vendor import Vendor


class Tastytrade(Vendor):
    name = "tastytrade"
    layouts = (Layout(headers=("Symbol", "Type", "Quantity", "Exp Date")),)
    option_symbols = (r"\.{future} ?[A-Z0-9]+ ?{yymmdd}{right}{strike}",)
