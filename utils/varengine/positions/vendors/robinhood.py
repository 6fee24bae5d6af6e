"""Robinhood's statements and screens."""

from varengine.positions.vendors.vendor import Vendor


class Robinhood(Vendor):
    name = "Robinhood"
    trade_headers = "transcode"
    option_symbols = (
        r"{root} {m/d/y} {right} {strike}",
        r"{root} {strike} {right} {m/d/y}",
    )
