"""Correlated normal paths, steered to a book's losses, from draws that every date shares."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.numerics.banded import TILE, Banded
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

_CACHE_ELEMENTS = 262_144
# Above this ratio of the loss's quadratic variance to its linear one, no one direction will do.
_CURVED = 0.02
_NEARBY, _RUNS = 16, 16


@dataclass(frozen=True)
class Aim:
    """One date's matrix root, and where in its normals the losses lie."""

    root: FloatArray
    slope: FloatArray
    twist: Twist | None = None

    @classmethod
    def at(cls, delta: FloatArray, gamma: FloatArray, root: FloatArray, level: float) -> "Aim":
        slope = -(delta @ root)
        bearable = _CURVED * (slope @ slope)
        if len(slope) == 1 or (np.abs(gamma) @ np.vecdot(root, root)) ** 2 / 2 <= bearable:
            return cls(root, slope)
        curvature = -(root.T * gamma) @ root / 2
        curved = 2 * (curvature**2).sum() > bearable
        return cls(root, slope, Twist.towards(slope, curvature, level) if curved else None)

    def turned(self, count: int) -> FloatArray:
        if self.twist is not None:
            return self.root @ self.twist.axes
        # Rotating keeps a root's zeros, but takes longer than they save on few paths.
        turn = rotate_first_axis if count >= 8 * TILE else reflect_first_axis
        return turn(self.root, self.slope)


class PathSampler:
    """Draws are made when they are first needed, and kept while the dimensions stay the same."""

    def __init__(self, usual: int, levels: tuple[float, float], seed: int, focus: float) -> None:
        self.usual, self.levels, self.seed, self.focus = usual, levels, seed, focus
        self._kept: dict[tuple[str, int], tuple[FloatArray, FloatArray]] = {}
        self._dimensions = 0
        self._lock = threading.Lock()

    @cached_property
    def line(self) -> Draws:
        """For a single dimension."""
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
        self, aim: Aim, count: int, width: int
    ) -> Iterator[tuple[slice, FloatArray, FloatArray]]:
        """Log changes less their drift (factors x paths, in a reused buffer), and their weights."""
        (factors, dimensions), twist = aim.root.shape, aim.twist
        if dimensions == 1:
            yield slice(None), -aim.root * self.line.points, self.line.weights
            return
        normals, weights = self._draws("plain" if twist else "directed", dimensions, count)
        product = Banded(aim.turned(count).astype(np.float32))
        step = TILE * max(2, _CACHE_ELEMENTS // (TILE * width))
        whole = count - count % TILE if product.bands else count
        buffer = np.empty(factors * min(step, count), dtype=np.float32)
        for start, stop in pairwise(sorted({*range(0, whole, step), whole, count})):
            paths = slice(start, stop)
            z, weight = normals[:, paths], weights[paths]
            if twist is not None:
                z, weight = twist.apply(z, start, count)
            logs = buffer[: factors * z.shape[1]].reshape(factors, -1)
            product.times(z.astype(np.float32, copy=False), logs)
            yield paths, logs, weight
