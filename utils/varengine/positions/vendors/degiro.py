"""DEGIRO's portfolios, in each of its languages."""

from typing import TYPE_CHECKING, ClassVar

from varengine.market.currency import currency_of_unit
from varengine.positions.vendors.vendor import Vendor

if TYPE_CHECKING:
    from varengine.positions.reader.header import Header


class Degiro(Vendor):
    name = "DEGIRO"
    headers: ClassVar = {
        "price": "closing slotkoers schlusskurs cloture",
        "label": "product produkt produit producto prodotto produto",
    }

    def map_columns(self, header: "Header") -> None:
        """One header may stand over a currency and the amount beside it."""
        indices = header.indices
        for index, title in enumerate(header.titles[:-1]):
            cells = set(header.texts(index) if title and not header.titles[index + 1] else ())
            if cells and any(header.texts(index + 1)) and all(map(currency_of_unit, cells)):
                if indices.get("value") == index and "value" not in header.chosen:
                    other = header.find_again("value", index)
                    indices["value"] = index + 1 if other is None else other
                if header.is_open("currency") and index not in indices.values():
                    indices["currency"] = index
