"""Files with Bloomberg's tickers."""

from varengine.positions.vendors.vendor import Vendor


class Bloomberg(Vendor):
    name = "Bloomberg"
    option_symbols = (r"{root}(?: US)? {m/d/y} {right}{strike}(?: EQUITY| INDEX)?",)
