"""Two configs in the making."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from varengine.base.findings import Finding, warning
from varengine.base.text import listing, percent
from varengine.market.series import Catalog
from varengine.market.sources.source import MarketSources
from varengine.methods.spec import DEFAULT_WINDOW
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import Portfolio, load_portfolio
from varengine.workflows.onboarding import publishers, rows
from varengine.workflows.onboarding.account import LeftOut, Proposal

STAND_IN_VOLATILITY = 0.3
"""Typical of a single stock. The user is told wherever it is used."""
FEW = 0.05
"""Up to this share of its value, rows are left out so that a book runs from the user's files."""
NO_PRICES = Catalog("", ())
FEWEST_SOUND_WINDOW = 250
"""A year, the shortest window that the Basel rules allow."""


@dataclass
class Draft:
    """The settings so far, and what has been learnt on the way."""

    data: dict[str, Any]
    source: MarketSources = field(default_factory=MarketSources)
    window: int = DEFAULT_WINDOW
    start: date | None = None
    findings: list[Finding] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    covers: str = ""
    controls: list[str] = field(default_factory=list)
    identified: list[str] = field(default_factory=list)
    runs: bool = True
    announce: Callable[[str], None] | None = None
    _announced: set[str] = field(default_factory=set)

    def about_to_ask(self, hosts: Iterable[str]) -> None:
        """Tell the user of these lines of `publishers.hosts`, each once, before any request."""
        for line in hosts:
            if self.announce and line not in self._announced:
                self._announced.add(line)
                self.announce(line)

    @property
    def config(self) -> DataConfig:
        return DataConfig.load(self.data)

    @property
    def params(self) -> dict[str, Any]:
        start = {"start": str(self.start)} if self.start else {}
        return {
            "risk_config": {"horizon": 1, **start, "var_percentile": 0.99, "es_percentile": 0.975},
            "models": [{"method": "adaptive", "window": self.window}],
        }

    def read(self) -> Portfolio:
        """Even before its options have volatilities."""
        lenient = {"option_config": {"implied_vol": STAND_IN_VOLATILITY}}
        return load_portfolio(DataConfig.load(self.data | lenient))

    def say_unanswered(self, failure: str) -> None:
        text = (
            f"{failure}. It stays in data_config, but the book could not be tried, and a run exits "
            "with 3 until it answers. Then: varengine check"
        )
        self.findings.append(warning("publisher-unreachable", text))

    def give_volatilities(self, vols: dict[str, float | None]) -> None:
        if not vols:
            return
        given = {ticker: vol or STAND_IN_VOLATILITY for ticker, vol in vols.items()}
        self.data["option_config"] = {"implied_vols": given}
        if measured := [f"{ticker} {vol:.1%}" for ticker, vol in vols.items() if vol]:
            self.findings.append(
                warning(
                    "recent-volatility",
                    "Options with no mark take their underlier's recent volatility: "
                    f"{listing(measured)}. Implied volatility is usually higher. Put the market's "
                    f"in option_config.implied_vols, or export the marks.",
                )
            )
        if guessed := listing([ticker for ticker, vol in vols.items() if not vol]):
            self.findings.append(
                warning(
                    "guessed-volatility",
                    f"The options on {guessed} have no mark, and no recent volatility could be "
                    f"measured. {percent(STAND_IN_VOLATILITY)} stands in, and is only a guess.",
                )
            )
            self.needed.append(f"Set the volatility of {guessed} in option_config.implied_vols.")

    def _read_as(self, portfolio: Portfolio) -> str:
        vendor = portfolio.export and portfolio.export.vendor
        if not vendor:
            return "Read as a plain table: no vendor was recognised."
        if any(layout.name == vendor for layout in self.config.layouts):
            return f"Read by the layout '{vendor}'."
        return f"Recognised as a file of {vendor}."

    def result(
        self,
        portfolio: Portfolio,
        runs: bool,
        valued: tuple[pd.DataFrame, date, Sequence[Finding]] | None = None,
    ) -> Proposal:
        if valued:
            book, day, found = valued
        else:
            book, day = rows.as_stated(portfolio, self.data.get("base_currency")), None
            found = portfolio.findings
        doubts = [one for one in found if not one.is_note]
        assumed = tuple(one for one in self.findings if not one.is_note)
        said = [one for one in (*found, *self.findings) if one.is_note]
        return Proposal(
            data_config=self.data,
            param_config=self.params,
            book=book[["position", "type", "quantity", "value"]],
            valued_on=day,
            findings=(*doubts[:1], *assumed, *doubts[1:], *said),
            left_out=tuple(self.left_out),
            needed=tuple(self.needed),
            runs=runs,
            assumed=assumed,
            covers=self.covers,
            controls=tuple(self.controls),
            hosts=publishers.hosts(self.data),
            identified=tuple(self.identified),
            read_as=self._read_as(portfolio),
        )
