"""The morning report's section on earlier nights: limits, breaches and restated figures."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from varengine.base.text import listing, plural
from varengine.reports.render.tables import Layout, ReportSheet, ReportTable
from varengine.store.history.tonight import Recollection, Restatement

BREACHES: Layout = {
    "limit": ("Limit", "text"),
    "first": ("First", "date"),
    "last": ("Last", "date"),
    "nights": ("Nights", "count"),
    "peak_use": ("Peak use", "share"),
    "cause": ("Cause", "text"),
    "ended": ("Ended", "date"),
    "note": ("Note", "prose"),
}
_RESTATED: Layout = {
    "date": ("Date", "date"),
    "model": ("Model", "text"),
    "measure": ("Measure", "text"),
    "published": ("Published", "money"),
    "recomputed": ("Recomputed", "money"),
    "difference": ("Difference", "share"),
}
_BLOCKS = "▁▂▃▄▅▆▇█"
_NIGHT_COLUMNS = 5
_MOST_RESTATED = 20


def past_nights_sheet(past: Recollection) -> ReportSheet:
    """Return the section, which has no rows on a first night without a breach."""
    breaches = _dated(pd.DataFrame([asdict(one) for one in past.breaches]))
    restated = _dated(pd.DataFrame(past.restated[:_MOST_RESTATED], columns=Restatement._fields))
    base = restated["published"].where(restated["published"] != 0)
    restated["difference"] = restated["recomputed"] / base - 1
    causes = "Active: from trades. Passive: the night before's holdings would be in breach too."
    count = f"The latest {len(restated)} of {len(past.restated):,}. "
    tables = [
        _use(past),
        ReportTable.of("Breaches", breaches, BREACHES, causes),
        ReportTable.of(
            "Figures that differ from those first published",
            restated,
            _RESTATED,
            f"{count if len(past.restated) > len(restated) else ''}Prices, positions or settings "
            "have changed since. The record keeps what was published.",
        ),
    ]
    return ReportSheet("Earlier nights", tables, "Earlier nights")


def first_screen(past: Recollection) -> list[str]:
    """Return what the summary says of breaches' lives, and of tonight's or last night's figures."""
    lines = [event.text for event in past.events[:3]]
    if more := past.events[3:]:
        lines[-1] += f" Earlier nights lists {len(more):,} more."
    for one in [one for one in past.restated if one.date in past.dates[-2:]][:1]:
        dates = plural(len({other.date for other in past.restated}), "date")
        lines.append(
            f"The {one.measure} of {one.date} under {one.model} was published as "
            f"{one.published:,.2f}, and is recomputed as {one.recomputed:,.2f}. Figures differ on "
            f"{dates}: see Earlier nights."
        )
    return [*lines, *past.remarks]


def _use(past: Recollection) -> ReportTable:
    dates, rows = past.dates, []
    peaks = {name: max(use.values()) for name, use in past.use.items() if use and len(dates) > 1}
    for name in sorted(peaks, key=lambda name: -peaks[name]):
        use = past.use[name]
        trend = _trend([use.get(day) for day in dates])
        rows.append({"limit": name, "trend": trend, "peak": peaks[name], **use})
    layout: Layout = {
        "limit": ("Limit", "text"),
        "trend": (f"Last {plural(len(dates), 'night')}", "text"),
        "peak": ("Peak", "share"),
        **{day: (day, "share") for day in dates[-_NIGHT_COLUMNS:]},
    }
    note = "A bar is a night, and a full one is a breach."
    if past.doubtful:
        note += f" A control failed on {listing(past.doubtful)}."
    return ReportTable.of("Each limit's use over time", pd.DataFrame(rows), layout, note)


def _trend(uses: Sequence[float | None]) -> str:
    """
    >>> _trend([0.1, 0.5, None, 1.0, 1.01])
    '▁▄·▇█'
    """
    top = len(_BLOCKS) - 1
    return "".join(
        "·" if use is None else _BLOCKS[top if use > 1 else min(int(max(use, 0) * top), top - 1)]
        for use in uses
    )


def _dated(frame: pd.DataFrame) -> pd.DataFrame:
    dates = [key for key in ("date", "first", "last", "ended") if key in frame]
    return frame.assign(**{key: pd.to_datetime(frame[key], format="%Y-%m-%d") for key in dates})
