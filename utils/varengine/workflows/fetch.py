"""Fills the cache with all that a run of two configs may ask for."""

from collections.abc import Iterator
from datetime import date

from varengine.base.findings import Finding, distinct
from varengine.config.market import real_curve_name
from varengine.config.sources import NAMED_SOURCES
from varengine.engine.inputs import Inputs, read_inputs
from varengine.market.factors import Need
from varengine.market.history.provenance import Provenance, provenance_of
from varengine.market.quotes.gather import read_need
from varengine.market.quotes.spreads import credit_series
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig


def fetch_all(
    data: DataConfig, params: ParamConfig, source: MarketSources, as_of: date | None = None
) -> tuple[tuple[Provenance, ...], tuple[Finding, ...]]:
    """Ask for every series. Return where each came from, and what was noticed in reading them."""
    inputs = read_inputs(data, params, source, as_of)
    entries, findings = list(inputs.quotes.provenance), list(inputs.quotes.findings)
    read = {factor.need for factor in inputs.quotes.series}
    for need in dict.fromkeys(_possible_needs(inputs)):
        if need not in read:
            series, doubts = read_need(inputs.quotes.conventions.config, need, source)
            entries += provenance_of(series, inputs.last_day)
            findings += doubts
    return tuple(dict.fromkeys(entries)), distinct(findings)


def _possible_needs(inputs: Inputs) -> Iterator[Need]:
    """Published series that no position names, but `durations` or a later trade may ask for."""
    config = inputs.quotes.conventions.config
    for name in (*config.curves, *map(real_curve_name, config.real_curves)):
        if config.curve_entry(name)[1].published:
            yield Need("rate", name)
    if config.spread_file in NAMED_SOURCES:
        named = (bond.spread for bond in config.given_durations.values() if bond.spread)
        for column in (*credit_series(config, inputs.source).values(), *named):
            yield Need("spread", column)
