"""Avanza's positions, by account or for all accounts together.

The headers are those of the samples in several open-source portfolio trackers.
"""

from varengine.positions.reader.layout import Layout, RowRule
from varengine.positions.vendors.vendor import Vendor


class Avanza(Vendor):
    name = "Avanza"
    layouts = (
        Layout(
            headers=("Kortnamn", "Volym"),
            columns={
                "ticker": "Kortnamn",
                "label": "Namn",
                "quantity": "Volym",
                "value": "Marknadsvärde",
                "currency": "Valuta",
                "type": "Typ",
            },
            rows=(
                RowRule(
                    column="Typ",
                    matches="STOCK|FUND|EXCHANGE_TRADED_FUND|CERTIFICATE",
                    kind="stock",
                ),
            ),
        ),
    )
