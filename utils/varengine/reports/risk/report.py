"""The morning report, as a workbook and a page, in the order of a reader's questions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from varengine.analysis.controls import FAILED, WARNING, outcomes, sentences
from varengine.analysis.risk.contributions import attribution_table
from varengine.analysis.risk.limits import breaches, limits_table, near_misses
from varengine.analysis.risk.result_table import (
    ResultTable,
)
from varengine.analysis.risk.review import Review
from varengine.base.findings import warnings_of
from varengine.base.text import plural
from varengine.base.version import __version__
from varengine.market.history.provenance import Provenance
from varengine.methods.registry import RECOMMENDED
from varengine.methods.spec import ModelSpec
from varengine.reports.render.page import write_page
from varengine.reports.render.tables import ReportSheet, ReportTable
from varengine.reports.render.workbook import write_workbook
from varengine.reports.risk.controls import controls_report
from varengine.reports.risk.drivers import Drivers
from varengine.reports.risk.model_files import COMPARISON, run_facts
from varengine.reports.risk.past_nights import first_screen, past_nights_sheet
from varengine.reports.risk.rules import horizons_table, rules_table
from varengine.reports.risk.sources_table import is_cut, sources_table
from varengine.reports.risk.summary import Summary
from varengine.reports.risk.tables import Details
from varengine.reports.risk.terms import explained
from varengine.reports.risk.yesterday import Yesterday
from varengine.rules.tables import rule_checks
from varengine.store.history.tonight import Recollection
from varengine.store.record import RunRecord

CONTRIBUTORS = "figures/contributors.png"
_OF_CONTROLS = ("controls-failed", "control-warning")
"""The findings that the summary places itself, ahead of all others."""


@dataclass(frozen=True)
class RiskReport:
    """Writes the morning report of a run's last date."""

    record: RunRecord
    review: Review
    tables: Sequence[ResultTable]
    """Each of these that names a sheet is shown there whole."""
    diagnostics: ReportSheet | None
    provenance: Sequence[Provenance] = ()
    past: Recollection = field(default_factory=Recollection)
    problems: Sequence[str] = ()
    """Why the record lacks this run, or an earlier one."""

    @property
    def lead_model(self) -> str:
        """The model of the headline and the attribution: the best filter that the run has."""
        specs: list[ModelSpec] = [model.spec for model in self.review.models]
        best = (s for method in (RECOMMENDED, "filtered") for s in specs if s.method == method)
        return next(best, specs[0]).name

    def draw(self, folder: Path) -> None:
        from varengine.reports.render.charts import save_figure
        from varengine.reports.risk.figures import contributors_figure

        rows = attribution_table(self.review)
        figure = contributors_figure(self.record, self.review.day, self.lead_model, rows)
        save_figure(figure, folder / CONTRIBUTORS)

    def write_page(self, folder: Path) -> None:
        sheets = list(self._sheets)
        if (folder / COMPARISON).exists() and len(self.record.models) > 1:
            history = ReportSheet(
                "History", [], "The models through time", pictures=[folder / COMPARISON]
            )
            sheets.insert([sheet.name for sheet in sheets].index("Provenance"), history)
        write_page(folder / "report.html", sheets)

    def write_workbook(self, folder: Path) -> None:
        sheets = [replace(sheet, pictures=()) for sheet in self._sheets]
        table = Drivers(self.record, self.review, self.lead_model).attribution(every_model=True)
        index = [sheet.name for sheet in sheets].index("Stress")
        sheets.insert(index, ReportSheet("Attribution", [table]))
        if is_cut(self.provenance):
            index = [sheet.name for sheet in sheets].index("Provenance")
            sheets.insert(index + 1, ReportSheet("Sources", [sources_table(self.provenance)]))
        write_workbook(folder / "risk_report.xlsx", sheets)

    def _summary(self) -> ReportSheet:
        record, review = self.record, self.review
        summary = Summary(record, review, self.lead_model)
        checks, limits = review.cached(rule_checks), limits_table(review)
        rules = rules_table(checks.table, summary.decimals, notes=False)
        # The echo's note belongs beside the VaR, since a jump with no market move looks a fault.
        echoes = [one.text for one in record.findings if one.code == "quarterly-echo"]
        others = [one for one in record.findings if one.code not in _OF_CONTROLS]
        warnings = [*near_misses(limits), *echoes, *warnings_of(others)]
        warnings[:0] = [*self.problems[-1:], *first_screen(self.past)]
        if count := len(review.left_out):
            warnings.insert(0, f"{plural(count, 'position')} left out: see the last section.")
        return ReportSheet(
            "Summary",
            [summary.risk(), summary.limits(), rules, summary.sub_books(), summary.levels()],
            f"Risk report: {record.book}",
            summary.subtitle(),
            [*sentences(review, WARNING), *warnings],
            alerts=[*sentences(review, FAILED), *breaches(limits), *checks.breaches],
            headline=summary.headline(),
            charts=summary.charts(),
        )

    @cached_property
    def _sheets(self) -> list[ReportSheet]:
        record, held, lead = self.record, self.review.held, self.lead_model
        drivers, details = Drivers(record, self.review, lead), Details(record, self.review, lead)
        checks = self.review.cached(rule_checks)
        parts = [drivers.attribution(), drivers.diversification()] if drivers.several else []
        # A stock's sensitivity is a hundredth of its value.
        plain = held.structure.proportional and all(p.outright for p in held.positions)
        sheets = [
            self._summary(),
            Yesterday(record, self.review, lead).sheet(),
            ReportSheet("Change", [drivers.change(), drivers.movers()], "What changed"),
            ReportSheet(
                "Drivers",
                [*drivers.groups(), *parts, drivers.worst_scenarios()],
                "What drives the risk",
                f"Components are those of {lead}" if parts and len(record.models) > 1 else "",
            ),
            ReportSheet(
                "Benchmark", [drivers.relative()], "Against the benchmark", drivers.benchmark
            ),
            ReportSheet(
                "Stress", details.stress(), "Stress tests", "Today's book, revalued in full"
            ),
            past_nights_sheet(self.past),
            ReportSheet("Rules", [rules_table(checks.table, details.decimals)], "Rules"),
            ReportSheet(
                "Liquidity", [horizons_table(checks.liquidity_horizons)], "Liquidity horizons"
            ),
            ReportSheet("Positions", [details.positions()], "Positions"),
            ReportSheet("Controls", [controls_report(self.review.cached(outcomes))], "Controls"),
            ReportSheet("Coverage", details.coverage(), "Coverage"),
            ReportSheet(
                "Sensitivities", [] if plain else [details.sensitivities()], "Sensitivities"
            ),
            ReportSheet("Greeks", [details.greeks()] if held.structure.has_vega else [], "Greeks"),
            *(details.sheet(table) for table in self.tables if table.sheet),
            *([self.diagnostics] if self.diagnostics else []),
        ]
        sheets = _filled(sheets)
        said = {table.note for sheet in sheets for table in sheet.tables}
        said |= set(sheets[0].top_warnings)
        unsaid = tuple(one for one in record.findings if not (one.is_note and one.text in said))
        facts = run_facts(replace(record, findings=unsaid))
        about = ReportTable.of_facts("", [*facts, ("Made with", f"varengine {__version__}")])
        sources = sources_table(self.provenance, compact=True)
        closing = [
            ReportSheet("Provenance", [about, sources, details.simulation_errors()], "Provenance"),
            ReportSheet("Left out", [details.left_out()], "Excluded positions"),
        ]
        return explained([*sheets, *_filled(closing)], record)


def _filled(sheets: Sequence[ReportSheet]) -> list[ReportSheet]:
    """Without the tables that have no rows, and the sheets that then have no tables."""
    kept = (replace(sheet, tables=[t for t in sheet.tables if len(t)]) for sheet in sheets)
    return [sheet for sheet in kept if sheet.tables]
