"""The result of a run, and the folder that it is saved as."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from varengine.config import ParamConfig
from varengine.inputs import Setup
from varengine.models.base import Model
from varengine.portfolio.portfolio import describe
from varengine.progress import Progress, StepLog, no_progress
from varengine.reports.model_files import write_model_figures, write_model_workbooks
from varengine.store.csv_files import write_csv
from varengine.store.folders import publish
from varengine.store.manifest import write_manifest
from varengine.store.record import RunRecord
from varengine.store.run_folder import FORECASTS, write_inputs


class Run:
    """What `VaRModel.run` returns. It writes nothing until it is saved."""

    def __init__(
        self, setup: Setup, models: list[Model[Any]], forecasts: pd.DataFrame, log: StepLog
    ) -> None:
        self._setup, self._models, self._log = setup, models, log
        self.forecasts = forecasts
        """The table of forecasts.csv: a row for each model and date."""

    @property
    def param_config(self) -> ParamConfig:
        return self._setup.params

    @property
    def record(self) -> RunRecord:
        """The book's name, the levels, the horizon, the models, and the warnings and notes."""
        setup, task = self._setup, self._setup.task
        return RunRecord(
            book=setup.data.name or describe(setup.positions),
            horizon=task.horizon,
            var_level=task.var_level,
            es_level=task.es_level,
            models={model.spec.name: model.description for model in self._models},
            currency=setup.book.market.base_currency,
            warnings=[*setup.warnings, *(text for m in self._models for text in m.warnings)],
            notes=[*setup.notes, *(text for m in self._models for text in m.notes)],
        )

    def save(self, output: str | os.PathLike[str], *, progress: Progress = no_progress) -> Path:
        """Write a new run folder in `output`, point `latest` at it, and return its path."""
        keep = self._setup.params.keep_runs
        return publish(Path(output), lambda folder: self._write(folder, progress), keep)

    def _write(self, folder: Path, progress: Progress) -> None:
        setup, record, log = self._setup, self.record, StepLog()
        with log.step("Write the tables and inputs"):
            write_csv(self.forecasts, folder / FORECASTS)
            write_inputs(folder, setup.book.market, setup.positions)
        if setup.params.plot_figure:
            with log.step("Draw the figures"):
                write_model_figures(folder, record, self.forecasts, progress)
        if setup.params.save_output:
            with log.step("Write the workbooks"):
                write_model_workbooks(folder, record, self.forecasts, progress)
        for warning in record.warnings:
            log.add(f"Warning: {warning}")
        (folder / "run.log").write_text("\n".join([*self._log.lines, *log.lines, ""]), "utf-8")
        write_manifest(folder, "run", self._facts(record))

    def _facts(self, record: RunRecord) -> dict[str, Any]:
        setup, dates = self._setup, self._setup.book.dates
        return {
            **asdict(record),
            "first_date": str(dates[setup.task.rows[0]]),
            "last_date": str(dates[setup.task.rows[-1]]),
            "as_of": setup.as_of and str(setup.as_of),
            "seed": setup.params.seed,
            "currencies": setup.book.market.currencies,
            "excluded": setup.excluded,
            "data_config": setup.data.model_dump(mode="json"),
            "param_config": setup.params.model_dump(mode="json"),
        }
