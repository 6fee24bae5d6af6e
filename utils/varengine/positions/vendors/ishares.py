"""The holdings of iShares' funds."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from varengine.positions.vendors.vendor import Vendor
from varengine.tables.words import squeeze

if TYPE_CHECKING:
    from varengine.positions.reader.header import Header

_FX_RATES = ("fxrate", "exchangerate", "wechselkurs")


class IShares(Vendor):
    name = "iShares"
    headers: ClassVar = {"type": "anlageklasse"}
    type_words: ClassVar = {"stock": "aktien", "cash": "geldmarkt cashcollateralandmargins"}

    def map_columns(self, header: "Header") -> None:
        """A Currency that is the same at several exchange rates is the fund's."""
        indices = header.indices
        if "currency" not in indices or "currency" in header.chosen:
            return
        rates = [p for p in header.unread if squeeze(header.titles[p]) in _FX_RATES]
        at_home = {bool(re.fullmatch("1([.,]0*)?", t)) for p in rates for t in header.texts(p)}
        if len(header.words(indices["currency"])) == 1 and at_home == {True, False}:
            header.remarks.warn(
                "fund-currency",
                f"{header.titles[indices.pop('currency')]} is the same in "
                f"every row but {header.titles[rates[0]]} is not, so it is the fund's, and is "
                f"not read. Give the currencies of foreign prices in currencies.",
            )

    def base_currency_headers(self, headers: Sequence[str]) -> tuple[str, ...]:
        """Beside a holding's Market Currency, plain Currency is the fund's."""
        return ("currency",) if "marketcurrency" in headers else ()
