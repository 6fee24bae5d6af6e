"""The sheet and figures of the return diagnostics."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from varengine.analysis.diagnostics import Returns
from varengine.base.text import file_names
from varengine.reports.render.tables import ReportTable
from varengine.store.record import RunRecord


def diagnostics_table(findings: pd.DataFrame) -> ReportTable:
    return ReportTable.of(
        "Do the returns behave as the models assume?",
        findings,
        {
            "series": ("Series", "text"),
            "test": ("Test", "text"),
            "statistic": ("Statistic", "auto"),
            "p_value": ("p-value", "p"),
            "sentence": ("At 5% significance", "prose"),
        },
    )


def draw_diagnostics(
    folder: Path, record: RunRecord, series: Sequence[Returns], lags: int
) -> list[Path]:
    """Returns the portfolio's figures, which come first."""
    from varengine.reports.render.charts import save_figure
    from varengine.reports.risk.diagnostic_figures import diagnostic_figures

    stems, shown = file_names(returns.name for returns in series), []
    for returns in series:
        for kind, figure in diagnostic_figures(record, returns, lags) if returns.varies else ():
            path = folder / "figures" / f"diagnostics_{stems[returns.name]}_{kind}.png"
            save_figure(figure, path)
            shown += [path] * (returns is series[0])
    return shown
