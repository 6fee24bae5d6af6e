"""A fund's net asset value, from a dated file."""

from datetime import date

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.config.market import MarketConfig
from varengine.market.sources.source import MarketSources
from varengine.tables.words import squeeze, vocabulary

_HEADERS = vocabulary("nav netassetvalue netassets totalnetassets aum equity netliquidation")
_OLDEST_DAYS = 7
"""In calendar days, so that a NAV which is struck weekly gets no warning."""


def read_nav(
    config: MarketConfig, file: str, day: date, source: MarketSources
) -> tuple[float, list[Finding]]:
    """Return a file's last NAV on or before a day, in the base currency, and any warning."""
    catalog = source.amounts(config, file)
    named = [one for one in catalog.series if squeeze(one.name) in _HEADERS]
    if len(found := named or list(catalog.series)) != 1:
        raise InputError(
            f"{catalog.source} has {listing([one.name for one in catalog.series])}. For nav, it "
            "needs dates, and one column of amounts, or just one with a header such as NAV."
        )
    series = found[0]
    known = np.flatnonzero(~np.isnan(series.values) & (series.dates <= np.datetime64(day)))
    since = series.dates[known[-1]].item() if len(known) else date.min
    for _, fault in (one for one in series.faults if since <= one[0] <= day):
        raise InputError(f"{catalog.source}: the NAV {fault}")
    if not len(known):
        raise InputError(f"{catalog.source} has no NAV on or before {day}. Add one, or remove nav.")
    stale = (day - since).days > _OLDEST_DAYS
    old = f"{catalog.source}: the latest NAV is of {since}, and is used for {day}."
    return float(series.values[known[-1]]), [warning("old-nav", old)] if stale else []
