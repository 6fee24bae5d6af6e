"""thinkorswim's position statement and account statement, as Schwab and TD Ameritrade write them.

The position statement is confirmed from the samples in several public importers.
"""

import re
from collections.abc import Sequence
from math import isnan
from typing import TYPE_CHECKING

from varengine.positions.reader.layout import Layout, RowRule
from varengine.positions.vendors.vendor import Groups, NumberAt, Vendor

if TYPE_CHECKING:
    from varengine.positions.reader.cells import PositionCells

_SYMBOL = re.compile(r"[$/^.]?[A-Z0-9]{1,7}(?:[./:][A-Z]{1,4})?")
_LEG = re.compile(r"\d+[/ ].* (?:CALL|PUT)", re.IGNORECASE)
_FIGURES = (
    "overall p/l ytd|bp adjustment|overnight futures bp|available dollars|net liquidating value"
    "|(stock |option )?buying power|net account value"
)
"""The rows that sum up the account."""
_POSITIONS = Layout(
    headers=("Instrument", "Qty", "BP Effect|Mrk Chng|P/L Open|P/L Day|Net Liq|Days|Trade Price"),
    rows=(RowRule(column="Instrument", matches=f"({_FIGURES}):?", kind="skip"),),
)
_ACCOUNT = Layout(headers=("Symbol", "Qty"), title="^Account Statement for ")


class Thinkorswim(Vendor):
    name = "thinkorswim"
    layouts = (_POSITIONS, _ACCOUNT)
    option_symbols = (
        r"{root}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){right}{strike}",
        r"(?:{root} )?(?P<size>\d+){series} {day} {mon} {year}{series} {strike} {right}",
    )

    def has_groups(self, titles: Sequence[str]) -> bool:
        return _POSITIONS.fits([titles])

    def groups(self, cells: "PositionCells", number: NumberAt) -> Groups | None:
        """thinkorswim lists shares, by the company's name, and legs under their symbol's row."""
        groups, table = Groups(), cells.table
        if not cells.indices.keys() >= {"ticker", "quantity"}:
            return None
        names = table.columns[cells.indices["ticker"]].texts
        underlier, heading, spot = "", None, 0.0
        for row, name in enumerate(names):
            quantity, price = number("quantity", row), number("price", row)
            # A summary may repeat the number of shares, but has no mark.
            summary = isnan(quantity) or ("price" in cells.indices and not cells.text("price", row))
            symbol, leg = _SYMBOL.fullmatch(name), _LEG.fullmatch(name)
            if symbol and (summary or heading is None):
                underlier, heading, spot = (name, row, 0.0) if summary else ("", None, 0.0)
                continue
            if underlier and leg:
                groups.underliers[row], groups.spots[row] = underlier, spot
            elif heading is not None and name and not isnan(quantity):
                spot = price if price > 0 else 0.0
                if quantity:
                    groups.shares[row] = underlier
                else:
                    groups.headings.add(row)
            else:
                # A leg after a subtotal, or after a row that is not understood, has no underlier.
                underlier = ""
            if heading is not None and underlier:
                groups.headings.add(heading)
            heading = None
        return groups
