"""Fidelity's positions and statements."""

from typing import TYPE_CHECKING

from varengine.positions.vendors.vendor import Vendor
from varengine.tables.numbers import dissect

if TYPE_CHECKING:
    from varengine.positions.reader.cells import PositionCells


class Fidelity(Vendor):
    name = "Fidelity"
    cash_names = ("pending activity",)
    trade_headers = "rundate"
    money_symbols = (r"\w+\*\*",)  # Two stars mark the account's core position.
    # thinkorswim and TradeStation share the first, and E*TRADE the second.
    option_symbols = (
        r"-?{root} ?{yymmdd}{right}{strike}",
        r"{root} {mon} {day},? {year} {strike} {right}",
        r"{right} \({root}\) .*\b{mon} {day} {year} {strike} \(100 SHS\)",
    )

    def stray_cash(self, cells: "PositionCells", row: int) -> float | None:
        """Fidelity has put the amount of Pending Activity in a column of price changes."""
        name, texts = cells.text("ticker", row), cells.table.row(row)
        found = [(index, n) for index, n in enumerate(map(dissect, texts)) if n and n.unit == "$"]
        simple = not cells.indices.keys() & {"currency", "date"}
        if len(found) != 1 or not simple:
            return None
        [(index, number)] = found
        if "." not in number.marks or cells.config.base_currency not in (None, "USD"):
            return None
        cells.remarks.warn(
            "stray-amount",
            f"{name} has no value, so its one amount, {texts[index]} under "
            f"{cells.header.titles[index]}, is taken as cash.",
        )
        return number.value(".")
