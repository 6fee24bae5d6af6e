"""Schwab's positions, and the statements of thinkorswim and TD Ameritrade, which it owns."""

import re
from collections.abc import Sequence
from math import isnan
from typing import TYPE_CHECKING, ClassVar

from varengine.positions.vendors.vendor import Groups, NumberAt, Vendor
from varengine.tables.words import squeeze

if TYPE_CHECKING:
    from varengine.positions.reader.cells import PositionCells

_SYMBOL = re.compile(r"[$/^.]?[A-Z0-9]{1,7}(?:[./:][A-Z]{1,4})?")
_LEG = re.compile(r"\d+[/ ].* (?:CALL|PUT)", re.IGNORECASE)


class Schwab(Vendor):
    name = "Schwab"
    type_words: ClassVar = {"cash": "cashandmoneymarket cashcashinvestments"}
    trade_headers = "exectime timeplaced poseffect"
    gain_headers = "plopen plytd"
    account_figures = (
        "overallplytd bpadjustment overnightfuturesbp availabledollars netliquidatingvalue "
        "buyingpower stockbuyingpower optionbuyingpower netaccountvalue"
    )
    empty_totals = "futurespositionsmarketvalue"
    option_symbols = (
        r"{root} {m/d/y} {strike} {right}",
        r"{right} [^$]+ (?=\$){strike} EXP (?P<month>\d\d)[/-]{day}[/-]{year}",
        r"{root}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){right}{strike}",
        r"(?:{root} )?(?P<size>\d+){series} {day} {mon} {year}{series} {strike} {right}",
    )

    def has_groups(self, titles: Sequence[str]) -> bool:
        return any(squeeze(title) in ("bpeffect", "mrkchng") for title in titles)

    def groups(self, cells: "PositionCells", number: NumberAt) -> Groups | None:
        """thinkorswim lists shares, by the company's name, and legs under their symbol's row."""
        groups, table = Groups(), cells.table
        if not cells.indices.keys() >= {"ticker", "quantity"}:
            return None
        names = table.columns[cells.indices["ticker"]].texts
        if not self.has_groups(table.head[-1]) and not any(map(_LEG.fullmatch, names)):
            return None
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
