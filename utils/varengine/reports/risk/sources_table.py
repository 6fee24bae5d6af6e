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
_MOST_NAMED, _MOST_ROWS = 12, 30


def sources_table(entries: Sequence[Provenance], compact: bool = False) -> ReportTable:
    """Lay out a row for each series; if `compact`, for each source, kind and last date."""
    groups = _alike(entries) if compact else [[one] for one in entries]
    rows = [
        (
            listing([one.name for one in group], _MOST_NAMED),
            KINDS[group[0].kind].risk_class,
            group[0].source,
            group[0].last_date,
            _times(group),
        )
        for group in groups[: _MOST_ROWS if compact else None]
    ]
    table = pd.DataFrame(rows, columns=list(_LAYOUT))
    layout = {key: head for key, head in _LAYOUT.items() if key != "fetched" or table[key].any()}
    cut = compact and is_cut(entries)
    note = "manifest.json and the workbook's sheet Sources name every series." if cut else ""
    return ReportTable.of("Market data", table, layout, note)


def is_cut(entries: Sequence[Provenance]) -> bool:
    """Tell whether the compact table leaves some series unnamed."""
    groups = _alike(entries)
    return len(groups) > _MOST_ROWS or any(len(group) > _MOST_NAMED for group in groups)


def _alike(entries: Sequence[Provenance]) -> list[list[Provenance]]:
    """Prices come last, since a file for each ticker could crowd out the rest."""
    groups: dict[object, list[Provenance]] = {}
    for one in entries:
        groups.setdefault((one.source, one.kind, one.last_date), []).append(one)
    return sorted(groups.values(), key=lambda group: (group[0].kind == "price", -len(group)))


def _times(group: Sequence[Provenance]) -> str:
    times = sorted({f"{one.fetched:%Y-%m-%d %H:%M}" for one in group if one.fetched})
    return f"{times[0]} to {times[-1]}" if len(times) > 1 else "".join(times)
