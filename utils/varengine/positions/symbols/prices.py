"""Which of a symbol's spellings the price files have. Yahoo is never asked."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from varengine.base.errors import InputError
from varengine.base.text import listing, name_key
from varengine.instruments.future_specs import delivery_of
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

    def highest(self, name: str) -> float:
        """Return the highest of a symbol's prices, or 0 if the files have none."""
        found = self._catalog.find([name]).values() if self.has(name) else ()
        return max((float(np.nanmax(one.values, initial=0)) for one in found), default=0)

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
        if self.has(symbol):
            return symbol
        name = symbol
        if symbol.startswith(("/", "@")):
            name = symbol[1:].partition(":")[0]
            name = name if name[-1].isdigit() else self._first([f"{name}=F"], symbol)
        alike = self._futures.get(delivery_of(symbol), [])
        return alike[0] if len(alike) == 1 and not self.has(name) else name

    @cached_property
    def _futures(self) -> dict[tuple[str, str] | None, list[str]]:
        found: dict[tuple[str, str] | None, list[str]] = {}
        for series in self._catalog.series:
            if delivery := delivery_of(series.name):
                found.setdefault(delivery, []).append(series.name)
        return found

    def of_number(self, code: str) -> str:
        """A numbered share, whose leading zeros a broker or a spreadsheet may have dropped."""
        if self.has(code):
            return code
        bare = code.lstrip("0")
        # Hong Kong's codes have four digits or five. One of six is Korea's or China's own.
        widths = range(len(code) + 1, 7) if code == bare else range(1, 6 if len(code) < 6 else 0)
        spellings = {bare.zfill(width) for width in widths}
        if len(bare) < 4 and len(code) < 6:
            spellings.add(f"{bare.zfill(4)}.HK")
        found = sorted(filter(self.has, spellings))
        if len(found) > 1:
            raise InputError(
                f"the prices have {listing(found)}, and {code} may be either. Name one."
            )
        return found[0] if found else code
