"""Robinhood's statements and screens."""

from varengine.positions.vendors.vendor import Vendor


class Robinhood(Vendor):
    name = "Robinhood"
    option_symbols = (
        r"{root} {m/d/y} {right} {strike}",
        r"{root} {strike} {right} {m/d/y}",
    )
