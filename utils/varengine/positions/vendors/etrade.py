"""E*TRADE's portfolio downloads."""

import re
from typing import TYPE_CHECKING

from varengine.positions.vendors.vendor import Vendor

if TYPE_CHECKING:
    from varengine.positions.reader.header import Header

_DAY = re.compile(r"\d\d?/\d\d?/\d{4}")


class ETrade(Vendor):
    name = "E*TRADE"

    def lots(self, header: "Header") -> set[int]:
        """Lots stand under their stock, with the day of purchase for a symbol."""
        if "ticker" not in header.indices:
            return set()
        cells = header.table.columns[header.indices["ticker"]]
        days = set(filter(_DAY.fullmatch, cells.distinct()[0]))
        if not days or cells.texts[0] in days:
            return set()
        return {row for row, text in enumerate(cells.texts) if text in days}
