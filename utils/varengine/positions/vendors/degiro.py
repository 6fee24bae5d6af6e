"""DEGIRO's portfolio, whose six columns have the same order in each of its languages.

Confirmed in Dutch and English, with the currency in a cell of its own or before the local value,
from the test files of several public importers.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from varengine.market.currency import currency_of_unit
from varengine.positions.reader.plain import PlainTable, cells_of, with_column
from varengine.positions.remarks import Remarks
from varengine.positions.vendors.vendor import Reading, Vendor
from varengine.tables.table import Row, Table

_HEADER = re.compile(
    r"(?i)prod\w+\|(?:\w+ ?/ ?ISIN|Codice)(?:\|[^|]+){3}\|\|?[^|]+ \(?[A-Z]{3}\)?(?:\|.*)?"
)
_CASH = re.compile(r"CASH & CASH FUND\b.*|FLATEX \w+ BANK ?ACCOUNT")
_LOCAL_VALUE = 4


class Degiro(Vendor):
    name = "DEGIRO"

    def recognises(self, head: Sequence[Row]) -> bool:
        return bool(_HEADER.fullmatch("|".join(head[-1])))

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """The header of the local value stands over its currency."""
        keys = ("label", "ticker", "quantity", "price", "currency", "value")
        own = dict(zip(keys, filter(None, table.head[-1]), strict=False))
        if table.head[-1][_LOCAL_VALUE + 1]:
            codes = [text[:3] for text in table.columns[_LOCAL_VALUE].texts]
            cells = cells_of([code if currency_of_unit(code) else "" for code in codes])
            own["currency"] = f"currency from {own['currency']}"
            table = with_column(table, own["currency"], cells)
        rows = zip(table.row_numbers.tolist(), *(c.texts for c in table.columns[:2]), strict=True)
        cash = {number: "cash" for number, name, code in rows if not code and _CASH.fullmatch(name)}
        chosen = {key: title for key, title in own.items() if title not in table.chosen.values()}
        return replace(table, chosen=chosen, kinds=cash)
