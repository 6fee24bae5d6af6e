"""Correlated normal paths, steered to a book's losses, from draws that every date shares."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.numerics.laws import Draws
from varengine.numerics.scenarios import Scenarios
from varengine.numerics.simulation.draws import (
    directed_normals,
    even_normals,
    first_coordinate,
    sobol_normals,
    tail_draws,
)
from varengine.numerics.simulation.steering import (
    TWISTED_SHARE,
    Twist,
    reflect_first_axis,
    rotate_first_axis,
)

# A block of paths is 1 MB in single precision, and a multiple of this many columns.
_CACHE_ELEMENTS, _BLOCK_PATHS = 262_144, 256
# Either turn is as good, but they give different paths: a saved run verifies only with this switch.
_ROTATE_FROM_PATHS = 2048
# Above this ratio of the loss's quadratic variance to its linear one, no one direction will do.
_CURVED = 0.02
# In `resampled`: how many strata away a residual may come from, and the runs of twisted paths. Both
# are judgements.
_NEARBY, _RUNS = 16, 16


@dataclass(frozen=True)
class LossDirection:
    """One date's importance sampling: the direction, among its normals, in which the losses lie.

    `root` is factors x dimensions, and root root' is the covariance of the log changes. `slope` is
    the loss, in money, for a unit of each normal. Only a strongly curved book has a `twist`.
    """

    root: FloatArray
    slope: FloatArray
    twist: Twist | None = None

    @classmethod
    def at(
        cls, delta: FloatArray, gamma: FloatArray, root: FloatArray, level: float
    ) -> "LossDirection":
        """Aim at the VaR of a book with this money delta and gamma for each factor."""
        slope = -(delta @ root)
        linear_limit = _CURVED * (slope @ slope)
        if len(slope) == 1 or (np.abs(gamma) @ np.vecdot(root, root)) ** 2 / 2 <= linear_limit:
            return cls(root, slope)
        curvature = -(root.T * gamma) @ root / 2
        curved = 2 * (curvature**2).sum() > linear_limit
        return cls(root, slope, Twist.towards(slope, curvature, level) if curved else None)

    def turned(self, count: int) -> FloatArray:
        """Return a root of the same covariance, in the axes on which `count` paths are drawn."""
        if self.twist is not None:
            return self.root @ self.twist.axes
        turn = rotate_first_axis if count >= _ROTATE_FROM_PATHS else reflect_first_axis
        return turn(self.root, self.slope)


class PathSampler:
    """Makes the weighted normal paths that all dates share, when they are first needed.

    `usual` is the number of paths in one dimension, `levels` the confidence levels of VaR and ES,
    and `focus` is as in `tail_draws`. Draws are kept while the dimensions stay the same.
    """

    def __init__(self, usual: int, levels: tuple[float, float], seed: int, focus: float) -> None:
        self.usual, self.levels, self.seed, self.focus = usual, levels, seed, focus
        self._kept: dict[tuple[str, int], tuple[FloatArray, FloatArray]] = {}
        self._dimensions = 0
        self._lock = threading.Lock()

    @cached_property
    def univariate(self) -> Draws:
        """The weighted draws of a simulation that has a single dimension."""
        return tail_draws(self.usual, self.levels, 0.5, np.random.default_rng(self.seed))

    def _draws(self, kind: str, dimensions: int, count: int) -> tuple[FloatArray, FloatArray]:
        with self._lock:
            if dimensions != self._dimensions:
                self._kept, self._dimensions = {}, dimensions
            if (kind, count) not in self._kept:
                self._kept[kind, count] = self._draw(kind, dimensions, count)
            return self._kept[kind, count]

    def _draw(self, kind: str, dimensions: int, count: int) -> tuple[FloatArray, FloatArray]:
        if kind == "directed":
            return directed_normals(dimensions, count, self.levels, self.seed, self.focus)
        if kind == "plain":
            return sobol_normals(dimensions, count, self.seed), np.empty(0)
        rng = np.random.default_rng([self.seed, 1])
        further = rng.standard_normal((dimensions, count), np.float32)
        further[0] = even_normals(count, self.seed)
        return further, np.empty(0)

    def noise(self, dimensions: int, count: int) -> FloatArray:
        """Further normals, for where the paths are before the horizon's end."""
        return self._draws("further", dimensions, count)[0]

    def resampled(
        self, losses: FloatArray, weights: FloatArray, twisted: bool, seed: int
    ) -> Scenarios:
        """What another seed might have given, from the losses of `paths` and with no revaluation.

        A loss is a smooth function of the stratified coordinate, which is drawn afresh, plus
        what the others add, which is taken from a nearby stratum. Twisted paths have no strata,
        and are taken in runs. Either way some of Sobol's evenness is lost, so the spread errs high.
        """
        count, rng = len(losses), np.random.default_rng([seed, 2])
        if twisted:
            cut = int(TWISTED_SHARE * count)
            picks = rng.integers(_RUNS, size=_RUNS)
            runs = [np.array_split(part, _RUNS) for part in np.split(np.arange(count), [cut])]
            chosen = np.hstack([part[pick] for part in runs for pick in picks])
            return Scenarios(losses[chosen][None], weights[chosen])
        old, new = (first_coordinate(count, self.levels, s, self.focus) for s in (self.seed, seed))
        smooth = np.polynomial.Polynomial.fit(old.points, losses, 4)
        nearby = np.arange(count) + rng.integers(-_NEARBY, _NEARBY + 1, count)
        rest = (losses - smooth(old.points)).take(nearby, mode="clip")
        return Scenarios((smooth(new.points) + rest)[None], new.weights)

    def paths(
        self, aim: LossDirection, count: int, width: int
    ) -> Iterator[tuple[slice, FloatArray, FloatArray]]:
        """Log changes less their drift (factors x paths, in a reused buffer), and their weights."""
        (factors, dimensions), twist = aim.root.shape, aim.twist
        if dimensions == 1:
            yield slice(None), -aim.root * self.univariate.points, self.univariate.weights
            return
        normals, weights = self._draws("plain" if twist else "directed", dimensions, count)
        root = aim.turned(count).astype(np.float32)
        step = _BLOCK_PATHS * max(2, _CACHE_ELEMENTS // (_BLOCK_PATHS * width))
        buffer = np.empty(factors * min(step, count), dtype=np.float32)
        for start in range(0, count, step):
            paths = slice(start, min(start + step, count))
            z, weight = normals[:, paths], weights[paths]
            if twist is not None:
                z, weight = twist.apply(z, start, count)
            logs = buffer[: factors * z.shape[1]].reshape(factors, -1)
            np.matmul(root, z.astype(np.float32, copy=False), out=logs)
            yield paths, logs, weight
