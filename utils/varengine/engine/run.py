"""The result of a run, and the folder that it is saved as."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from varengine.analysis.controls import FAILED, control_findings, sentences
from varengine.analysis.findings.ranking import RunFindings
from varengine.analysis.risk.change import UNDATED
from varengine.analysis.risk.coverage import Coverage, Omission, coverage_of, derivative_warnings
from varengine.analysis.risk.limits import breaches, untested
from varengine.analysis.risk.pnl_explain import unexplained_findings
from varengine.analysis.risk.result_table import (
    ResultTable,
)
from varengine.analysis.risk.stress_tables import blank_scenarios, stress_tests
from varengine.analysis.risk.totals import level_findings, loss_histogram, simulation_findings
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warnings_of
from varengine.base.progress import Progress, StepLog, no_progress
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.engine.inputs import Setup
from varengine.engine.left_out import omissions
from varengine.engine.memory import Memory
from varengine.engine.tables import TABLES
from varengine.engine.watched import watched_columns
from varengine.engine.what_if import what_if
from varengine.market.history.provenance import grouped
from varengine.methods.base import Model
from varengine.methods.param_config import ParamConfig
from varengine.positions.portfolio import describe
from varengine.positions.trades import Trades
from varengine.reports.render.background import head_start
from varengine.reports.risk.diagnostics_report import diagnostics_sheet
from varengine.reports.risk.model_files import write_model_figures, write_model_workbooks
from varengine.reports.risk.report import RiskReport
from varengine.rules.tables import rule_checks
from varengine.store.csv_files import write_csv
from varengine.store.folders import publish
from varengine.store.history.breaches import BreachEvent
from varengine.store.manifest import write_manifest
from varengine.store.record import RunRecord
from varengine.store.run_folder import write_inputs


def findings(
    setup: Setup,
    models: Sequence[Model[Any]],
    left_out: Sequence[Omission],
    last_var: dict[str, float] | None = None,
) -> RunFindings:
    """Gather what there is to say about a book. `last_var`, by model, sizes the warnings."""
    accepted, raised = setup.data.accept_jumps, (*derivative_warnings(left_out), *setup.findings)
    return RunFindings(setup.book, models, setup.params, accepted, setup.damage, raised, last_var)


class Run:
    """What `VaRModel.run` returns. It writes nothing until it is saved.

    Each table of `engine.tables` is a member, computed when it is first asked for. All but
    `forecasts`, `diagnostics` and `parameters` are about the last date.
    """

    # For type checkers and editors. The members themselves are made below the class.
    forecasts: pd.DataFrame
    risk: pd.DataFrame
    attribution: pd.DataFrame
    stress: pd.DataFrame
    limits: pd.DataFrame
    parameters: pd.DataFrame
    positions: pd.DataFrame
    sensitivities: pd.DataFrame
    proxies: pd.DataFrame
    coverage: pd.DataFrame
    rules: pd.DataFrame
    liquidity_horizons: pd.DataFrame
    groups: pd.DataFrame
    change: pd.DataFrame
    pnl_explain: pd.DataFrame
    levels: pd.DataFrame
    relative: pd.DataFrame
    stress_contributors: pd.DataFrame
    greeks: pd.DataFrame
    diagnostics: pd.DataFrame
    controls: pd.DataFrame

    def __init__(
        self,
        setup: Setup,
        models: Sequence[Model[Any]],
        forecasts: pd.DataFrame,
        log: StepLog,
        left_out: Sequence[Omission] | None = None,
    ) -> None:
        self._setup, self._models, self._log = setup, models, log
        self.breach_events: list[BreachEvent] = []
        """Once saved: each breach that is new, continuing or ended tonight."""
        self.record_problems: list[str] = []
        """Once saved: why this run, or an earlier one, is not in the record, and what to do."""
        self.record_notes: list[str] = []
        """Once saved: what to know of the runs that this one is compared with."""
        book, data, params = setup.book, setup.data, setup.params
        left_out = omissions(setup) if left_out is None else left_out
        self._review = setup.review(models, left_out, forecasts)
        self._rules = self._review.cached(rule_checks)
        last = forecasts["var"].to_numpy().reshape(len(models), -1)[:, -1].tolist()
        names = [model.spec.name for model in models]
        found = findings(setup, models, left_out, dict(zip(names, last, strict=True)))
        watched = watched_columns(data, params, book)
        self._findings = replace(found, rule_rows=self._rules.rows_used, watched=watched)

    @property
    def param_config(self) -> ParamConfig:
        """The validated config."""
        return self._setup.params

    def valued_book(self) -> Book:
        """Return the positions with their market, which a backtest revalues on its exceptions."""
        return self._setup.book

    @property
    def record(self) -> RunRecord:
        """The book's name, the levels, the horizon, the models, the coverage, and the findings."""
        return self._record(self._ranked())

    @cached_property
    def _coverage(self) -> Coverage:
        return coverage_of(self._review.reliance, self._review.left_out)

    def _record(self, findings: Sequence[Finding]) -> RunRecord:
        setup, task = self._setup, self._setup.task
        return RunRecord(
            book=setup.data.name or describe(setup.positions),
            horizon=task.horizon,
            frequency=setup.data.frequency,
            nav=setup.nav,
            var_level=task.var_level,
            es_level=task.es_level,
            models={model.spec.name: model.description for model in self._models},
            currency=setup.book.market.conventions.base_currency,
            findings=tuple(findings),
            coverage=self._coverage,
        )

    def _ranked(
        self, further: Sequence[Finding] = (), by_model: dict[str, list[Finding]] | None = None
    ) -> tuple[Finding, ...]:
        found = self._findings.ranked(further, by_model)
        return found if self._setup.positions[0].date else (*found, UNDATED)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Every warning, the gravest first, and then every note."""
        review, blank = self._review, blank_scenarios(self._review)
        further = [
            *self._rules.findings,
            *untested(self.limits),
            *review.cached(stress_tests).short_histories(self.param_config.stress),
            *simulation_findings(review),
            *blank,
            *unexplained_findings(review),
        ]
        return (*control_findings(review), *self._ranked(further, level_findings(review)))

    @property
    def warnings(self) -> list[str]:
        """Those of the record, and those of the last date's levels, simulations and tests."""
        return warnings_of(self.findings)

    @property
    def breaches(self) -> list[str]:
        """A sentence for each limit and each rule that is breached."""
        return [*breaches(self.limits), *self._rules.breaches]

    @property
    def failed_controls(self) -> list[str]:
        """A sentence for each control that is set and fails. With any, do not rely on the run."""
        return sentences(self._review, FAILED)

    def what_if(self, trades: Trades) -> pd.DataFrame:
        """The last date's VaR and ES before and after trades: a positions file, or a list.

        Nothing is saved. The table's attrs["warnings"] are those that the trades bring.
        """
        table, found = what_if(self._setup, self._models, self.forecasts, trades)
        table.attrs["warnings"] = warnings_of(found)
        return table

    def loss_plot(self, model: str) -> bytes:
        """A model's loss distribution on the last date, as a PNG."""
        from varengine.reports.render.charts import png
        from varengine.reports.risk.figures import loss_figure

        names = list(self.record.models)
        if model not in names:
            raise InputError(f"There is no model {model}. The models are {listing(names)}.")
        histogram = loss_histogram(self._review, self._models[names.index(model)])
        return png(loss_figure(self.record, model, *histogram))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that the run folder holds as a CSV file, by its name."""
        tables = {table.name: table.saved(self._review) for table in TABLES}
        return {name: table for name, table in tables.items() if len(table)}

    def save(self, output: str | os.PathLike[str], *, progress: Progress = no_progress) -> Path:
        """Write a new run folder in `output`, add it to the record, and return its path."""
        log = StepLog()
        progress("Attribution and stress tests", 0, 1)
        with log.step("Attribute the risk, and run the stress tests and any diagnostics"):
            tables, record = self.tables(), self._record(self.findings)
        memory = Memory(Path(output), self._review)

        def write(folder: Path) -> None:
            self._write_files(folder, tables, record, memory, log, progress)
            for line in (
                *(f"Note: {n}" for n in record.notes),
                *(f"Warning: {w}" for w in record.warnings),
                *self.failed_controls,
                *self.breaches,
                *(event.text for event in memory.recollection.events),
                *memory.recollection.remarks,
                *memory.problems,
            ):
                log.add(line)
            (folder / "run.log").write_text("\n".join([*self._log.lines, *log.lines, ""]), "utf-8")
            write_manifest(folder, "run", self._facts(record) | memory.facts)

        folder = publish(Path(output), write, self.param_config.keep_runs, memory.keep)
        self.breach_events, self.record_problems = memory.recollection.events, memory.problems
        self.record_notes = memory.recollection.remarks
        return folder

    def _write_files(
        self,
        folder: Path,
        tables: dict[str, pd.DataFrame],
        record: RunRecord,
        memory: Memory,
        log: StepLog,
        progress: Progress,
    ) -> None:
        params, review = self.param_config, self._review
        diagnostics = diagnostics_sheet(folder, record, review)
        report = RiskReport(record, review, TABLES, diagnostics, self._setup.provenance)

        def draw(progress: Progress) -> None:
            write_model_figures(folder, record, self.forecasts, progress)
            report.draw(folder)

        with head_start(draw) if params.plot_figure else nullcontext() as finish_drawing:
            with log.step("Write the tables and inputs"):
                for name, table in tables.items():
                    write_csv(table, folder / f"{name}.csv")
                write_inputs(folder, self._setup.book.market, self._setup.positions)
            with log.step("Consult the record"):
                memory.consult(folder, self._facts(record), tables)
                report = replace(report, past=memory.recollection, problems=memory.problems)
            if params.save_output:
                with log.step("Write the workbooks"):
                    write_model_workbooks(folder, record, self.forecasts, progress)
                    report.write_workbook(folder)
            if finish_drawing:
                with log.step("Draw the figures"):
                    finish_drawing(progress)
        with log.step("Write the page"):
            report.write_page(folder)

    def _facts(self, record: RunRecord) -> dict[str, Any]:
        setup, dates = self._setup, self._setup.book.dates
        return {
            **record.facts(),
            "first_date": str(dates[setup.task.rows[0]]),
            "last_date": str(dates[setup.task.rows[-1]]),
            "as_of": setup.as_of and str(setup.as_of),
            "export_date": setup.export_date and str(setup.export_date),
            "reliable": not self.failed_controls,
            "failed_controls": self.failed_controls,
            "seed": setup.params.seed,
            "currencies": setup.book.market.conventions.currencies,
            "excluded": setup.excluded,
            "left_out": [one._asdict() for one in self._review.left_out],
            **setup.histories.facts(),
            "sources": grouped(setup.provenance),
            "data_config": setup.data.model_dump(mode="json"),
            "param_config": setup.params.model_dump(mode="json"),
        }


def _add_member(table: ResultTable) -> None:
    member = cached_property(lambda run: table(run._review))
    member.__doc__ = f"The table of {table.name}.csv. {table.compute.__doc__}"
    member.__set_name__(Run, table.name)
    setattr(Run, table.name, member)


for _table in TABLES:
    _add_member(_table)
