"""The holdings of iShares' funds of shares, from its American, British and German sites.

The English and German headers are confirmed from the test files of several public importers.
"""

import re
from dataclasses import replace

from varengine.positions.reader.columns import find_columns
from varengine.positions.reader.layout import Layout, index_of
from varengine.positions.reader.plain import PlainTable
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.numbers import is_missing
from varengine.tables.table import Table

_TICKER = "Ticker|Issuer Ticker|Emittententicker"
_FX_RATE = "FX Rate|Exchange Rate|Wechselkurs"
_OWN = f"Notional Value|Nominalwert|Market Currency|Marktwährung|{_FX_RATE}"


class IShares(Vendor):
    name = "iShares"
    layouts = (
        Layout(headers=(_TICKER, "Name", "Asset Class|Anlageklasse", "Weight|Gewichtung", _OWN)),
        Layout(headers=(_TICKER,), title="^(Fund Holdings as of|Fondsposition per)"),
    )

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """A Currency that is the same at several exchange rates is the fund's."""
        titles = table.head[-1]
        currency, rate = find_columns(titles, {}).get("currency"), index_of(_FX_RATE, titles)
        if currency is None or rate is None or "currency" in table.chosen:
            return table
        codes, rates = (
            {t for t in table.columns[i].texts if t != titles[i] and not is_missing(t)}
            for i in (currency, rate)
        )
        if len(codes) != 1 or len({bool(re.fullmatch("1([.,]0*)?", t)) for t in rates}) < 2:
            return table
        remarks.warn(
            "fund-currency",
            f"{titles[currency]} is the same in every row but {titles[rate]} is not, so it is the "
            "fund's, and is not read. Give the currencies of foreign prices in currencies.",
        )
        return replace(table, chosen={"currency": None})
