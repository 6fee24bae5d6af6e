"""The settings for the market data, other than prices, that comes with an export."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from varengine.base.errors import InputError
from varengine.base.findings import Finding, note
from varengine.config.curves import PUBLISHED_CURVES, curve_publishers
from varengine.config.market import MarketConfig
from varengine.config.sources import NAMED_SOURCES, SAMPLE
from varengine.market.factors import BY_COLUMN, Need
from varengine.market.sources.source import MarketSources

_PAR_CURRENCIES = ("USD", "JPY")
"""Their treasuries publish par yields, where most central banks publish zero rates."""
_SP500 = ("SPX", "SPXW", "XSP", "SPY", "GSPC", "SP500")


def absolute(name: str) -> str:
    """Return a file's whole path, or a source's name as it is."""
    return name.lower() if _is_source(name) else str(Path(name).expanduser().absolute())


def _is_source(name: str) -> bool:
    return name.lower() == SAMPLE or (name.lower() in NAMED_SOURCES and not Path(name).is_file())


@dataclass(frozen=True)
class MarketFiles:
    """The files or publishers of market data other than prices. Curves are by their currency."""

    curves: Mapping[str, str] = field(default_factory=dict)
    real_curves: Mapping[str, str] = field(default_factory=dict)
    spread_file: str | None = None
    fx_file: str | None = None
    volatility_file: str | None = None

    @property
    def has_curve_files(self) -> bool:
        """Whether any curve is the user's own file."""
        return not all(map(_is_source, [*self.curves.values(), *self.real_curves.values()]))

    def settings(self, source: MarketSources) -> tuple[dict[str, Any], list[Finding]]:
        """Return the keys of data_config that name the files, and a note on each curve's kind."""
        data, notes = dict[str, Any](), []
        for key, curves in (("curves", self.curves), ("real_curves", self.real_curves)):
            for code, name in curves.items():
                if _is_source(name):
                    data.setdefault(key, {})[code] = _publisher(code, name.lower())
                    continue
                kind, why = _curve_kind(code, absolute(name), source)
                data.setdefault(key, {})[code] = {"file": absolute(name), "kind": kind}
                text = f"{Path(name).name} is read as {kind} yields, {why}. See {key}.{code}.kind."
                notes.append(note("curve-kind-chosen", text))
        for key in ("spread_file", "fx_file", "volatility_file"):
            if name := getattr(self, key):
                data[key] = absolute(name)
        return data, notes


def _publisher(code: str, name: str) -> str:
    if name not in PUBLISHED_CURVES or PUBLISHED_CURVES[name].currency != code:
        raise InputError(f"{name} has no curve for {code}. Name a file, or {curve_publishers()}.")
    return name


def _curve_kind(code: str, file: str, source: MarketSources) -> tuple[str, str]:
    kind, why = "par" if code in _PAR_CURRENCIES else "zero", f"as is usual for {code}"
    words = set(re.split(r"[^a-z]+", Path(file).name.lower().replace("spot", "zero")))
    if len(named := words & {"par", "zero"}) == 1:
        kind, why = named.pop(), "by its name"
    config = MarketConfig.load({"curves": {code: {"file": file, "kind": kind}}})
    catalog = source.ask(file, [Need("rate", code)], config)
    if any(one.code == "curve-kind" for one in catalog.findings):
        return "zero" if kind == "par" else "par", "by its headers"
    return kind, why


def volatility_columns(
    config: MarketConfig, underliers: Sequence[str], source: MarketSources
) -> dict[str, str]:
    """Return `volatilities`: an underlier's own column, or else VIX for its moves."""
    if not (config.volatility_file and underliers):
        return {}
    if config.volatility_file == "fred":
        return {t if t.upper().lstrip("^$.") in _SP500 else "*": "VIX" for t in underliers}
    needs = [Need("vol", name, BY_COLUMN) for name in (*underliers, "VIX")]
    catalog = source.ask(config.volatility_file, needs, config)
    columns = {ticker: one.name for ticker, one in catalog.find(underliers).items()}
    if catalog.find(["VIX"]):
        for ticker in (ticker for ticker in underliers if ticker not in columns):
            columns[ticker if ticker.upper().lstrip("^$.") in _SP500 else "*"] = "VIX"
    return columns
