"""BacktestCreator: from saved forecasts to statistics."""

from pathlib import Path

import pandas as pd

from varengine.progress import no_progress
from varengine.reports.backtest_report import BacktestReport
from varengine.store.csv_files import write_csv
from varengine.store.folders import publish
from varengine.store.manifest import write_manifest
from varengine.store.run_folder import SavedRun
from varengine.validation.assessment import assess
from varengine.validation.sample import Sample


class Backtest:
    def __init__(self, report):
        self.report, self.summary = report, report.summary

    def save(self, output, progress=no_progress):
        def write(folder):
            write_csv(self.summary, folder / "summary.csv")
            self.report.write(folder, progress)
            write_manifest(folder, "backtest", {})

        return publish(Path(output), write)


class BacktestCreator:
    def __init__(self, results, overlap=None):
        saved = SavedRun.open(Path(results))
        self.record, self.forecasts = saved.record, saved.forecasts()
        self.settings = saved.manifest["param_config"]["backtest"]
        self.overlap = overlap or self.settings["overlap"]

    def run(self):
        record, window, found = self.record, self.settings["window"], {}
        for model, rows in self.forecasts.dropna(subset="pnl").groupby("model", sort=False):
            columns = (
                rows[c].to_numpy() for c in ("date", "pnl", "var", "es", "var_at_es_level", "pit")
            )
            overlap = record.horizon if self.overlap == "adjust" else 1
            sample = Sample(*columns, record.var_level, record.es_level, record.horizon, overlap)
            found[model] = assess(sample, window, self.settings["significance"])
        summary = pd.DataFrame([{"model": model, **a.row} for model, a in found.items()])
        return Backtest(BacktestReport(record, summary, found, window))
