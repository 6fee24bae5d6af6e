"""The sheet and figures of the return diagnostics."""

from collections.abc import Sequence
from pathlib import Path

from varengine.analysis.diagnostics import Returns, diagnostics_table, return_series
from varengine.analysis.risk.review import Review
from varengine.base.text import file_names
from varengine.reports.render.tables import ReportSheet, ReportTable
from varengine.store.record import RunRecord


def diagnostics_sheet(folder: Path, record: RunRecord, review: Review) -> ReportSheet | None:
    """Draw the diagnostics' figures in `folder` and return their sheet, if they are asked for."""
    if not (settings := review.params.diagnostic_settings):
        return None
    series = review.cached(return_series) if review.params.plot_figure else []
    pictures = _draw(folder, record, series, settings.lags)
    title = "Do the returns behave as the models assume?"
    table = ReportTable.of(title, diagnostics_table(review), diagnostics_table.layout())
    return ReportSheet("Diagnostics", [table], "Diagnostics", pictures=pictures)


def _draw(folder: Path, record: RunRecord, series: Sequence[Returns], lags: int) -> list[Path]:
    """Returns the portfolio's figures, which come first."""
    from varengine.reports.render.charts import save_figure
    from varengine.reports.risk.diagnostic_figures import diagnostic_figures

    stems, shown = file_names(returns.name for returns in series), []
    for returns in series:
        for kind, figure in diagnostic_figures(record, returns, lags) if returns.varies else ():
            path = folder / "figures" / f"diagnostics_{stems[returns.name]}_{kind}.png"
            save_figure(figure, path)
            if returns is series[0]:
                shown.append(path)
    return shown
