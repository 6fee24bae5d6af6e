"""The result of a run, and the folder that it is saved as."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

from varengine.analysis.diagnostics import Returns, findings_table, return_series
from varengine.analysis.findings.ranking import RunFindings
from varengine.analysis.risk.change import UNDATED
from varengine.analysis.risk.limits import breaches
from varengine.analysis.risk.review import Review
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warnings_of
from varengine.base.progress import Progress, StepLog, no_progress
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.config.settings import DiagnosticsConfig
from varengine.engine.inputs import Setup
from varengine.engine.watched import watched_columns
from varengine.engine.what_if import what_if
from varengine.methods.base import Model
from varengine.methods.param_config import ParamConfig
from varengine.positions.portfolio import describe
from varengine.positions.trades import Trades
from varengine.reports.render.background import head_start
from varengine.reports.render.tables import ReportSheet
from varengine.reports.risk.diagnostics_report import diagnostics_table, draw_diagnostics
from varengine.reports.risk.model_files import write_model_figures, write_model_workbooks
from varengine.reports.risk.report import RiskReport
from varengine.rules.checks import RuleChecks
from varengine.store.csv_files import write_csv
from varengine.store.folders import publish
from varengine.store.manifest import write_manifest
from varengine.store.record import RunRecord
from varengine.store.run_folder import write_inputs


def findings(
    setup: Setup, models: Sequence[Model[Any]], last_var: dict[str, float] | None = None
) -> RunFindings:
    accepted = setup.data.accept_jumps
    return RunFindings(
        setup.book, models, setup.params, accepted, setup.damage, setup.findings, last_var
    )


class Run:
    """What `VaRModel.run` returns. It writes nothing until it is saved.

    The tables other than `forecasts` are computed when they are first asked for. All but
    `diagnostics` and `parameters` are about the last date.
    """

    def __init__(
        self, setup: Setup, models: Sequence[Model[Any]], forecasts: pd.DataFrame, log: StepLog
    ) -> None:
        self._setup, self._models, self._log = setup, models, log
        self._review = Review(
            setup.book,
            models,
            forecasts,
            setup.params,
            setup.nav or nan,
            setup.data.benchmark_weights,
            setup.histories.ends,
        )
        last = forecasts["var"].to_numpy().reshape(len(models), -1)[:, -1].tolist()
        names = [model.spec.name for model in models]
        # Without nav, a benchmark is held to the net market value, which no rule takes for one.
        nav = nan if setup.data.nav is None else setup.nav or nan
        benchmark = setup.data.benchmark_weights
        self._rules = RuleChecks(setup.book, models, setup.params, nav, benchmark)
        found = findings(setup, models, dict(zip(names, last, strict=True)))
        watched = watched_columns(setup.data, setup.params, setup.book)
        self._findings = replace(found, rule_rows=self._rules.rows_used, watched=watched)
        self.forecasts = forecasts
        """The table of forecasts.csv: a row for each model and date."""

    @property
    def param_config(self) -> ParamConfig:
        return self._setup.params

    def _book(self) -> Book:
        """For the backtest, which revalues its exceptions."""
        return self._setup.book

    @property
    def record(self) -> RunRecord:
        """The book's name, the levels, the horizon, the models, and the warnings and notes."""
        return self._record(self._ranked())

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
        )

    def _ranked(
        self, further: Sequence[Finding] = (), by_model: dict[str, list[Finding]] | None = None
    ) -> tuple[Finding, ...]:
        found = self._findings.ranked(further, by_model)
        return found if self._setup.positions[0].date else (*found, UNDATED)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Every warning, the gravest first, and then every note."""
        further = [*self._rules.findings, *self._review.findings]
        return self._ranked(further, self._review.level_findings)

    @property
    def warnings(self) -> list[str]:
        """Those of the record, and those of the last date's levels, simulations and tests."""
        return warnings_of(self.findings)

    @property
    def breaches(self) -> list[str]:
        """A sentence for each limit and each rule that is breached."""
        return [*breaches(self.limits), *self._rules.breaches]

    @property
    def risk(self) -> pd.DataFrame:
        """The table of risk.csv: VaR and ES by model and sub-book."""
        return self._review.risk

    @property
    def attribution(self) -> pd.DataFrame:
        """The table of attribution.csv: a row for each model and position."""
        return self._review.attribution

    @property
    def stress(self) -> pd.DataFrame:
        """The table of stress.csv."""
        return self._review.stress

    @property
    def limits(self) -> pd.DataFrame:
        """The table of limits.csv: each limit's use, and whether it is breached."""
        return self._review.limits

    @property
    def rules(self) -> pd.DataFrame:
        """The table of rules.csv: each test of each rule, with its value, limit and status."""
        return self._rules.table

    @property
    def liquidity_horizons(self) -> pd.DataFrame:
        """The table of liquidity_horizons.csv: each factor's under frtb, and if it was assumed."""
        return self._rules.liquidity_horizons

    @property
    def positions(self) -> pd.DataFrame:
        """The table of positions.csv: each position's value, exposure and terms."""
        return self._review.positions

    @property
    def sensitivities(self) -> pd.DataFrame:
        """The table of sensitivities.csv: a row for each position and risk factor."""
        return self._review.sensitivities

    @property
    def groups(self) -> pd.DataFrame:
        """The table of groups.csv: components by book, type, currency, sector and risk class."""
        return self._review.groups

    @property
    def change(self) -> pd.DataFrame:
        """The table of change.csv: the move since the day before, from trades and the market."""
        return self._review.change.table

    @property
    def levels(self) -> pd.DataFrame:
        """The table of levels.csv: VaR and ES at each of risk_config.levels."""
        return self._review.levels

    @property
    def relative(self) -> pd.DataFrame:
        """The table of relative.csv: the book against its benchmark."""
        return self._review.relative

    @property
    def stress_contributors(self) -> pd.DataFrame:
        """The table of stress_contributors.csv: the largest gains and losses of each scenario."""
        return self._review.stress_contributors

    def what_if(self, trades: Trades) -> pd.DataFrame:
        """The last date's VaR and ES before and after trades: a positions file, or a list.

        Nothing is saved. The table's attrs["warnings"] are those that the trades bring.
        """
        table, found = what_if(self._setup, self._models, self.forecasts, trades)
        table.attrs["warnings"] = warnings_of(found)
        return table

    @property
    def proxies(self) -> pd.DataFrame:
        """The table of proxies.csv: each proxy, its scale, and how much rests on it."""
        return self._setup.reliance.table

    @property
    def greeks(self) -> pd.DataFrame:
        """The table of greeks.csv."""
        return self._review.greeks

    @property
    def parameters(self) -> pd.DataFrame:
        """The table of parameters.csv: a row for each fit that a model made."""
        rows = [{"model": m.spec.name, **fit} for m in self._models for fit in m.parameters()]
        return pd.DataFrame(rows)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The table of diagnostics.csv, with a plain sentence for each result."""
        return findings_table(self._returns, self._diagnostic_settings)

    @property
    def _diagnostic_settings(self) -> DiagnosticsConfig:
        return self.param_config.diagnostic_settings or DiagnosticsConfig()

    @cached_property
    def _returns(self) -> list[Returns]:
        rows, window = self._setup.task.rows, max(model.spec.window for model in self._models)
        used = range(rows.start - window, rows.stop - 1)
        return return_series(self._setup.book, used, self._diagnostic_settings)

    def loss_plot(self, model: str) -> bytes:
        """A model's loss distribution on the last date, as a PNG."""
        from varengine.reports.render.raster import png
        from varengine.reports.risk.figures import loss_figure

        names = list(self.record.models)
        if model not in names:
            raise InputError(f"There is no model {model}. The models are {listing(names)}.")
        histogram = self._review.loss_histogram(self._models[names.index(model)])
        return png(loss_figure(self.record, model, *histogram))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that the run folder holds as a CSV file, by its name."""
        names = ["forecasts", "risk", "attribution", "stress", "limits", "parameters"]
        names += ["positions", "sensitivities", "proxies", "rules", "liquidity_horizons"]
        names += ["groups", "change", "levels", "relative", "stress_contributors"]
        tables = {name: getattr(self, name) for name in names}
        if self._review.held.structure.curved:
            tables["greeks"] = self.greeks
        if self.param_config.diagnostic_settings:
            tables["diagnostics"] = self.diagnostics.drop(columns="sentence")
        return {name: table for name, table in tables.items() if len(table)}

    def save(self, output: str | os.PathLike[str], *, progress: Progress = no_progress) -> Path:
        """Write a new run folder in `output`, point `latest` at it, and return its path."""
        log = StepLog()
        progress("Attribution and stress tests", 0, 1)
        with log.step("Attribute the risk, and run the stress tests and any diagnostics"):
            tables, record = self.tables(), self._record(self.findings)

        def write(folder: Path) -> None:
            self._write_files(folder, tables, record, log, progress)
            for line in (*(f"Warning: {w}" for w in record.warnings), *self.breaches):
                log.add(line)
            (folder / "run.log").write_text("\n".join([*self._log.lines, *log.lines, ""]), "utf-8")
            write_manifest(folder, "run", self._facts(record))

        return publish(Path(output), write, self.param_config.keep_runs)

    def _report(self, folder: Path, record: RunRecord) -> RiskReport:
        params, diagnostics = self.param_config, None
        if settings := params.diagnostic_settings:
            series = self._returns if params.plot_figure else []
            pictures = draw_diagnostics(folder, record, series, settings.lags)
            table = diagnostics_table(self.diagnostics)
            diagnostics = ReportSheet("Diagnostics", [table], "Diagnostics", pictures=pictures)
        excluded = self._setup.excluded
        return RiskReport(record, self._review, excluded, diagnostics, self.proxies, self._rules)

    def _write_files(
        self,
        folder: Path,
        tables: dict[str, pd.DataFrame],
        record: RunRecord,
        log: StepLog,
        progress: Progress,
    ) -> None:
        params, report = self.param_config, self._report(folder, record)

        def draw(progress: Progress) -> None:
            write_model_figures(folder, record, self.forecasts, progress)
            report.draw(folder)

        with head_start(draw) if params.plot_figure else nullcontext() as finish_drawing:
            with log.step("Write the tables and inputs"):
                for name, table in tables.items():
                    write_csv(table, folder / f"{name}.csv")
                write_inputs(folder, self._setup.book.market, self._setup.positions)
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
            "seed": setup.params.seed,
            "currencies": setup.book.market.conventions.currencies,
            "excluded": setup.excluded,
            **setup.histories.facts(),
            "data_config": setup.data.model_dump(mode="json"),
            "param_config": setup.params.model_dump(mode="json"),
        }
