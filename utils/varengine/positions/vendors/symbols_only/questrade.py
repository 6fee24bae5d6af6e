"""Questrade's positions."""

from varengine.positions.vendors.vendor import Vendor


class Questrade(Vendor):
    name = "Questrade"
    option_symbols = (r"{root}{day}{mon}{year}{right}{strike}",)
