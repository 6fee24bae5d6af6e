"""What every source of market data does."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from varengine.base.progress import Progress, no_progress
from varengine.config.market import MarketConfig
from varengine.market.factors import Kind, Need
from varengine.market.series import Catalog


@dataclass(kw_only=True)
class MarketSource(ABC):
    """A frame, a file or a publisher, which answers needs with dated series and their origin."""

    kinds: ClassVar[tuple[Kind, ...]] = ("price",)
    """The kinds of need that it can answer."""
    local: ClassVar[bool] = False
    """Whether it is read without a network."""

    progress: Progress = no_progress
    refresh: bool = False
    """Whether to ignore what earlier runs have cached."""

    @abstractmethod
    def answer(self, needs: Sequence[Need], config: MarketConfig) -> Catalog:
        """Return the series for needs of one kind, in the source's own units.

        A series has the name of its need; an exchange rate's is a pair, such as EURUSD=X. A curve
        is a series for each `tenor`, shortest first. What the source lacks is left out, for the
        caller to name. It may give more than was asked; if it has more than it gives, it sets
        `Catalog.advice`. No needs at all ask for the prices that it can list.
        """
