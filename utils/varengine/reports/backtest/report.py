"""The workbook, page and figures of a backtest."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from varengine.analysis.risk.change import UNDATED
from varengine.base.errors import InputError
from varengine.base.findings import Finding, notes_of
from varengine.base.progress import Progress
from varengine.base.text import file_names, listing, percent
from varengine.base.version import __version__
from varengine.config.settings import BacktestConfig
from varengine.reports.backtest.desk import DeskTables
from varengine.reports.backtest.summary import BacktestSummary
from varengine.reports.backtest.tables import BacktestTables
from varengine.reports.render.background import head_start
from varengine.reports.render.page import write_page
from varengine.reports.render.tables import ReportSheet, ReportTable
from varengine.reports.render.workbook import write_workbook
from varengine.reports.risk.model_files import run_facts
from varengine.store.record import RunRecord
from varengine.validation.comparison import Comparison
from varengine.validation.desk import DeskComparison
from varengine.validation.exception_list import ExceptionList

_FIGURES = ("exceptions", "binomial", "kupiec", "pit")


@dataclass(frozen=True)
class BacktestReport:
    """Writes a backtest's results as a workbook, a page and figures."""

    tested: RunRecord
    results: Comparison
    settings: BacktestConfig
    provenance: dict[str, Any]
    exceptions: ExceptionList
    desk: DeskComparison | None
    routine: Collection[Finding] = ()
    """Notes on how the run was made, which stay off the first screen."""

    @cached_property
    def record(self) -> RunRecord:
        # That note is about the morning report's change, which a backtest does not have.
        kept = tuple(one for one in self.tested.findings if one.code != UNDATED.code)
        return replace(self.tested, findings=kept).with_findings(self.exceptions.findings)

    def exception_plot(self, model: str) -> bytes:
        """Return a model's losses, VaR and exceptions as the bytes of a PNG file."""
        from varengine.reports.backtest.figures import BacktestFigures
        from varengine.reports.render.charts import png

        tested = [name for name, one in self.results.assessments.items() if len(one.sample)]
        if model not in tested:
            raise InputError(f"{model} has no backtest. Those that have: {listing(tested)}.")
        figures = BacktestFigures(self.record, model, self.results.assessments[model])
        return png(figures.exceptions())

    def write(self, folder: Path, progress: Progress) -> None:
        """Write backtest_report.xlsx, report.html and figures/ in `folder`."""
        tables = BacktestTables(self.results, self.settings)
        desks = [DeskTables(self.desk)] if self.desk else []
        basel = ReportSheet(
            "Basel", [tables.traffic_light(), tables.rejections()], "Basel and Kupiec"
        )
        about = ReportSheet("Provenance", [ReportTable.of_facts("", self._facts())], "Provenance")
        # The child draws from what is computed so far, so the verdicts come first.
        first = [self._verdicts(tables, desks), *(one.sheet() for one in desks), basel]
        with head_start(partial(self.draw, folder)) as finish_drawing:
            causes = tables.causes(self.exceptions.causes)
            details = [
                ReportSheet("Tests", [tables.tests()]),
                ReportSheet("Exceptions", [tables.exceptions(self.exceptions.table)]),
                *([ReportSheet("Causes", [causes])] if len(causes) else []),
                ReportSheet("Years", [tables.years()]),
                ReportSheet("Rolling", [tables.rolling()]),
            ]
            write_workbook(folder / "backtest_report.xlsx", [*first, *details, about])
            finish_drawing(progress)
        models = []
        for name, text in self.record.models.items():
            paths = (self._picture(folder, name, kind) for kind in _FIGURES)
            drawn = [path for path in paths if path.exists()]
            models.append(
                ReportSheet(name, [tables.tests(name)], f"Model {name}", text, pictures=drawn)
            )
        years = ReportSheet("Years", [tables.year_grid()])
        latest = self.exceptions.table.sort_values("date", ascending=False, kind="stable")
        exceptions = ReportSheet("Exceptions", [tables.exceptions(latest, explained=True)])
        write_page(folder / "report.html", [*first, exceptions, years, *models, about])

    def _verdicts(self, tables: BacktestTables, desks: Sequence[DeskTables]) -> ReportSheet:
        summary = BacktestSummary(self.record, self.results, self.settings)
        notes = notes_of(one for one in self.record.findings if one not in self.routine)
        return ReportSheet(
            "Verdicts",
            [tables.verdicts(), tables.evidence(), tables.ranking()],
            f"Backtest: {self.record.book}",
            self._subtitle(),
            [*self.record.warnings, *notes],
            alerts=summary.alerts(),
            headline=" ".join([summary.headline(), *(one.sentence() for one in desks)]),
            charts=summary.charts(),
            terms=summary.terms(),
        )

    def _picture(self, folder: Path, model: str, kind: str) -> Path:
        return folder / "figures" / f"{file_names(self.results.assessments)[model]}_{kind}.png"

    def draw(self, folder: Path, progress: Progress) -> None:
        from varengine.reports.backtest.figures import BacktestFigures
        from varengine.reports.render.charts import save_figure

        assessments = self.results.assessments
        for done, (model, assessment) in enumerate(assessments.items(), 1):
            for kind, figure in BacktestFigures(self.record, model, assessment).all():
                save_figure(figure, self._picture(folder, model, kind))
            progress("Figures", done, len(assessments))

    def _subtitle(self) -> str:
        samples = [one.sample for one in self.results.assessments.values() if len(one.sample)]
        if not samples:
            return self.record.var_label
        first, last = min(s.dates[0] for s in samples), max(s.dates[-1] for s in samples)
        with_es = f" and {self.record.es_label}" if any(s.es is not None for s in samples) else ""
        text = f"{self.record.var_label}{with_es}, forecasts of {first} to {last}"
        return (
            f"{text}. On the run's last date, {self.record.covers}"
            if self.record.coverage
            else text
        )

    def _facts(self) -> list[tuple[str, object]]:
        shared = next(iter(self.results.assessments.values())).sample.overlap
        unit = self.record.sampling.unit
        overlap = f"Allowed for: {shared} consecutive P&Ls share a {unit}" if shared > 1 else "None"
        return [
            *self.provenance.items(),
            *run_facts(self.record),
            ("Backtested with", f"varengine {__version__}"),
            ("Rolling window", f"{self.settings.window} dates"),
            ("Significance", percent(self.settings.significance)),
            ("Overlap", "Ignored" if self.settings.overlap == "ignore" else overlap),
        ]
