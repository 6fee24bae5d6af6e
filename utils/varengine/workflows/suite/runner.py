"""Runs a test plan, and saves the comparison of its cases."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from varengine.base.progress import Progress
from varengine.base.text import file_names
from varengine.reports.backtest.suite_report import write_suite_report
from varengine.store.csv_files import write_csv
from varengine.store.folders import publish
from varengine.store.manifest import write_manifest
from varengine.validation.comparison import SUMMARY_COLUMNS
from varengine.workflows.suite import executors
from varengine.workflows.suite.cases import CaseResult, read_cases
from varengine.workflows.suite.cluster import ClusterError, on_cluster
from varengine.workflows.suite.plan import Plan


@dataclass(frozen=True)
class Suite:
    """Holds the result of each case of a test plan, by name and in the plan's order."""

    name: str
    cases: dict[str, CaseResult]

    @cached_property
    def summary(self) -> pd.DataFrame:
        tables = [case.summary.assign(case=name) for name, case in self.cases.items()]
        counts = ("observations", "exceptions", "consecutive", "rank")
        table = pd.concat(tables, ignore_index=True).reindex(columns=["case", *SUMMARY_COLUMNS])
        return table.astype(dict.fromkeys(counts, "Int64"))

    @property
    def exit_code(self) -> int:
        """That of the first case that could not be run."""
        return next((case.exit_code for case in self.cases.values() if case.exit_code), 0)

    @property
    def breaches(self) -> list[str]:
        return [f"{name}: {text}" for name, case in self.cases.items() for text in case.breaches]

    @property
    def failed_controls(self) -> list[str]:
        cases = self.cases.items()
        return [f"{name}: {text}" for name, case in cases for text in case.failed_controls]

    def save(self, output: Path) -> Path:
        return publish(output, self._write)

    def _write(self, folder: Path) -> None:
        stems = file_names(self.cases)
        for name, case in self.cases.items():
            for file, content in case.files.items():
                path = folder / "cases" / stems[name] / file
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        records = {name: case.record for name, case in self.cases.items() if case.record}
        write_csv(self.summary, folder / "summary.csv")
        alarms = [*self.failed_controls, *self.breaches]
        write_suite_report(folder, self.name, self.summary, records, stems, alarms)
        cases = {
            name: {"folder": f"cases/{stems[name]}", **r.facts()} for name, r in records.items()
        }
        write_manifest(folder, "suite", {"plan": self.name, "cases": cases})


def run_suite(
    path: Path,
    history_file: list[str] | None,
    jobs: int,
    scheduler: str | None,
    progress: Progress,
    offline: bool = False,
) -> Suite:
    """Run and backtest a plan's cases: on the Dask `scheduler`, or else in `jobs` processes."""
    plan = Plan(path)
    inputs, results = read_cases(plan, history_file, progress, offline)
    if scheduler:
        finished = on_cluster(inputs, scheduler)
    elif jobs > 1:
        finished = executors.in_processes(inputs, jobs)
    else:
        finished = executors.in_this_process(inputs)
    try:
        for name, result in finished:
            results[name] = result
            progress("Cases", len(results), len(plan.cases))
    except ClusterError as error:
        # With nothing to keep, `latest` stays on the suite before.
        if not results.keys() & inputs.keys():
            raise
        results = dict.fromkeys(inputs, CaseResult.of_error(error)) | results
    return Suite(path.name, {case.name: results[case.name] for case in plan.cases})
