"""GARCH on the book's daily P&L, refitted at intervals and filtered daily in between."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, model_validator

from varengine.base.arrays import FloatArray
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.config.fields import Flag, Whole
from varengine.methods.base import Model
from varengine.methods.shared.settlement import warn_of_settlement
from varengine.methods.spec import MAX_WINDOW, ModelSpec
from varengine.numerics.closed_form import LocationScale
from varengine.numerics.distribution import LossDistribution
from varengine.numerics.garch_fit import (
    GarchParameters,
    filter_variance,
    fit_garch,
    horizon_variance,
)
from varengine.numerics.laws import Normal, StudentT
from varengine.numerics.scenarios import Scenarios

_RISKLESS = GarchParameters(0.0, 1.0, 0.0, 0.0, 0.0, 100.0)
# A share of gross exposure below which a standard deviation is only rounding.
_NO_RISK = 1e-12


class GarchSpec(ModelSpec):
    method: Literal["garch"] = "garch"
    asymmetric: Flag = False
    """GJR-GARCH: losses may raise volatility more than gains."""
    distribution: Literal["normal", "t", "empirical"] = "normal"
    refit_every: Annotated[Whole, Field(ge=1, le=MAX_WINDOW)] = 21
    """Trading days between fits."""

    @model_validator(mode="after")
    def _enough_to_fit(self) -> Self:
        if self.window < 100:
            raise ValueError(
                f"garch cannot be fitted to {self.window} returns. Use a window of 100 or more, "
                "or variance_covariance with a decay."
            )
        return self


class DatedFit(NamedTuple):
    row: int
    """The last row of the window that it was fitted to."""
    parameters: GarchParameters
    unit: float
    """That window's standard deviation, as a share of gross exposure."""


class Garch(Model[GarchSpec]):
    uses_all_history = True
    smooth = False

    def prepare(self) -> None:
        self.refuse_curvature()
        self._fits: dict[tuple[int, int, bytes], DatedFit | None] = {}
        self._used: dict[int, DatedFit] = {}
        self._first_rows: dict[Period, int] = {}
        if self.spec.distribution == "empirical":
            self.warn_if_few(self.spec.window)

    @property
    def description(self) -> str:
        spec = self.spec
        return (
            f"{'GJR-' if spec.asymmetric else ''}GARCH(1,1), {spec.distribution} errors, "
            f"{self.window_words()}, refitted every {spec.refit_every} "
            f"{self.market.frequency.unit}s"
        )

    def conclude(self, held: Holdings, var: float, es: float) -> None:
        warn_of_settlement(self, held)

    def parameters(self) -> list[dict[str, object]]:
        """In percent of gross exposure, as such models are usually published."""
        rows: list[dict[str, object]] = []
        for row, (_, fit, unit) in sorted(self._used.items()):
            scaled = fit._replace(mu=fit.mu * 100 * unit, omega=fit.omega * (100 * unit) ** 2)
            rows.append({"date": self.book.dates[row], **scaled._asdict()})
        return rows

    def block_size(self, period: Period) -> int:
        return min(super().block_size(period), 64)

    def distribution(self, held: Holdings) -> LossDistribution:
        count, window = len(held.rows), self.spec.window
        mean, spread, dof = np.empty((3, count))
        empirical = self.spec.distribution == "empirical"
        errors = np.empty((count, window if empirical else 0))
        returns, exposures = held.own(self.market.changes(1)), held.each_date(held.deltas)
        groups: dict[DatedFit, list[int]] = {}
        for date in range(count):
            groups.setdefault(self._fit_in_force(held, date), []).append(date)
        for (row, fit, _), dates in groups.items():
            pnl = exposures[dates] @ returns[row - window + 1 : held.rows[dates[-1]] + 1].T
            unit = pnl[:, :window].std(axis=1) * (fit is not _RISKLESS)
            residuals = pnl / np.where(unit > 0, unit, np.inf)[:, None] - fit.mu
            variance = filter_variance(residuals, fit)
            each, elapsed = np.arange(len(dates)), held.rows[dates] - row
            ahead = horizon_variance(variance[each, window + elapsed], fit, self.task.horizon)
            mean[dates] = -unit * fit.mu * self.task.horizon
            spread[dates], dof[dates] = unit * np.sqrt(ahead), fit.dof
            if empirical:
                standardised = residuals / np.sqrt(variance[:, :-1])
                errors[dates] = sliding_window_view(standardised, window, axis=1)[each, elapsed]
        mean -= held.carry(self.task.horizon)
        if empirical:
            return Scenarios(mean[:, None] - spread[:, None] * errors)
        if self.spec.distribution == "t":
            return LocationScale(mean, spread * np.sqrt((dof - 2) / dof), StudentT(dof))
        return LocationScale(mean, spread, Normal())

    def _first_row(self, period: Period, held: Holdings) -> int:
        if period not in self._first_rows:
            known = ~np.isnan(held.own(self.market.history)).any(axis=1)
            self._first_rows[period] = int(known.argmax()) + self.spec.window
        return self._first_rows[period]

    def _fit_in_force(self, held: Holdings, date: int) -> DatedFit:
        """Refits count from the first full window of the prices, whenever the run starts."""
        today, every = int(held.rows[date]), self.spec.refit_every
        period = self.book.period_at(today)
        first = self._first_row(period, held)
        scale = None if held.scale is None else held.scale[date : date + 1]
        due = today - (today - first) % every
        for row in range(due, first - 1, -every):
            key = (row, period.start, b"" if scale is None else scale.tobytes())
            if key not in self._fits:
                self._fits[key] = self._fit(row, max(row, period.start), scale)
            if (fit := self._fits[key]) is not None:
                if scale is None:
                    self._record(fit, due)
                return fit
        raise self.refuse(f"no fit converges on or before {self.book.dates[today]}", "adaptive")

    def _fit(self, row: int, held_on: int, scale: FloatArray | None) -> DatedFit | None:
        held = self.book.hold(np.array([row]), scale, held_on)
        pnl = held.weighted_windows(self.market.changes(1), self.spec.window, held.deltas)[0]
        if pnl.std() <= _NO_RISK * held.gross[0]:
            return DatedFit(row, _RISKLESS, 0.0)
        fit = fit_garch(pnl, self.spec.asymmetric, self.spec.distribution == "t")
        unit = float(pnl.std() / (held.gross[0] or 1.0))
        return None if fit is None else DatedFit(row, fit, unit)

    def _record(self, fit: DatedFit, due: int) -> None:
        self._used[fit.row] = fit
        dates = self.book.dates
        if fit.parameters is _RISKLESS:
            problem = "the book's P&L does not vary in the window, so its risk is taken as 0."
            self.warn("constant-pnl", problem)
        elif fit.row != due:
            problem = f"the fit of {dates[due]} failed, so that of {dates[fit.row]} is kept."
            self.warn("fit-failed", problem)
