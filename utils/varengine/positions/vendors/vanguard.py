"""Vanguard's account download: the holdings, and under them the trades.

Confirmed from public copies of multifol-io/financial-variables' vanguard.csv.
"""

from varengine.positions.reader.layout import Layout
from varengine.positions.vendors.vendor import Vendor


class Vanguard(Vendor):
    name = "Vanguard"
    layouts = (Layout(headers=("Investment Name", "Symbol", "Shares", "Share Price")),)
    option_symbols = (r"{root} {yymmdd} {right} {strike}",)
