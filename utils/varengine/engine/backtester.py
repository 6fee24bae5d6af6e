"""BacktestCreator: from saved forecasts to verdicts."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from varengine.analysis.risk.change import UNDATED
from varengine.analysis.risk.marked_history import marked_history
from varengine.base.arrays import DateArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.progress import Progress, no_progress
from varengine.book.book import Book
from varengine.config.loading import validate
from varengine.config.market import TableOptions
from varengine.config.settings import BacktestConfig, OutsideForecasts
from varengine.engine.run import Run
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig
from varengine.reports.backtest.report import BacktestReport
from varengine.store.csv_files import write_csv
from varengine.store.folders import publish
from varengine.store.manifest import MANIFEST, sha256, write_manifest
from varengine.store.record import RunRecord
from varengine.store.run_folder import SavedRun
from varengine.validation.assessment import Assessment
from varengine.validation.comparison import Comparison
from varengine.validation.desk import DeskComparison, DeskPnl, desk_of_marks
from varengine.validation.exception_list import ExceptionList
from varengine.validation.observations import Screen, why_empty
from varengine.validation.sample import Sample

DeskSource: TypeAlias = "pd.DataFrame | pd.Series[float] | str | os.PathLike[str] | None"


@dataclass(frozen=True)
class _Subject:
    """What is tested, and how."""

    forecasts: pd.DataFrame
    record: RunRecord
    settings: BacktestConfig
    provenance: dict[str, Any]
    overlap: int
    outside: bool = False
    book: Callable[[], Book] | None = None
    desk: DeskPnl | None = None

    def with_desk(self, source: DeskSource, column: str | None, date_order: str | None) -> Self:
        from varengine.store.desk_pnl import read_desk_pnl

        record = self.record
        if source is None:
            if column:
                raise InputError("--desk-column goes with --desk-pnl, which names the file.")
            return self
        if record.horizon != 1 or not record.sampling.daily:
            raise InputError(
                f"The desk's P&L is compared day by day, but these forecasts are of "
                f"{record.var_label}. Give --desk-pnl forecasts of one day, as from a run on daily "
                "prices with risk_config.horizon 1."
            )
        if not isinstance(source, pd.DataFrame | pd.Series | str | os.PathLike):
            raise InputError(
                f"desk_pnl is a {type(source).__name__}, but must be a file, or a DataFrame or "
                "Series with dates."
            )
        table = source if isinstance(source, pd.DataFrame | pd.Series) else Path(source)
        options = validate(TableOptions, {"date_order": date_order})
        desk, findings = read_desk_pnl(table, options, column)
        facts = _provenance(table, "Desk's P&L", "SHA-256 of the desk's P&L")
        record = record.with_findings(findings)
        return replace(self, record=record, provenance=self.provenance | facts, desk=desk)

    def with_marks(self, dates: DateArray) -> Self:
        """Without the desk's P&L, that of the snapshots' marks on these forecast dates."""
        record = self.record
        daily = record.horizon == 1 and record.sampling.daily
        if self.desk or not self.book or not daily or UNDATED in record.findings:
            return self
        book = self.book()
        desk, findings = desk_of_marks(*marked_history(book, dates), book.dates)
        return replace(self, record=record.with_findings(findings), desk=desk)


def _provenance(source: object, label: str, hash_label: str) -> dict[str, str]:
    if isinstance(source, Path):
        return {label: str(source.absolute()), hash_label: sha256(source)}
    return {label: "A table in memory"}


def _saved_book(saved: SavedRun) -> Book:
    data = DataConfig.load(saved.manifest["data_config"], origin=MANIFEST)
    params = ParamConfig.load(saved.manifest["param_config"], origin=MANIFEST).at(data.sampling)
    return saved.book(data, params, saved.positions())


def _days(rows: pd.DataFrame) -> DateArray:
    return np.asarray(rows["date"], dtype="datetime64[D]")


class Backtest:
    """Holds the results of `BacktestCreator.run`. It writes nothing until it is saved."""

    def __init__(self, report: BacktestReport) -> None:
        self._report, self._results = report, report.results
        self.summary = self._results.summary
        """The table of summary.csv: a row for each model."""

    @property
    def record(self) -> RunRecord:
        """The book's name, the levels, the horizon, the models, and the warnings and notes."""
        return self._report.record

    @property
    def tests(self) -> pd.DataFrame:
        """The table of tests.csv: each test's statistic and p-value, or why it is blank."""
        return self._results.tests

    @property
    def ranking(self) -> pd.DataFrame:
        """The table of ranking.csv: scores, Diebold-Mariano and the model confidence set."""
        return self._results.ranking

    @property
    def exceptions(self) -> pd.DataFrame:
        """Every exception, with its date, size and cause."""
        return self._report.exceptions.table

    @property
    def causes(self) -> pd.DataFrame:
        """For each date with an exception: the P&L of its largest losers, and of all the rest."""
        return self._report.exceptions.causes

    @property
    def attribution_test(self) -> pd.DataFrame | None:
        """The table of attribution_test.csv. This and the next two need the desk's P&L."""
        return self._report.desk.test if self._report.desk else None

    @property
    def desk_summary(self) -> pd.DataFrame | None:
        """Each model's exceptions against the engine's P&L and the desk's, over 250 dates."""
        return self._report.desk.counts if self._report.desk else None

    @property
    def desk_exceptions(self) -> pd.DataFrame | None:
        """Every date that is an exception against either P&L."""
        return self._report.desk.exceptions if self._report.desk else None

    @property
    def rolling(self) -> pd.DataFrame:
        """The count, zone and test statistics of every full trailing window."""
        return self._results.rolling

    def exception_plot(self, model: str) -> bytes:
        """A model's P&L, VaR and exceptions, as a PNG."""
        return self._report.exception_plot(model)

    def save(self, output: str | os.PathLike[str], *, progress: Progress = no_progress) -> Path:
        """Write a new backtest folder in `output`, point `latest` at it, and return its path."""

        def write(folder: Path) -> None:
            for name in ("summary", "tests", "ranking", "attribution_test"):
                if (table := getattr(self, name)) is not None:
                    write_csv(table, folder / f"{name}.csv")
            self._report.write(folder, progress)
            facts = {"backtest": self._report.settings.model_dump(), **self.record.facts()}
            write_manifest(folder, "backtest", facts | {"source": self._report.provenance})

        return publish(Path(output), write)


class BacktestCreator:
    """Tests the forecasts of a run folder, or of a run in memory, against what happened.

    `overlap` is "adjust" or "ignore", in place of the run's own setting. `desk_pnl` is the
    desk's own P&L, by the day on which it was made. `desk_column` and `date_order` help to read it.
    Without it, the marks of nightly snapshots stand in.
    """

    def __init__(
        self,
        results: str | os.PathLike[str] | Run = "output/latest",
        *,
        overlap: str | None = None,
        desk_pnl: DeskSource = None,
        desk_column: str | None = None,
        date_order: str | None = None,
    ) -> None:
        book: Callable[[], Book]
        if isinstance(results, str | os.PathLike):
            saved = SavedRun.open(Path(results))
            forecasts, record, provenance = saved.forecasts(), saved.record, saved.provenance
            given = saved.manifest["param_config"]["backtest"]
            book = cache(partial(_saved_book, saved))
        elif isinstance(results, Run):
            forecasts, record, provenance = results.forecasts, results.record, {"Run": "Not saved"}
            given = results.param_config.backtest.model_dump()
            book = results.valued_book
        else:
            raise InputError(
                f"BacktestCreator takes a run or its folder, not a {type(results).__name__}. "
                "For a table of forecasts, use BacktestCreator.from_forecasts."
            )
        settings = validate(BacktestConfig, given | ({"overlap": overlap} if overlap else {}))
        subject = _Subject(forecasts, record, settings, provenance, record.horizon, book=book)
        self._subject = subject.with_desk(desk_pnl, desk_column, date_order)

    @classmethod
    def from_forecasts(
        cls,
        forecasts: pd.DataFrame | str | os.PathLike[str],
        level: float = 0.99,
        horizon: int = 1,
        es_level: float | None = None,
        *,
        overlap: str = "adjust",
        window: int = 252,
        significance: float = 0.05,
        date_order: str | None = None,
        pnl_column: str | None = None,
        desk_pnl: DeskSource = None,
        desk_column: str | None = None,
    ) -> Self:
        """Test another system's numbers: a table or file with date, P&L and VaR.

        Each row holds a VaR and the P&L that it was a forecast for. The columns es, model, pit and
        var_at_es_level are optional.
        """
        from varengine.store.outside import overlap_of, read_forecasts

        given = validate(
            OutsideForecasts, {"level": level, "horizon": horizon, "es_level": es_level}
        )
        settings = validate(
            BacktestConfig, {"overlap": overlap, "window": window, "significance": significance}
        )
        source = forecasts if isinstance(forecasts, pd.DataFrame) else Path(forecasts)
        options = validate(TableOptions, {"date_order": date_order})
        frame, record = read_forecasts(source, given, options, pnl_column)
        provenance = _provenance(source, "Forecasts", "SHA-256")
        creator = cls.__new__(cls)
        shared = overlap_of(frame["date"], record.horizon)
        subject = _Subject(frame, record, settings, provenance, shared, outside=True)
        creator._subject = subject.with_desk(desk_pnl, desk_column, date_order)
        return creator

    def run(self) -> Backtest:
        """Make every test. Nothing is written."""
        subject, settings = self._subject, self._subject.settings
        screen = Screen(subject.overlap, subject.record.var_level)
        forecasts = subject.forecasts
        given = {model: forecasts[forecasts["model"] == model] for model in subject.record.models}
        observed = self._observed(screen, given)
        samples = {m: self._sample(rows, why_empty(given[m])) for m, rows in observed.items()}
        assess = partial(Assessment, window=settings.window, significance=settings.significance)
        results = Comparison({model: assess(sample) for model, sample in samples.items()})
        routine = () if subject.outside else subject.record.findings
        subject = subject.with_marks(np.unique(np.concatenate([s.dates for s in samples.values()])))
        record, desk = subject.record.with_findings(screen.findings), None
        if subject.desk:
            calendar = np.unique(_days(subject.forecasts))
            desk = DeskComparison(subject.desk, calendar, samples, gapless=not subject.outside)
            record = record.with_findings(desk.findings())
        exceptions = ExceptionList(results, observed, record.horizon, subject.book)
        return Backtest(
            BacktestReport(record, results, settings, subject.provenance, exceptions, desk, routine)
        )

    def _observed(self, screen: Screen, rows: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        subject = self._subject
        if not subject.outside:
            return {model: screen.own(own) for model, own in rows.items()}
        dates = np.unique(_days(subject.forecasts.dropna(subset=["var", "pnl"])))
        return {model: screen.outside(model, own, dates) for model, own in rows.items()}

    def _sample(self, rows: pd.DataFrame, reason: str) -> Sample:
        subject, record = self._subject, self._subject.record
        whole = rows["var"].notna() & rows["pnl"].notna()

        def optional(column: str) -> FloatArray | None:
            known = column in rows and rows[column][whole].notna().all()
            return rows[column].to_numpy(float) if known else None

        return Sample(
            dates=_days(rows),
            pnl=rows["pnl"].to_numpy(float),
            var=rows["var"].to_numpy(float),
            es=optional("es"),
            var_at_es_level=optional("var_at_es_level"),
            pit=optional("pit"),
            var_level=record.var_level,
            es_level=record.es_level,
            horizon=record.horizon,
            daily=record.sampling.daily,
            overlap=subject.overlap if subject.settings.overlap == "adjust" else 1,
            why_empty=reason,
        )
