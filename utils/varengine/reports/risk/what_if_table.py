"""The effect of some trades, for the console and the local page."""

from datetime import date

import pandas as pd

from varengine.reports.render.tables import Kind, ReportTable
from varengine.store.record import RunRecord


def what_if_table(record: RunRecord, day: date, found: pd.DataFrame) -> ReportTable:
    """Lay out the result of `Run.what_if`, with the change in each measure."""
    layout: dict[str, tuple[str, Kind]] = {"model": ("Model", "text")}
    for key, label in (("var", record.var_label), ("es", record.es_label)):
        found = found.assign(**{f"{key}_change": found[f"{key}_after"] - found[key]})
        layout[key] = (label, "money")
        layout[f"{key}_after"] = ("After", "money")
        layout[f"{key}_change"] = ("Change", "change")
    title = f"{record.book} on {day:%Y-%m-%d}, before and after the trades"
    return ReportTable.of(title, found, layout, record.covers)
