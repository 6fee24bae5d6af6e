"""TradeStation's positions."""

import re

from varengine.positions.vendors.vendor import Vendor
from varengine.tables.table import Cells, text_array

_WORDED = re.compile(r"([\d.,]+) (?:long|(short))", re.IGNORECASE)


class TradeStation(Vendor):
    name = "TradeStation"

    def signed_quantities(self, quantities: Cells) -> Cells:
        """100 Short is -100."""
        worded = quantities.numbers is None and any(map(_WORDED.fullmatch, quantities.first(3)))
        return Cells(text_array(list(map(_signed, quantities.texts)))) if worded else quantities


def _signed(text: str) -> str:
    if match := _WORDED.fullmatch(text):
        return f"-{match[1]}" if match[2] else match[1]
    return text
