"""Takes each need to the source that data_config names for it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pkgutil import resolve_name

import pandas as pd

from varengine.base.errors import InputError
from varengine.base.progress import Progress, no_progress
from varengine.config.market import MarketConfig
from varengine.config.sources import NAMED_SOURCES, YAHOO, YAHOO_CLASS
from varengine.market.factors import KINDS, Need
from varengine.market.files.price_file import combine
from varengine.market.files.returns import compounded
from varengine.market.series import Catalog
from varengine.market.sources.base import MarketSource
from varengine.market.sources.fallback import first_answers
from varengine.market.sources.file import DataFile
from varengine.market.sources.frame import PriceFrame
from varengine.market.sources.offline import is_offline, no_requests_here

DEFAULT_FILES = ("data_stock.csv", "data_stock.xlsx", "data_stock.txt")
_FREE = {"fx_file": "ecb", "volatility_file": "fred"}


class MarketSources:
    """The sources of one or more runs, which share what they have read or fetched.

    `frame`, with dates down and tickers across, stands in for the configured prices. `refresh`
    ignores what earlier runs have cached. With `offline`, only the cache and files are read.
    """

    def __init__(
        self,
        frame: pd.DataFrame | None = None,
        progress: Progress = no_progress,
        refresh: bool = False,
        offline: bool = False,
    ) -> None:
        if refresh and offline:
            raise InputError("refresh asks every source again, and offline asks none. Keep one.")
        self._frame = None if frame is None else PriceFrame(frame)
        self._progress, self._refresh, self._offline = progress, refresh, offline
        self._sources: dict[str, MarketSource] = {}

    def __getstate__(self) -> dict[str, object]:
        """A cluster's workers do not have this machine's VARENGINE_OFFLINE."""
        return vars(self) | {"_offline": self._offline or is_offline()}

    @property
    def has_frame(self) -> bool:
        return self._frame is not None

    def restricted(self) -> AbstractContextManager[None]:
        """Return a context in which no source makes a request, if these are offline."""
        return no_requests_here() if self._offline else nullcontext()

    def ask(self, name: str, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        """Return the answer of a file, or of a named source, to needs of one kind."""
        source = self._open(name)
        if needs and needs[0].kind not in source.kinds:
            noun = KINDS[needs[0].kind].noun
            raise InputError(f"{config.origin}: {name} has no {noun} series. Name a file instead.")
        with self.restricted():
            return source.answer(needs, config)

    def offline(self, config: MarketConfig) -> bool:
        """Tell whether there are prices to be had without a network."""
        names = config.use_history and _history_files(config)
        return bool(self._frame or (names and all(self._open(name).local for name in names)))

    def prices(self, config: MarketConfig, symbols: Sequence[str]) -> Catalog:
        """Return at least those symbols that the price source has. Returns become indices."""
        if config.holds_returns and not self.offline(config):
            raise InputError(
                f'{config.origin}: history_kind is "returns", which needs a history_file. Name '
                "one, or remove history_kind."
            )
        catalog = self._history(config, [Need("price", symbol) for symbol in symbols])
        return compounded(catalog, config) if config.holds_returns else catalog

    def levels(self, config: MarketConfig, needs: Sequence[Need], key: str, what: str) -> Catalog:
        """Ask the source that data_config names under `key`, or else the price source."""
        if name := getattr(config, key):
            return self.ask(name, needs, config)
        if config.holds_returns:
            raise InputError(
                f"{config.origin}: the book needs {what}, whose levels a file of returns does not "
                f"give. Set {key} to a file of them."
            )
        if not (self._frame or config.use_history):
            if YAHOO not in config.price_sources:
                raise InputError(
                    f"{config.origin}: the book needs {what}, which {config.price_sources[0]} does "
                    f"not have. Set {key} to {_FREE[key]} or a file, or add yahoo to price_sources."
                )
            config = config.model_copy(update={"price_sources": (YAHOO,)})
        return self.prices(config, [need.name for need in needs])

    def amounts(self, config: MarketConfig, file: str) -> Catalog:
        """Return a file's dated amounts of money, which are read as exchange rates are."""
        return self.ask(file, [Need("fx", "")], config)

    def _history(self, config: MarketConfig, needs: Sequence[Need]) -> Catalog:
        if self._frame:
            return self._frame.answer(needs, config)
        if not config.use_history:
            return first_answers(self.ask, config.price_sources, needs, config)
        if isinstance(files := config.history_file, dict):
            return combine({t: self.ask(f, [Need("price", t)], config) for t, f in files.items()})
        if not (names := _history_files(config)):
            raise InputError(
                f"{config.origin}: use_history is 1, but there is no history_file, and no "
                f"{config.folder / DEFAULT_FILES[0]}. Set history_file to a price file, or to "
                '"sample".'
            )
        return combine([self.ask(name, needs, config) for name in names])

    def _open(self, name: str) -> MarketSource:
        if name not in self._sources:
            if name in NAMED_SOURCES or name == YAHOO:
                make = resolve_name(NAMED_SOURCES.get(name, YAHOO_CLASS))
                self._sources[name] = make(progress=self._progress, refresh=self._refresh)
            else:
                self._sources[name] = DataFile(name)
        return self._sources[name]


def _history_files(config: MarketConfig) -> list[str]:
    """Those of history_file, or else the first default file that exists."""
    if isinstance(files := config.history_file, dict):
        return list(files.values())
    if files:
        return [files] if isinstance(files, str) else list(files)
    defaults = (config.folder / name for name in DEFAULT_FILES)
    return [str(path) for path in defaults if path.exists()][:1]
