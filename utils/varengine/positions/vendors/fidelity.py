"""Fidelity's positions download, and the CSV file of its monthly statement.

The download is confirmed from public copies of multifol-io/financial-variables' sample, and the
statement from the importer and guide of OpenSteuerAuszug.
"""

from dataclasses import replace

import numpy as np

from varengine.positions.reader.layout import Layout, RowRule, index_of
from varengine.positions.reader.plain import PlainTable, cells_of, skipping, values_of
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.numbers import dissect, is_missing
from varengine.tables.table import Table
from varengine.tables.words import squeeze

_POSITIONS = Layout(
    headers=(
        "Symbol",
        "Current Value",
        "Account Number|Account Name/Number|Last Price Change|Percent Of Account|Cost Basis Total"
        "|Today's Gain/Loss Dollar|Total Gain/Loss Dollar",
    ),
    # Two stars mark the account's core position.
    rows=(
        RowRule(column="Symbol", matches=r"\w+\*\*|FCASH|Pending Activity", kind="cash"),
        RowRule(column="Description", matches="FDIC.INSURED DEPOSIT .+", kind="cash"),
    ),
)
_STATEMENT = Layout(
    headers=("Symbol/CUSIP", "Quantity", "Beginning Value", "Ending Value"),
    columns={"ticker": "Symbol/CUSIP", "value": "Ending Value"},
    rows=(RowRule(column="Symbol/CUSIP", matches="Subtotal of .*", kind="skip"),),
)


class Fidelity(Vendor):
    name = "Fidelity"
    layouts = (_POSITIONS, _STATEMENT)
    # thinkorswim and TradeStation share the first, and E*TRADE the second.
    option_symbols = (
        r"-?{root} ?{yymmdd}{right}{strike}",
        r"{root} {mon} {day},? {year} {strike} {right}",
        r"{right} \({root}\) .*\b{mon} {day} {year} {strike} \(100 SHS\)",
    )

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        read = _of_statement if _STATEMENT.fits(table.head) else _with_pending_amounts
        return read(table, remarks)


def _of_statement(table: PlainTable, remarks: Remarks) -> PlainTable:
    """Each section starts with a line for the account's number, and one for its own name."""
    alone = np.zeros(len(table.row_numbers), dtype=bool)
    section, cash, shorts = "", {}, set()
    for row, number in enumerate(table.row_numbers.tolist()):
        first, *others = table.row(row)
        if first and not any(others):
            alone[row], section = True, squeeze(first)
        elif first.startswith("Subtotal of "):
            section = ""
        elif section == "coreaccount":
            cash[number] = "cash"
        elif section == "shortpositions":
            shorts.add(number)
    return skipping(replace(table, kinds=cash, shorts=shorts), alone, remarks)


def _with_pending_amounts(table: PlainTable, remarks: Remarks) -> PlainTable:
    """The amount of Pending Activity may stand in a column of price changes."""
    titles, columns = table.head[-1], list(table.columns)
    symbol, value = (index_of(header, titles) or 0 for header in ("Symbol", "Current Value"))
    for row, name in enumerate(columns[symbol].texts):
        if squeeze(name) != "pendingactivity" or not is_missing(columns[value].texts[row]):
            continue
        texts = table.row(row)
        amounts = [
            i for i, number in enumerate(map(dissect, texts)) if number and number.unit == "$"
        ]
        if len(amounts) == 1:
            values = values_of(columns[value])
            values[row] = texts[amounts[0]]
            columns[value] = cells_of(values)
            remarks.warn(
                "stray-amount",
                f"{name} has no value, so its one amount, {values[row]} under "
                f"{titles[amounts[0]]}, is taken as cash.",
            )
    return replace(table, columns=columns)
