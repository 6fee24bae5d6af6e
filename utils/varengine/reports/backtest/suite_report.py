"""The workbook and page of a test plan: cases down, models across."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from varengine.base.text import plural
from varengine.base.version import __version__
from varengine.reports.backtest.tables import VERDICTS
from varengine.reports.render.page import write_page
from varengine.reports.render.tables import Kind, Layout, ReportColumn, ReportSheet, ReportTable
from varengine.reports.render.workbook import write_workbook
from varengine.store.record import RunRecord


def _grid(
    title: str, summary: pd.DataFrame, values: Iterable[object], kind: Kind, note: str = ""
) -> ReportTable:
    cases, models = summary["case"].unique().tolist(), summary["model"].dropna().unique().tolist()
    cells = dict(zip(zip(summary["case"], summary["model"], strict=True), values, strict=True))
    errors = set(summary.loc[summary["verdict"] == "error", "case"]) if kind == "status" else set()
    columns = [
        ReportColumn(
            model, kind, ["error" if c in errors else cells.get((c, model)) for c in cases]
        )
        for model in models
    ]
    return ReportTable(title, [ReportColumn("Case", "text", cases), *columns], note)


def verdict_grid(summary: pd.DataFrame) -> ReportTable:
    """Return each verdict of a suite's summary, with cases down and models across."""
    cells = [
        f"{verdict}: {count} / {expected:.0f}"
        for verdict, count, expected in summary[["verdict", "exceptions", "expected"]].to_numpy()
    ]
    return _grid("Verdicts, with exceptions / expected", summary, cells, "status")


def write_suite_report(
    folder: Path,
    plan: str,
    summary: pd.DataFrame,
    records: Mapping[str, RunRecord],
    stems: Mapping[str, str],
    breaches: Iterable[str],
) -> None:
    """Write a suite's workbook and page. `records` and the folder names `stems` are by case."""
    errors = summary.loc[summary["verdict"] == "error", ["case", "reason"]].to_numpy()
    warnings = list(dict.fromkeys(text for one in records.values() for text in one.warnings))
    grids = ReportSheet(
        "Comparison",
        [
            verdict_grid(summary),
            _grid("Rolling windows in the red zone", summary, summary["red_share"], "share"),
            _grid("Rank by quantile score", summary, summary["rank"], "count", "1 is the best."),
        ],
        f"Test plan: {plan}",
        f"{plural(summary['case'].nunique(), 'case')}, each run and backtested",
        warnings,
        alerts=[*(f"{case} could not be run: {reason}" for case, reason in errors), *breaches],
    )
    layout: Layout = {"case": ("Case", "text"), **VERDICTS}
    facts = [
        *(
            (name, f"{one.book}; {one.var_label}; the run is in cases/{stems[name]}")
            for name, one in records.items()
        ),
        *(("Warning", warning) for warning in warnings),
        ("Made with", f"varengine {__version__}"),
    ]
    sheets = [
        grids,
        ReportSheet("Verdicts", [ReportTable.of("Every verdict and its reason", summary, layout)]),
        ReportSheet("Provenance", [ReportTable.of_facts("", facts)], "Provenance"),
    ]
    write_workbook(folder / "suite_report.xlsx", sheets)
    write_page(folder / "report.html", sheets)
