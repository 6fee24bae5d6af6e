"""What the parametric and Monte Carlo models share: calibration, and the book as one GBM."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, Self, TypeVar

import numpy as np

from varengine.base.arrays import FloatArray, IntArray, rows_per_block
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.config.fields import ANY_CASE, Decay
from varengine.market.moves import Moves
from varengine.methods.base import Breakdown, Model
from varengine.methods.shared.survivors import Survivors
from varengine.methods.spec import RevaluingSpec
from varengine.numerics.calibration import age_weights, rolling_covariance, window_moments
from varengine.numerics.closed_form import LogLocationScale
from varengine.numerics.distribution import Joined, LossDistribution
from varengine.numerics.laws import Draws, Law
from varengine.numerics.scenarios import Scenarios
from varengine.numerics.simulation.draws import even_normals

Assumption = Annotated[Literal["gbm", "normal"], ANY_CASE]


class GaussianSpec(RevaluingSpec):
    """A model whose factors follow Brownian motions: geometric ones, if they move relatively."""

    assumption: Assumption | None = None
    """gbm: the book's value is one GBM. normal: each factor is. Default: gbm where it applies."""
    decay: Decay = 1.0
    """Each day's weight relative to the next; 1 weighs the window equally."""

    @property
    def moves_volatility(self) -> bool:
        return self.assumption != "gbm" if self.vol_risk is None else self.vol_risk

    def for_any_side(self) -> Self:
        vol_risk = self.vol_risk if self.moves_volatility else False
        return self.model_copy(update={"assumption": "normal", "vol_risk": vol_risk})


Spec = TypeVar("Spec", bound=GaussianSpec)


def bridge(end: FloatArray, noise: FloatArray, share: float) -> FloatArray:
    """A Brownian motion after a share of its time. `noise` is a fresh draw of `end`, less drift."""
    return np.asarray(share * end + np.sqrt(share * (1 - share)) * noise)


class GaussianModel(Model[Spec]):
    def prepare(self) -> None:
        self.survivors, rows = Survivors(self.book), self.task.rows
        self.stages = [
            self.survivors.period_on(period, row)
            for period in self.periods
            for row in (max(period.start, rows.start), min(period.stop, rows.stop) - 1)
        ]
        """What is left of each period on the first and the last of its forecast dates."""
        if self.spec.assumption == "gbm" and not all(map(self.one_gbm, self.stages)):
            raise self.refuse(
                "gbm takes the book's value as one geometric Brownian motion, which fits only "
                "stocks on one side, or one underlier with options and no other risk factor",
                'the assumption "normal"',
            )
        self.weights = age_weights(self.spec.window, self.spec.decay)

    def one_gbm(self, period: Period) -> bool:
        """Settled for each period by itself, so that later holdings change no forecast."""
        if self.spec.assumption == "normal":
            return False
        structure, factors = self.book.structure(period), self.book.factors_of(period)
        if structure.proportional:
            return structure.one_sided
        return len(factors) == 1 and not self.market.absolute[factors[0]]

    def is_gbm(self, held: Holdings) -> bool:
        if (period := held.structure.period) not in self.survivors.periods:
            period = self.book.period_at(int(held.rows[0]))
        return self.one_gbm(period)

    def predict(self, held: Holdings) -> LossDistribution:
        predict, stages = super().predict, self.survivors.stages(held)
        if len(stages) == 1:
            return predict(self.survivors.of(held))
        return Joined([(dates, predict(self.survivors.of(held, dates))) for dates in stages])

    def breakdown(self, held: Holdings) -> Breakdown | None:
        left = self.survivors.of(held)
        found = self.live_breakdown(left) if len(left.factors) else None
        if found and (remainder := self.survivors.on(held.structure.period, int(held.valued[0]))):
            losses = np.zeros((len(held.positions), found.losses.shape[1]), found.losses.dtype)
            losses[remainder.indices] = found.losses
            return replace(found, losses=losses)
        return found

    @abstractmethod
    def live_breakdown(self, held: Holdings) -> Breakdown | None:
        """Return `breakdown`, for holdings that `survivors` has been through."""

    @property
    def settings(self) -> str:
        used = {"gbm" if self.one_gbm(period) else "normal" for period in self.stages}
        assumption = used.pop() if len(used) == 1 else "gbm where it applies and else normal"
        return f"{assumption}, {self.window_words(self.spec.decay)}{self.vol_words}"

    def covariances(self, held: Holdings) -> Iterator[tuple[slice, FloatArray, FloatArray]]:
        """For each distinct date: its indices in the block, and the daily mean and covariance."""
        span = held.own(held.span(self.market.log_changes, self.spec.window))
        rows, firsts = np.unique(held.rows, return_index=True)
        moments = rolling_covariance(span, rows - rows[0], self.spec.window, self.spec.decay)
        for first, stop, moment in zip(firsts, [*firsts[1:], len(held.rows)], moments, strict=True):
            yield slice(first, stop), *moment

    def log_return(self, held: Holdings) -> tuple[FloatArray, FloatArray]:
        """The mean and standard deviation of the portfolio's log return over the horizon."""
        windows = held.weighted_windows(self.market.log_changes, self.spec.window, held.weights)
        mean, variance = window_moments(windows, self.weights)
        return mean * self.task.horizon, np.sqrt(variance * self.task.horizon)

    def one_lognormal(self, held: Holdings, law: Law, draws: Draws) -> LossDistribution:
        """A book that is not linear is revalued at each draw: its P&L need not be monotone."""
        if not held.linear:
            return Scenarios(-held.pnl(self._gbm_moves(held, draws)), draws.weights)
        value = held.each_date(held.deltas.sum(axis=1))
        return LogLocationScale(value, *self.log_return(held), law)

    def _gbm_moves(self, held: Holdings, draws: Draws) -> Moves:
        drift, scale = (moment[:, None, None] for moment in self.log_return(held))
        logs, horizon = drift - scale * draws.points, self.task.horizon

        def path(days: int, _: IntArray) -> FloatArray:
            noise = even_normals(len(draws.points), self.task.seed)
            return np.expm1(bridge(logs, scale * noise, days / horizon))

        return Moves(held.factors, np.expm1(logs), horizon, path)

    def gbm_breakdown(self, held: Holdings, draws: Draws) -> Breakdown | None:
        if held.linear:
            return None
        losses = -held.pnl_by_position(self._gbm_moves(held, draws))[0]
        return Breakdown(losses, draws.weights)

    def revaluation_block(self, period: Period, scenarios: int) -> int:
        structure = self.book.structure(period)
        width = 1 if structure.linear else 2 * structure.width
        return rows_per_block(scenarios * width, most=128)
