"""Monte Carlo: the book as one GBM, or its factors as correlated ones, revalued in full."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Discriminator, Field
from scipy.special import ndtr, ndtri

from varengine.base.arrays import BoolArray, FloatArray, IntArray, rows_per_block
from varengine.base.errors import InputError
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.config.fields import ANY_CASE, NUMBER, SINGLE, Whole
from varengine.market.moves import Moves
from varengine.methods.base import Breakdown
from varengine.methods.shared.gaussian import GaussianModel, GaussianSpec, bridge
from varengine.numerics.calibration import covariance_factor, matrix_root
from varengine.numerics.distribution import Joined, LossDistribution
from varengine.numerics.scenarios import Scenarios
from varengine.numerics.simulation import path_count
from varengine.numerics.simulation.paths import LossDirection, PathSampler

MAX_DRAWS = 500_000_000
"""In single precision, 2 GB."""
REPLICATIONS, RESAMPLES = 8, 32
"""The repeats behind a standard error, which n of them give to 1 / sqrt(2 (n - 1))."""
REPEATED_POSITIONS = 1000
"""A book with more positions is not simulated again for a check: its paths are resampled."""
USUAL_PATHS = 10_000
# Judgements: `focus` in `tail_draws` under n_paths: auto, and the widest piece of a large book.
_FOCUS = 0.4
_COSTLY_WIDTH = 100

Paths = Annotated[
    Annotated[Whole, Field(ge=100, le=2_000_000), NUMBER]
    | Annotated[Literal["auto"], ANY_CASE, SINGLE],
    Discriminator(lambda value: "<single>" if str(value).strip().isalpha() else "<number>"),
]


class _Simulation(NamedTuple):
    """Of one date."""

    losses: FloatArray
    weights: FloatArray
    twisted: bool


class MonteCarloSpec(GaussianSpec):
    simulated = True

    method: Literal["monte_carlo"] = "monte_carlo"
    n_paths: Paths = USUAL_PATHS
    """auto: each date takes the paths that bring VaR's standard error to 0.1%, up to 100,000."""


class MonteCarlo(GaussianModel[MonteCarloSpec]):
    """The random numbers are drawn once, and every date uses the same ones."""

    def prepare(self) -> None:
        super().prepare()
        task, asked = self.task, self.spec.n_paths
        self.auto = asked == "auto"
        self.usual = USUAL_PATHS if asked == "auto" else asked
        levels = task.var_level, task.es_level
        self._sampler = PathSampler(self.usual, levels, task.seed, _FOCUS if self.auto else 0.0)
        # A wider probe and a milder twist suit a loss that comes from any of several rare moves.
        self._probe = 2.5 if self.auto else 2.0
        self._twist_level = float(ndtr(0.8 * ndtri(levels[0]))) if self.auto else levels[0]
        factors = max(len(self.book.factors_of(period)) for period in self.periods)
        dimensions = min(factors, self.spec.window)
        if not all(map(self.one_gbm, self.periods)) and dimensions * self.usual > MAX_DRAWS:
            raise InputError(
                f"Model {self.spec.name}: {self.usual:,} paths in {dimensions:,} dimensions "
                f"are too many to hold. Set n_paths to {MAX_DRAWS // dimensions:,} or fewer."
            )
        self._last: _Simulation | None = None

    @property
    def description(self) -> str:
        paths = "paths for an error of 0.1%" if self.auto else f"{self.usual:,} paths"
        return f"Monte Carlo, {self.settings}, {paths}"

    def block_size(self, period: Period) -> int:
        if self.one_gbm(period):
            return self.revaluation_block(period, max(self.usual, self.spec.window))
        return rows_per_block(2 * self.usual, most=64)

    def threaded(self, period: Period) -> bool:
        return super().threaded(period) or not self.one_gbm(period)

    def distribution(self, held: Holdings) -> LossDistribution:
        if self.is_gbm(held):
            return self.one_lognormal(held, self._sampler.univariate, self._sampler.univariate)
        by_count: dict[int, list[tuple[int, FloatArray, FloatArray]]] = {}
        for date, drift, root in self._calibrations(held):
            losses, weights, _ = found = self._simulated(held, date, drift, root)
            if held.scale is None and held.rows[date] == held.valued[date] == self.task.rows[-1]:
                self._last = found
            by_count.setdefault(len(losses), []).append((date, losses, weights))
        groups = (map(np.array, zip(*by_count.pop(n), strict=True)) for n in list(by_count))
        return Joined([(dates, Scenarios(losses, weights)) for dates, losses, weights in groups])

    def _simulated(
        self, held: Holdings, date: int, drift: FloatArray, root: FloatArray
    ) -> _Simulation:
        one = None if held.structure.proportional else held.single(date).narrowed()
        deltas = np.empty(0) if one else held.deltas[min(date, len(held.deltas) - 1)]
        if one and len(one.factors) < len(held.factors):
            own = np.isin(held.factors, one.factors)
            drift, root = drift[own], root[own]
        aim = self._aim(one, drift, root) if one else self._aim_plainly(deltas, drift, root)

        def simulate(count: int) -> tuple[FloatArray, FloatArray]:
            if one is None:
                return self._plain_losses(deltas, drift, aim, count)
            losses, weights = np.empty((2, count))
            for paths, moves, weight in self._moves(one, drift, aim, count, one.structure.width):
                losses[paths], weights[paths] = -one.pnl(moves)[0], weight
            return losses, weights

        twisted = aim.twist is not None
        if not self.auto or root.shape[1] == 1:
            return _Simulation(*simulate(self.usual), twisted)
        counts = path_count.COUNTS
        # The draws of every smaller count may be kept as well.
        most = max(c for c in counts if c == counts[0] or 3 * c * root.shape[1] <= MAX_DRAWS)
        # Parts of a book are told apart by their differences, which need more paths.
        wanted = counts[4] if held.scale is not None else counts[3] if twisted else counts[0]
        count = 0
        while wanted > count:
            count = wanted
            losses, weights = simulate(count)
            error = path_count.relative_error(losses, weights, 1 - self.task.var_level, twisted)
            wanted = path_count.next_count(count, error, most)
        return _Simulation(losses, weights, twisted)

    def _plain_losses(
        self, deltas: FloatArray, drift: FloatArray, aim: LossDirection, count: int
    ) -> tuple[FloatArray, FloatArray]:
        """Positions that gain their exposure times a return take their drift in their amounts."""
        amounts = (-deltas * np.exp(drift)).astype(np.float32)
        losses, weights = np.empty((2, count))
        for paths, logs, weight in self._sampler.paths(aim, count, len(deltas)):
            np.exp(logs, out=logs)
            logs -= 1
            losses[paths], weights[paths] = amounts @ logs, weight
        losses -= deltas @ np.expm1(drift)
        return losses, weights

    def live_breakdown(self, held: Holdings) -> Breakdown | None:
        if self.is_gbm(held):
            return self.gbm_breakdown(held, self._sampler.univariate)
        _, drift, root = next(self._calibrations(held))
        if held.structure.proportional:
            aim = self._aim_plainly(held.deltas[0], drift, root)
        else:
            aim = self._aim(held, drift, root)
        losses = np.empty((len(held.positions), self.usual), dtype=np.float32)
        weights = np.empty(self.usual)
        for paths, moves, weight in self._moves(held, drift, aim, self.usual, 2 * len(losses)):
            weights[paths] = weight
            for batch, indices in held.batches:
                losses[indices, paths] = -batch.pnl(moves)[0]
        return Breakdown(losses, weights, reuse="roughly", apart=self.auto)

    def standard_errors(self, held: Holdings) -> tuple[float, float]:
        """Of one date's VaR and ES: their spread when the run is repeated with other seeds."""
        task, whole, held = self.task, held, self.survivors.of(held)
        seeds = np.random.default_rng(task.seed).integers
        repeats: Iterator[LossDistribution]
        large = len(held.positions) > REPEATED_POSITIONS and len(held.factors) > 1
        if large and not self.is_gbm(held):
            last = self._last if held.rows[0] == task.rows[-1] else None
            last = last or self._simulated(held, *next(self._calibrations(held)))
            repeats = (self._sampler.resampled(*last, s) for s in seeds(2**62, size=RESAMPLES))
        else:
            tasks = (replace(task, seed=int(s)) for s in seeds(2**62, size=REPLICATIONS))
            repeats = (MonteCarlo(self.spec, self.book, one).predict(whole) for one in tasks)
        results = [(one.var(task.var_level)[0], one.es(task.es_level)[0]) for one in repeats]
        var_error, es_error = np.std(results, axis=0, ddof=1)
        return float(var_error), float(es_error)

    def _calibrations(self, held: Holdings) -> Iterator[tuple[int, FloatArray, FloatArray]]:
        """For each date, the mean of the log changes over the horizon and their matrix root."""
        horizon, window = self.task.horizon, self.spec.window
        if len(held.factors) < window:
            for dates, mean, covariance in self.covariances(held):
                root = _root(covariance, bool(held.absolute.any())) * np.sqrt(horizon)
                yield from ((date, mean * horizon, root) for date in range(dates.start, dates.stop))
            return
        # With more factors than days, the window's returns are already a root, and a smaller one.
        for date, row in enumerate(held.rows):
            returns = held.own(self.market.log_changes[row - window + 1 : row + 1])
            mean, root = covariance_factor(returns, self.weights)
            yield date, mean * horizon, root * np.sqrt(horizon)

    def _moves(
        self, one: Holdings, drift: FloatArray, aim: LossDirection, count: int, width: int
    ) -> Iterator[tuple[slice, Moves, FloatArray]]:
        """One date's scenarios and their weights, piece by piece."""
        horizon, relative, root = self.task.horizon, ~one.absolute[:, None], aim.root
        if self.book.structure(self.book.period_at(int(one.valued[0]))).costly:
            # What each piece repeats, such as options' tables, outweighs the cache.
            width = min(width, _COSTLY_WIDTH)
        for paths, logs, weight in self._sampler.paths(aim, count, width):
            logs += drift.astype(logs.dtype)[:, None]

            def path(
                days: int, indices: IntArray, logs: FloatArray = logs, paths: slice = paths
            ) -> FloatArray:
                noise = root[indices] @ self._sampler.noise(root.shape[1], count)[:, paths]
                return _changes(bridge(logs[indices], noise, days / horizon), relative[indices])

            yield paths, Moves(one.factors, _changes(logs, relative), horizon, path), weight

    def _aim_plainly(
        self, deltas: FloatArray, drift: FloatArray, root: FloatArray
    ) -> LossDirection:
        grown, level = deltas * np.exp(drift), self.task.var_level
        aim = LossDirection.at(grown, grown, root, level)
        if self.auto and aim.twist is None and (length := np.sqrt(aim.slope @ aim.slope)):
            # The slope out at VaR leaves less to chance than the slope at the centre.
            there = grown * np.exp(root @ aim.slope * (ndtri(level) / length))
            return LossDirection(root, -(there @ root))
        return aim

    def _aim(self, one: Holdings, drift: FloatArray, root: FloatArray) -> LossDirection:
        """By secants, not Greeks: an option far from the money has its risk in the tail."""
        step = self._probe * np.sqrt(np.vecdot(root, root)) + 1e-9
        up, down = one.each_alone(drift, step, self.task.horizon)
        delta, gamma = (up - down) / (2 * step), (up + down) / step**2
        return LossDirection.at(delta, gamma, root, self._twist_level)


def _changes(logs: FloatArray, relative: BoolArray) -> FloatArray:
    """As one date's scenarios."""
    if relative.all():
        return (np.exp(logs) - 1)[None]
    return np.expm1(logs, out=logs.copy(), where=relative)[None]


def _root(covariance: FloatArray, mixed_units: bool) -> FloatArray:
    """Beside a price in dollars, the variance of a rate would pass for rounding."""
    if not mixed_units:
        return matrix_root(covariance)
    sizes = np.sqrt(np.maximum(covariance.diagonal(), 0))
    units = np.where(sizes > 1e-12, sizes, 1.0)
    return np.asarray(sizes[:, None] * matrix_root(covariance / units / units[:, None]))
