"""Vanguard's account downloads."""

from typing import ClassVar

from varengine.positions.vendors.vendor import Vendor


class Vanguard(Vendor):
    name = "Vanguard"
    headers: ClassVar = {"price": "shareprice"}
    option_symbols = (r"{root} {yymmdd} {right} {strike}",)
