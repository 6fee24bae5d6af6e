"""The workbook and figures of a backtest."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from varengine.progress import Progress
from varengine.reports.tables import Table
from varengine.reports.workbook import Sheet, write_workbook
from varengine.store.record import RunRecord
from varengine.text import file_names
from varengine.validation.assessment import Assessment


@dataclass(frozen=True)
class BacktestReport:
    record: RunRecord
    summary: pd.DataFrame
    assessments: dict[str, Assessment]
    window: int

    def write(self, folder: Path, progress: Progress) -> None:
        from varengine.reports.backtest_figures import BacktestFigures
        from varengine.reports.charts import save_figure

        for done, (model, stem) in enumerate(file_names(self.assessments).items(), 1):
            figures = BacktestFigures(self.record, model, self.assessments[model], self.window)
            for kind in ("exceptions", "binomial", "kupiec"):
                save_figure(getattr(figures, kind)(), folder / "figures" / f"{stem}_{kind}.png")
            progress("Figures", done, len(self.assessments))
        layout = {key: (key, "auto") for key in self.summary}
        sheet = Sheet("Summary", [Table.of("Summary", self.summary, layout)])
        write_workbook(folder / "backtest_report.xlsx", [sheet])
