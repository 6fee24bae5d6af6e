"""What the rules measure with one model, at their own levels, horizons and dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from varengine.analysis.risk import variants
from varengine.analysis.risk.relative import benchmark_positions
from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warnings_of
from varengine.base.progress import no_progress
from varengine.base.text import percent
from varengine.book.book import Book
from varengine.methods.base import Model, Task
from varengine.methods.forecast import Forecast, forecast
from varengine.methods.registry import METHODS
from varengine.methods.spec import ModelSpec
from varengine.rules.history import NotTestedError, backtest_rows, require_backtest
from varengine.rules.shortfall import BASE_HORIZON, LEVEL, Cascade

# The days and the confidence level of CESR/10-788 for UCITS, and of the SEC's rule 18f-4.
FUND_HORIZON = 20
VAR_LEVEL = 0.99


@dataclass(frozen=True)
class Measures:
    """Each is computed once, whichever rules ask for it."""

    book: Book
    model: Model[Any]
    """As the run has it."""
    findings: list[Finding] = field(default_factory=list)
    _backtests: dict[float, Forecast] = field(default_factory=dict)

    @property
    def row(self) -> int:
        return self.model.task.rows[-1]

    @property
    def spec(self) -> ModelSpec:
        spec: ModelSpec = self.model.spec
        return spec

    def _forecast(
        self, book: Book, rows: range, horizon: int, level: float, es_level: float | None = None
    ) -> tuple[Model[Any], Forecast]:
        spec, es_level = self.spec, es_level or level
        if spec.insists_on_volatility and book.still[book.volatilities].any():
            spec = spec.model_copy(update={"vol_risk": None})
        task = Task(rows, horizon, level, es_level, self.model.task.seed)
        wanted = f"The rule needs the {horizon}-day {percent(es_level)} level"
        try:
            spec.check(horizon, 1 - es_level)
        except ValueError as error:
            raise NotTestedError(f"{wanted}: {error}") from None
        try:
            model = METHODS[spec.method](spec, book, task)
            if model.too_few:
                raise NotTestedError(f"{wanted}. {warnings_of(model.findings)[-1]}")
            result = forecast(model, no_progress)
        except InputError as error:
            raise NotTestedError(f"{wanted}. {error}") from None
        self.findings.extend(
            one.prefixed(f"For the rules' {horizon}-day figures: ")
            for one in model.findings
            if not one.is_note and one not in self.model.findings
        )
        return model, result

    def _var(self, book: Book) -> float:
        rows = range(self.row, self.row + 1)
        return float(self._forecast(book, rows, FUND_HORIZON, VAR_LEVEL)[1].var[0])

    @cached_property
    def fund_var(self) -> float:
        return self._var(self.book)

    def benchmark_var(self, weights: Mapping[str, float], nav: float) -> float:
        return self._var(variants.holding(self.book, benchmark_positions(weights, nav)))

    def exceptions(self, level: float) -> int:
        """The days of the last year whose loss was above the day before's one-day VaR."""
        rows = backtest_rows(self.row)
        require_backtest(self.book, self.spec, rows)
        try:
            both = self._backtest(LEVEL)
            pnl, var = both.pnl, both.var if level == VAR_LEVEL else both.var_at_es_level
        except NotTestedError:
            if level != VAR_LEVEL:
                raise
            # A model of the far tail may reach only the higher level.
            one = self._backtest(VAR_LEVEL)
            pnl, var = one.pnl, one.var
        for index in np.flatnonzero(np.isnan(pnl))[:1]:
            raise NotTestedError(
                f"The P&L of {self.book.dates[rows[index] + 1]} is not known, since a price or a "
                "volatility is missing on that day. Add it."
            )
        return int((-pnl > var).sum())

    def _backtest(self, lower: float) -> Forecast:
        if lower not in self._backtests:
            rows = backtest_rows(self.row)
            self._backtests[lower] = self._forecast(self.book, rows, 1, VAR_LEVEL, lower)[1]
        return self._backtests[lower]

    def shortfalls(self, cascade: Cascade) -> FloatArray:
        """The ten-day ES of each of the cascade's books."""
        terms, rows = [], range(self.row, self.row + 1)
        for horizon, book in cascade.books.items():
            model, result = self._forecast(book, rows, BASE_HORIZON, LEVEL)
            held = model.book.hold(np.array(rows))
            terms.append(result.es[0] + (model.carry(held)[0] if horizon > BASE_HORIZON else 0))
        return np.array(terms)
