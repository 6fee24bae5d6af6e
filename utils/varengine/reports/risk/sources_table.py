"""Each series' source, last date and time of fetching."""

from collections.abc import Sequence

import pandas as pd

from varengine.base.text import listing
from varengine.market.factors import KINDS
from varengine.market.history.provenance import Provenance
from varengine.reports.render.tables import Layout, ReportTable

_LAYOUT: Layout = {
    "name": ("Series", "text"),
    "kind": ("Kind", "text"),
    "source": ("Source", "text"),
    "last_date": ("Last date", "date"),
    "fetched": ("Fetched (UTC)", "text"),
}
_MOST_NAMED = 12


def sources_table(entries: Sequence[Provenance], compact: bool = False) -> ReportTable:
    """Lay out a row for each series; if `compact`, for each source, kind and last date."""
    groups: dict[object, list[Provenance]] = {}
    for one in entries:
        groups.setdefault((one.source, one.kind, one.last_date) if compact else one, []).append(one)
    rows = [
        (
            listing([one.name for one in group], _MOST_NAMED),
            KINDS[group[0].kind].risk_class,
            group[0].source,
            group[0].last_date,
            _times(group),
        )
        for group in groups.values()
    ]
    table = pd.DataFrame(rows, columns=list(_LAYOUT))
    layout = {key: head for key, head in _LAYOUT.items() if key != "fetched" or table[key].any()}
    cut = any(len(group) > _MOST_NAMED for group in groups.values())
    note = "A run's manifest.json and workbook name every series." if cut else ""
    return ReportTable.of("Market data", table, layout, note)


def _times(group: Sequence[Provenance]) -> str:
    times = sorted({f"{one.fetched:%Y-%m-%d %H:%M}" for one in group if one.fetched})
    return f"{times[0]} to {times[-1]}" if len(times) > 1 else "".join(times)
