"""Which of a symbol's spellings the price files have. Yahoo is never asked."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from varengine.base.errors import InputError
from varengine.base.text import name_key
from varengine.market.series import Catalog
from varengine.market.sources.source import MarketSources
from varengine.positions.data_config import DataConfig

_CLASSES = {"BRKA": "BRK.A", "BRKB": "BRK.B", "BFA": "BF.A", "BFB": "BF.B"}
"""Option roots have no dot."""


class PriceNames:
    """Spells an underlier as the price files do."""

    def __init__(self, config: DataConfig) -> None:
        self.config = config

    @cached_property
    def _catalog(self) -> Catalog:
        # What is wrong with the files is reported when the run reads them.
        with suppress(InputError):
            if self.config.use_history:
                return MarketSources().prices(self.config, [])
        return Catalog("", ())

    @cached_property
    def _known(self) -> set[str]:
        return {name_key(series.name) for series in self._catalog.series}

    def without_currency(self, tickers: Sequence[str]) -> list[str]:
        """Return those tickers that the files have, but state no currency for."""
        found = self._catalog.find(tickers, lone=True)
        return [ticker for ticker, one in found.items() if not one.currency]

    def has(self, name: str) -> bool:
        return name_key(name) in self._known

    def _first(self, names: Sequence[str], default: str) -> str:
        return next(filter(self.has, names), default)

    def of_index(self, names: Sequence[str]) -> str:
        spellings = [mark + name for name in names for mark in ("", "^", "$", ".")]
        return self._first(spellings, names[0])

    def of_share(self, root: str) -> str:
        name = re.sub("[/ -]", ".", _CLASSES.get(root, root))
        if "." not in name:
            return name
        spellings = [name.replace(".", mark) for mark in (".", "-", "/", " ", "")]
        return self._first(spellings, name)

    def of_future(self, symbol: str) -> str:
        """Never the bare root: ES and CL are shares too."""
        if not symbol.startswith(("/", "@")):
            return symbol
        name = symbol[1:].partition(":")[0]
        if not name[-1].isdigit():
            return self._first([symbol, f"{name}=F"], symbol)
        return self._first([symbol], name)
