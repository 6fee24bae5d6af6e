"""The forecasts that were first published, with the P&L that followed, for a backtest."""

import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from varengine.base.findings import Finding, warning
from varengine.base.text import listing, plural
from varengine.store.history.reading import missing_nights, one_series
from varengine.store.history.series import RunSeries
from varengine.store.record import RunRecord

_NUMBERS = ["var", "es", "var_at_es_level", "pnl"]


def read_published(
    output: Path, number: int | None
) -> tuple[pd.DataFrame, RunRecord, dict[str, Any]]:
    """Return a series in the form of forecasts.csv, its facts, and its last backtest settings.

    A night on which a model published nothing has a blank row, and is no observation.
    """
    with one_series(output, number) as (db, series, warnings):
        db.execute("BEGIN")
        rows = db.execute(
            "SELECT date, model, var, es, var_at_es_level, pnl FROM runs "
            "CROSS JOIN risk ON risk.run = id AND book = '' "
            "LEFT JOIN outcomes USING (series, date) WHERE series = ? AND published",
            (series.id,),
        )
        frame = pd.DataFrame(rows.fetchall(), columns=["date", "model", *_NUMBERS])
        query = "SELECT models, backtest FROM runs WHERE series = ? AND published ORDER BY date"
        runs = db.execute(query, (series.id,)).fetchall()
        described = [json.loads(models) for models, _ in runs]
        missing = missing_nights(db, series.id)
        findings = [
            *_night_findings(db, series, missing),
            *_model_findings(described),
            *(warning("record", text) for text in warnings),
        ]
    models = {name: text for one in described for name, text in one.items()}
    dates = sorted({*frame["date"], *missing})
    grid = pd.MultiIndex.from_product([list(models), dates], names=["model", "date"])
    frame = frame.set_index(["model", "date"]).astype(float).reindex(grid).reset_index()
    record = RunRecord(
        f"{series.label}, as published",
        series.horizon,
        series.var_level,
        series.es_level,
        models,
        series.currency or None,
        tuple(findings),
        series.frequency,
    )
    frame["date"] = pd.to_datetime(frame["date"], format="%Y-%m-%d")
    return frame, record, json.loads(runs[-1][1])


def _night_findings(
    db: sqlite3.Connection, series: RunSeries, missing: list[str]
) -> Iterator[Finding]:
    nights = db.execute(
        "SELECT date, failed, pnl FROM runs LEFT JOIN outcomes USING (series, date) "
        "WHERE series = ? AND published ORDER BY id",
        (series.id,),
    ).fetchall()
    waiting = sorted([*missing, *(night[0] for night in nights)])[-series.horizon :]
    late, newest = [], ""
    for day, _, _ in nights:
        if day < newest:
            late.append(day)
        newest = max(newest, day)
    doubts = {
        "missing-nights": (
            missing,
            "The published VaR is missing for {}. They are not tested, so the verdict is too kind "
            "if they were bad days.",
        ),
        "pnl-not-known": (
            [day for day, _, pnl in nights if pnl is None and day not in waiting],
            "The P&L that followed is missing for {}, since no later run could value those "
            "holdings. They are not tested. Dated snapshots of the positions avoid this.",
        ),
        "published-late": (
            late,
            "The VaR of {} was first computed after that of a later date, so with hindsight.",
        ),
        "published-unsound": (
            [day for day, failed, _ in nights if failed],
            "A control failed on {}. What was published then is tested as it stands.",
        ),
    }
    for code, (days, text) in doubts.items():
        if days:
            shown = f"{plural(len(days), 'night')} ({listing(sorted(days), 5)})"
            yield warning(code, text.format(shown))


def _model_findings(described: list[dict[str, str]]) -> Iterator[Finding]:
    """`described` has each night's models, with their descriptions."""
    for name in dict.fromkeys(name for models in described for name in models):
        texts = [models[name] for models in described if name in models]
        if absent := len(described) - len(texts):
            text = f"Model {name} is missing from {plural(absent, 'night')}, which are not tested."
            yield warning("missing-nights", text)
        if len(set(texts)) > 1:
            forms = "; then ".join(dict.fromkeys(texts))
            yield warning("model-changed", f"Model {name} changed between nights: {forms}.")
