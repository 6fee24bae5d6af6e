"""Scenarios: what the risk factors do over a horizon."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from varengine.base.arrays import FloatArray, IntArray
from varengine.market.factors import Kind
from varengine.market.market import Market

Path = Callable[[int, IntArray], FloatArray]
"""The changes after the horizon's first few days, of the factors at some indices."""


@dataclass(frozen=True)
class Shift:
    """A rise in every level of one kind, whether that is a factor or a position's own term."""

    sizes: float | Mapping[float, float]

    @property
    def tenors(self) -> list[float]:
        """Those that it names, in years. A parallel shift names none."""
        return sorted(self.sizes) if isinstance(self.sizes, Mapping) else []

    def at(self, tenors: FloatArray) -> FloatArray:
        """Linear between the given tenors and flat outside. A lone tenor moves alone."""
        if not isinstance(self.sizes, Mapping):
            return np.full(np.shape(tenors), self.sizes)
        given, sizes = np.array(sorted(self.sizes.items())).T
        if len(given) == 1:
            return np.where(np.isclose(tenors, given[0]), sizes[0], 0.0)
        return np.asarray(np.interp(tenors, given, sizes))


@dataclass(frozen=True, eq=False)
class Moves:
    """Scenarios of how some factors change over a horizon, for each forecast date."""

    factors: IntArray
    """The market's columns that move. All others stand still."""
    changes: FloatArray
    """Dates x factors x scenarios: simple returns, or differences for the absolute factors."""
    days: int = 0
    """Trading days that pass."""
    path: Path | None = None
    """For what is settled before the horizon ends."""
    actual: bool = False
    """Whether these are the days that really followed, and not a forecast's."""
    shifts: Mapping[Kind, Shift] = field(default_factory=dict)

    @classmethod
    def none(cls, dates: int, days: int = 0, shifts: Mapping[Kind, Shift] | None = None) -> "Moves":
        """One scenario, in which no factor moves."""
        return cls(np.empty(0, dtype=int), np.empty((dates, 0, 1)), days, shifts=shifts or {})

    @property
    def scenarios(self) -> int:
        return int(self.changes.shape[2])

    @cached_property
    def _index_of_column(self) -> IntArray:
        index = np.full(self.factors.max(initial=-1) + 2, -1)
        index[self.factors] = np.arange(len(self.factors))
        return index

    def indices(self, columns: IntArray) -> IntArray:
        """Return the index in `factors` of each market column, or -1 if it stands still."""
        return self._index_of_column[np.minimum(columns, len(self._index_of_column) - 1)]

    def of(self, columns: IntArray, steps: IntArray | None = None) -> FloatArray:
        """Return changes as dates x columns x scenarios. `steps` stops each after so many days."""
        indices = self.indices(columns)
        moving = indices >= 0
        if moving.all():
            changes = self.changes[:, indices].astype(np.float64, copy=False)
        else:
            changes = np.zeros((len(self.changes), len(columns), self.scenarios))
            changes[:, moving] = self.changes[:, indices[moving]]
        if steps is not None and self.path is not None:
            early = (steps < self.days) & moving
            for step in np.unique(steps[early]).tolist():
                dates, stopped = np.nonzero(early & (steps == step))
                used, which = np.unique(indices[stopped], return_inverse=True)
                changes[dates, stopped] = self.path(step, used)[dates, which] if step else 0.0
        return changes

    def shift(self, kind: Kind, tenors: FloatArray) -> FloatArray:
        """Return a stress test's rise in the levels of one kind, at tenors in years."""
        return self.shifts.get(kind, Shift(0.0)).at(tenors)


def past_path(
    market: Market,
    factors: IntArray,
    starts: slice | IntArray,
    shape: Callable[[FloatArray], FloatArray],
) -> Path:
    """Return the path of the moves from the rows `starts`, which `shape` lays out as scenarios."""

    def path(days: int, indices: IntArray) -> FloatArray:
        rows, columns = np.arange(len(market.dates))[starts], factors[indices]
        later = np.minimum(rows + days, len(market.dates) - 1)
        before, after = (market.history[np.ix_(some, columns)] for some in (rows, later))
        return shape(market.change(before, after, columns))

    return path
