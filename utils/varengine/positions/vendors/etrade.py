"""E*TRADE's portfolio download.

Confirmed from public copies of multifol-io/financial-variables' etrade-PortfolioDownload.csv.
"""

from varengine.positions.reader.layout import Layout, RowRule
from varengine.positions.vendors.morgan_stanley import SWEEP
from varengine.positions.vendors.vendor import Vendor

# Lots stand under their stock, with the day of purchase for a symbol.
_LOT = RowRule(column="Symbol", matches=r"\d\d?[/.]\d\d?[/.]\d{4}|\d{4}-\d\d-\d\d", kind="skip")
_ROWS = (_LOT, SWEEP)


class ETrade(Vendor):
    name = "E*TRADE"
    layouts = (
        Layout(headers=("Symbol", "Price Paid $", "Day's Gain $|Total Gain $"), rows=_ROWS),
        Layout(headers=("Symbol", "Quantity|Qty #"), title="^View Summary - ", rows=_ROWS),
    )
