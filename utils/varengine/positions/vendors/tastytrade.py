"""tastytrade's positions. Its options on stocks have the OCC's symbols."""

from varengine.positions.vendors.vendor import Vendor


class Tastytrade(Vendor):
    name = "tastytrade"
    option_symbols = (r"\.{future} ?[A-Z0-9]+ ?{yymmdd}{right}{strike}",)
