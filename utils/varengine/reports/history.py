"""The record of an output folder, for the console and as JSON."""

import json

import numpy as np
import pandas as pd

from varengine.base.text import listing, plural
from varengine.reports.render.tables import Layout, ReportTable
from varengine.reports.risk.past_nights import BREACHES
from varengine.store.history.reading import History

_RISK: Layout = {
    "date": ("Date", "date"),
    "model": ("Model", "text"),
    "var": ("VaR", "money"),
    "es": ("ES", "money"),
    "use": ("Highest limit use", "share"),
    "run": ("Run", "text"),
    "status": ("Status", "text"),
}


def history_tables(history: History, nights: int) -> list[ReportTable]:
    """Return the whole portfolio's risk on the last `nights` dates, and any breaches."""
    runs, dates = history.runs.set_index("run"), history.runs["date"].unique()
    risk = history.risk
    risk = risk[(risk["book"] == "") & risk["date"].isin(dates[-nights:])]
    status = runs["published"].map({True: "published", False: "re-run"})
    status += ("; failed " + runs["failed"]).where(runs["failed"] != "", "")
    use = history.limits.groupby("run")["use"].max()
    risk = risk.assign(status=risk["run"].map(status), use=use.reindex(risk["run"]).to_numpy())
    layout = {key: one for key, one in _RISK.items() if key != "use" or len(use)}
    notes = []
    if len(dates) > nights:
        notes.append(f"These are the last {nights:,} of {len(dates):,} nights: see --nights.")
    if missing := history.missing:
        notes.append(f"No run is recorded for {plural(len(missing), 'date')}: {listing(missing)}.")
    tables = [
        ReportTable.of(history.title, risk, layout, " ".join(notes)),
        ReportTable.of("Breaches", history.lives, BREACHES),
    ]
    return [table for table in tables if len(table)]


def history_json(history: History) -> str:
    """Return every table as a list of rows, with every digit, and null for a blank."""
    tables = {
        "risk": history.risk,
        "limits": history.limits,
        "breaches": history.lives,
        "controls": history.controls,
        "pnl": history.pnl,
        "runs": history.runs,
    }
    about = {"title": history.title, "missing": history.missing, "warnings": history.warnings}
    return json.dumps({name: _rows(table) for name, table in tables.items()} | about, indent=2)


def _rows(table: pd.DataFrame) -> object:
    dates = table.select_dtypes("datetime").columns
    table = table.assign(**{key: table[key].dt.strftime("%Y-%m-%d") for key in dates})
    known = table.notna() & ~table.isin([np.inf, -np.inf])
    return table.astype(object).where(known, None).to_dict("records")
