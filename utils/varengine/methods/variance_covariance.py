"""The variance-covariance method, on the book's own daily P&L."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, model_validator

from varengine.base.arrays import FloatArray, IntArray
from varengine.book.holdings import Holdings
from varengine.config.fields import NUMBER, TEXT, Decay, Flag, Number, Whole, number_or_text
from varengine.methods.base import Model
from varengine.methods.shared.settlement import warn_of_settlement
from varengine.methods.spec import ModelSpec
from varengine.numerics.calibration import age_weights
from varengine.numerics.closed_form import LocationScale, LogLocationScale
from varengine.numerics.distribution import LossDistribution
from varengine.numerics.laws import Law, Normal, StudentT

DECAYS = np.concatenate([np.arange(0.70, 0.90, 0.02), np.arange(0.90, 0.9951, 0.005), [0.999]])
"""Those that `decay: fit` tries: finest around the 0.94 and 0.97 of RiskMetrics (1996)."""
MAX_DOF = 200.0
"""With this many degrees of freedom, the 99% quantile of t is within 1% of the normal one."""
_WARM_UP = 20


class VarianceCovarianceSpec(ModelSpec):
    method: Literal["variance_covariance"] = "variance_covariance"
    decay: Annotated[
        Annotated[Decay, NUMBER] | Annotated[Literal["fit"], TEXT], Discriminator(number_or_text)
    ] = 1.0
    """1 weighs the window equally; fit chooses it by likelihood."""
    mean: Flag = True
    """Include the window's mean P&L."""
    returns: Literal["simple", "log"] = "simple"
    ddof: Annotated[Whole, Field(ge=0, le=1)] = 1
    """The variance is divided by window - ddof, at decay 1."""
    distribution: Literal["normal", "unbiased_normal", "t"] = "normal"
    dof: Annotated[Number, Field(gt=2, le=1000)] | None = None
    """The degrees of freedom of t. Default: matched to the window's kurtosis."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.dof is not None and self.distribution != "t":
            raise ValueError("dof belongs to the t distribution. Set distribution to t.")
        if self.decay == "fit" and self.window < 50:
            raise ValueError("decay: fit needs a window of 50 returns or more. Or give a decay.")
        return self

    def for_any_side(self) -> Self:
        return self.model_copy(update={"returns": "simple"})


class VarianceCovariance(Model[VarianceCovarianceSpec]):
    def prepare(self) -> None:
        self.refuse_curvature()
        self.fitted_decays: dict[int, float] = {}
        if self.spec.returns == "log" and (problem := self._log_return_problem()):
            raise self.refuse(problem, "variance_covariance with simple returns")

    def _log_return_problem(self) -> str | None:
        if not all(structure.proportional for structure in self.structures):
            return "a book has a log return only if each position follows a price in proportion"
        if not all(structure.one_sided for structure in self.structures):
            return "a book that is both long and short has no log return"
        short = any(
            ((s.period.units < 0) | (s.period.values < 0))[:, s.link_positions].any()
            for s in self.structures
        )
        if short and self.spec.distribution != "normal":
            return "a short book has an infinite ES when its log return follows a t distribution"
        return None

    @property
    def description(self) -> str:
        spec = self.spec
        words = [
            "Variance-covariance",
            spec.distribution.replace("_", " ") + (f"({spec.dof:g})" if spec.dof else ""),
            self.window_words(1.0 if spec.decay == "fit" else spec.decay),
            spec.decay == "fit" and "fitted decay",
            spec.returns == "log" and "log returns",
            not spec.mean and "no mean",
        ]
        return ", ".join(word for word in words if word)

    def conclude(self, held: Holdings, var: float, es: float) -> None:
        warn_of_settlement(self, held)

    def parameters(self) -> list[dict[str, object]]:
        rows = sorted(self.fitted_decays.items())
        return [{"date": self.book.dates[row], "decay": decay} for row, decay in rows]

    def distribution(self, held: Holdings) -> LossDistribution:
        spec, horizon = self.spec, self.task.horizon
        if spec.returns == "log":
            windows = held.weighted_windows(self.market.log_changes, spec.window, held.weights)
        else:
            windows = held.weighted_windows(self.market.changes(1), spec.window, held.deltas)
        weights = self._weights(held, np.array(windows))
        mean = np.vecdot(windows, weights)
        centred = windows - mean[:, None] if spec.mean or spec.decay == 1 else np.array(windows)
        squares = np.square(centred, out=centred)
        variance = np.vecdot(squares, weights)
        law, stretch = self._law(squares, variance, weights)
        if spec.decay == 1:
            variance = variance * spec.window / (spec.window - spec.ddof)
        drift, scale = mean * horizon * spec.mean, np.sqrt(variance * horizon) * stretch
        if spec.returns == "log":
            return LogLocationScale(held.each_date(held.deltas.sum(axis=1)), drift, scale, law)
        return LocationScale(-drift - self.carry(held), scale, law)

    def carry(self, held: Holdings) -> FloatArray:
        return super().carry(held) * self.spec.mean

    def _weights(self, held: Holdings, windows: FloatArray) -> FloatArray:
        if self.spec.decay != "fit":
            return age_weights(self.spec.window, self.spec.decay)
        centred = windows - windows.mean(axis=1, keepdims=True) if self.spec.mean else windows
        best = best_decays(centred**2)
        if held.scale is None:
            decays = DECAYS[best].round(3).tolist()
            self.fitted_decays |= zip(held.rows.tolist(), decays, strict=True)
        return np.array([age_weights(self.spec.window, decay) for decay in DECAYS])[best]

    def _law(
        self, squares: FloatArray, variance: FloatArray, weights: FloatArray
    ) -> tuple[Law, FloatArray | float]:
        """The standard law, and what the standard deviation is multiplied by to give its scale."""
        if self.spec.distribution == "normal":
            return Normal(), 1.0
        if self.spec.distribution == "unbiased_normal":
            # Under decay, Kish's effective sample size stands in for the window.
            count = np.broadcast_to(1 / np.vecdot(weights, weights), variance.shape)
            if count.min() <= 2:
                raise self.refuse("its weights amount to two returns or fewer", "a longer memory")
            return StudentT(count - 1), np.sqrt((count + 1) / count)
        if self.spec.dof:
            dof = np.full(len(variance), self.spec.dof)
        else:
            fourth, second = np.mean(squares**2, axis=1), np.mean(squares, axis=1)
            kurtosis = np.divide(fourth, second**2, out=np.zeros(len(second)), where=second > 0)
            # The excess kurtosis of t is 6 / (dof - 4).
            dof = 4 + 6 / np.maximum(kurtosis - 3, 6 / (MAX_DOF - 4))
        return StudentT(dof), np.sqrt((dof - 2) / dof)


def best_decays(squares: FloatArray) -> IntArray:
    """For each window of squared returns, which of DECAYS gives the highest normal likelihood.

    Each day's variance is forecast from the days before it, starting from the first twenty's.
    """
    typical = squares.mean(axis=1, keepdims=True)
    days = np.ascontiguousarray((squares / np.where(typical > 0, typical, 1.0)).T) + 1e-8
    decays = DECAYS[:, None]
    variance = np.tile(days[:_WARM_UP].mean(axis=0), (len(DECAYS), 1))
    deviance = np.zeros_like(variance)
    for today in days[_WARM_UP:]:
        deviance += np.log(variance) + today / variance
        variance = decays * (variance - today) + today
    return np.asarray(deviance.argmin(axis=0))
