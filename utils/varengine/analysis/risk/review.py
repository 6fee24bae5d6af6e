"""What a run's tables are computed from, with its last date in depth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from varengine.analysis.findings.stand_ins import Reliance
from varengine.analysis.risk.attribution import Attribution
from varengine.analysis.risk.coverage import Omission
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.methods.base import Model
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig

T = TypeVar("T")


@dataclass(frozen=True)
class Review:
    """A run's configs, book, models and forecasts, from which every result table is computed."""

    book: Book
    models: Sequence[Model[Any]]
    forecasts: pd.DataFrame
    data: DataConfig
    params: ParamConfig
    nav: float
    """On the last date, in the base currency. NaN if there is none."""
    reliance: Reliance
    left_out: Sequence[Omission]
    position_dates: Sequence[date] = ()
    """The dates of the holdings in rising order, or that of the one export."""
    _results: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def cached(self, compute: Callable[["Review"], T]) -> T:
        """Return `compute(self)`, which is worked out only the first time."""
        if compute not in self._results:
            self._results[compute] = compute(self)
        result: T = self._results[compute]
        return result

    @cached_property
    def held(self) -> Holdings:
        """The holdings of the last date."""
        return self.book.hold(np.array(self.models[0].task.rows[-1:]))

    def held_by(self, model: Model[Any]) -> Holdings:
        """Return the last date's holdings, with the factors that the model moves."""
        same = np.array_equal(model.book.factors_of(self.held.structure.period), self.held.factors)
        return self.held if same else model.book.hold(self.held.rows)

    @property
    def day(self) -> date:
        """The last date."""
        day: date = self.book.dates[self.held.rows[0]].item()
        return day

    def totals(self, model: Model[Any]) -> list[list[float]]:
        """Return [VaR, ES] for the last date, and then for the one before if the run has it."""
        rows = self.forecasts.loc[self.forecasts["model"] == model.spec.name, ["var", "es"]]
        return list(rows.to_numpy()[:-3:-1].tolist())

    @cached_property
    def attributions(self) -> dict[str, Attribution]:
        """Each model's last VaR and ES, split among the positions, by the model's name."""
        return {
            m.spec.name: Attribution(m, self.held_by(m), *self.totals(m)[0]) for m in self.models
        }
