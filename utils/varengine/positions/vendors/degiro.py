"""DEGIRO's portfolios, in each of its languages."""

from typing import TYPE_CHECKING, ClassVar

from varengine.market.currency import currency_of_unit
from varengine.positions.vendors.vendor import Vendor

if TYPE_CHECKING:
    from varengine.positions.reader.header import Header


class Degiro(Vendor):
    headers: ClassVar = {
        "price": "closing slotkoers schlusskurs cloture",
        "label": "product produkt produit producto prodotto produto",
    }

    def map_columns(self, header: "Header") -> None:
        """One header may stand over a currency and the amount beside it."""
        places = header.places
        for place, title in enumerate(header.titles[:-1]):
            cells = set(header.texts(place) if title and not header.titles[place + 1] else ())
            if cells and any(header.texts(place + 1)) and all(map(currency_of_unit, cells)):
                if places.get("value") == place and "value" not in header.chosen:
                    other = header.find_again("value", place)
                    places["value"] = place + 1 if other is None else other
                if header.is_open("currency") and place not in places.values():
                    places["currency"] = place
