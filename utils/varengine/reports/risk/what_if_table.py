"""The effect of some trades, for the console and the local page."""

from datetime import date

import pandas as pd

from varengine.reports.render.tables import Layout, ReportTable
from varengine.store.record import RunRecord


def what_if_table(record: RunRecord, day: date, found: pd.DataFrame) -> ReportTable:
    layout: Layout = {"model": ("Model", "text")}
    for key, label in (("var", record.var_label), ("es", record.es_label)):
        found = found.assign(**{f"{key}_change": found[f"{key}_after"] - found[key]})
        layout = {
            **layout,
            key: (label, "money"),
            f"{key}_after": ("After", "money"),
            f"{key}_change": ("Change", "change"),
        }
    return ReportTable.of(
        f"{record.book} on {day:%Y-%m-%d}, before and after the trades", found, layout
    )
