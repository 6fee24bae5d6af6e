"""VaRModel: from two configs to forecasts."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.calibration_tables import CalibrationTables
from varengine.analysis.risk.coverage import Omission
from varengine.base.errors import InputError
from varengine.base.progress import Progress, StepLog, no_progress
from varengine.config.fields import parse_day
from varengine.config.loading import Source
from varengine.engine.inputs import Setup, read_inputs, set_up
from varengine.engine.left_out import omissions
from varengine.engine.run import Run
from varengine.market.sources.source import MarketSources
from varengine.methods.base import Model
from varengine.methods.forecast import Forecast, forecast
from varengine.methods.param_config import ParamConfig, load_configs
from varengine.methods.registry import METHODS
from varengine.positions.data_config import DataConfig


class VaRModel:
    """Computes VaR and ES for the book and models of two configs.

    The configs are paths, dicts or validated objects. `prices`, with dates down and tickers
    across, stands in for the configured source. `as_of` ignores everything after that date.
    `refresh` asks every source again, whatever is in the cache. `offline` makes no request: the
    cache answers, or MarketDataError is raised.
    """

    def __init__(
        self,
        data_config: Source | DataConfig,
        param_config: Source | ParamConfig,
        prices: pd.DataFrame | None = None,
        *,
        as_of: date | str | None = None,
        progress: Progress = no_progress,
        refresh: bool = False,
        offline: bool = False,
    ) -> None:
        self.data_config, self.param_config = load_configs(data_config, param_config)
        self._as_of = parse_day(as_of, "as_of")
        self._source = MarketSources(prices, progress, refresh, offline)
        self._progress, self._log = progress, StepLog()

    @cached_property
    def _setup(self) -> Setup:
        with self._log.step("Read the positions and market data"):
            inputs = read_inputs(self.data_config, self.param_config, self._source, self._as_of)
        with self._log.step("Align and check the market data"):
            return set_up(inputs)

    @cached_property
    def _run(self) -> Run:
        return run_models(self._setup, self._progress, self._log)

    def run(self) -> Run:
        """Forecast every date with every model. Nothing is written."""
        return self._run

    @cached_property
    def _calibration(self) -> CalibrationTables:
        spec = self.param_config.calibration
        return CalibrationTables(
            self._setup.book.without_volatility_risk(), spec.window, spec.decay
        )

    @property
    def calib_drift(self) -> pd.DataFrame:
        """Annual mu by date: a column for each ticker, and "portfolio"."""
        return self._calibration.drift

    @property
    def calib_vol(self) -> pd.DataFrame:
        """Annual sigma by date: a column for each ticker, and "portfolio"."""
        return self._calibration.volatility

    @property
    def calib_corr(self) -> pd.DataFrame:
        """Correlations by date: a column for each pair, such as "BA-NOC"."""
        return self._calibration.correlation

    @property
    def calib_cov(self) -> pd.DataFrame:
        """Annual covariances by date: a column for each pair, such as "BA-NOC"."""
        return self._calibration.covariance

    @property
    def param_result(self) -> pd.DataFrame:
        """param_VaR and param_ES by date."""
        return self._result("param")

    @property
    def hist_result(self) -> pd.DataFrame:
        """hist_VaR and hist_ES by date."""
        return self._result("hist")

    @property
    def mc_result(self) -> pd.DataFrame:
        """mc_VaR and mc_ES by date."""
        return self._result("mc")

    def _result(self, name: str) -> pd.DataFrame:
        if name not in (spec.name for spec in self.param_config.specs):
            raise InputError(f"The {name} model is off. Set {name}_model to 1 in param_config.")
        forecasts = self.run().forecasts
        rows = forecasts.loc[forecasts["model"] == name, ["date", "var", "es"]]
        return rows.set_axis(["Date", f"{name}_VaR", f"{name}_ES"], axis=1).set_index("Date")


def build_models(setup: Setup) -> list[Model[Any]]:
    """Build every model of a run. Those that cannot handle the book are all named at once."""
    models, problems = [], []
    for spec in setup.params.specs:
        try:
            models.append(METHODS[spec.method](spec, setup.book, setup.task))
        except InputError as error:
            problems.append(f"{setup.params.origin}: {error}")
    if problems:
        raise InputError("\n".join(problems))
    return models


def run_models(
    setup: Setup, progress: Progress, log: StepLog, left_out: Sequence[Omission] | None = None
) -> Run:
    """Forecast each of the dates of a setup with each of its models.

    `left_out` is for a saved run, whose positions file is not read again.
    """
    models, results = build_models(setup), []
    for model in models:
        with log.step(f"Forecast {len(setup.task.rows):,} dates with {model.spec.name}"):
            results.append(forecast(model, progress))
    dates = setup.book.dates[setup.task.rows.start : setup.task.rows.stop]
    names = pd.array([model.spec.name for model in models], dtype="str")
    table = {
        "date": np.tile(dates.astype("datetime64[us]"), len(models)),
        "model": names.take(np.arange(len(models)).repeat(len(dates))),
        **dict(zip(Forecast._fields, np.hstack(results), strict=True)),
    }
    left_out = _as_written(setup) if left_out is None else left_out
    return Run(setup, models, pd.DataFrame(table, copy=False), log, left_out)


def _as_written(setup: Setup) -> list[Omission]:
    """The rows left out. One that has no value is quoted, since nothing else shows its size."""
    if not (portfolio := setup.portfolio):
        return []
    found = list(omissions(setup))
    for index, (one, row) in enumerate(zip(found, portfolio.left_out, strict=True)):
        if one.value is None:
            head = f"{row.location}: "
            lines = (line for line in portfolio.excluded if line.startswith(head))
            if (text := next(lines, head).removeprefix(head)) not in ("", row.name):
                found[index] = one._replace(reason=f"{one.reason} (row {one.row}: {text})")
    return found
