"""What a book holds on a block of dates, and the one revaluation that everything uses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.book.structure import Structure
from varengine.instruments.batch import Batch
from varengine.instruments.position import Position
from varengine.market.moves import Moves


def columns_of(series: FloatArray, columns: IntArray) -> FloatArray:
    """Return some columns of a dates x factors array, with no copy if they are all of them."""
    whole = np.array_equal(columns, np.arange(series.shape[1]))
    return series if whole else series[:, columns]


@dataclass(frozen=True, eq=False)
class Holdings:
    """Amounts are in the base currency. An array with a single row holds for every date.

    A date may be repeated with other sizes, which is how parts of a book are forecast.
    """

    structure: Structure
    factors: IntArray
    """The market's columns that these positions depend on, and that a forecast moves."""
    rows: IntArray
    """The dates, as rows of the calendar that never fall."""
    valued: IntArray
    """The rows whose sizes and levels they take."""
    scale: FloatArray | None = None
    """Dates x positions: what the book's own sizes are multiplied by. It is never negative."""

    @property
    def positions(self) -> tuple[Position, ...]:
        return self.structure.period.positions

    @property
    def linear(self) -> bool:
        return self.structure.linear

    @cached_property
    def absolute(self) -> BoolArray:
        """For each factor: whether it moves by differences."""
        return self.structure.market.absolute[self.factors]

    @cached_property
    def batches(self) -> list[tuple[Batch[Any], IntArray]]:
        """Each valued batch, with the indices of its positions."""
        valued = self.structure.valued(self.valued, self.scale)
        return [
            (b, indices) for b, (_, indices) in zip(valued, self.structure.batches, strict=True)
        ]

    @cached_property
    def unscaled(self) -> "Holdings":
        """The one date that scaled holdings repeat, so that it is valued only once."""
        return replace(self, rows=self.rows[:1], valued=self.valued[:1], scale=None)

    def narrowed(self) -> "Holdings":
        """Return a small part of a large book without the positions and factors that it does not
        hold, and any other holdings as they are.
        """
        if self.scale is None or not self.structure.costly:
            return self
        indices = np.flatnonzero(self.scale.any(axis=0))
        if not 0 < len(indices) <= len(self.positions) // 2:
            return self
        part = self.structure.subset(indices)
        factors = self.factors[np.isin(self.factors, part.columns)]
        if not len(factors):
            return self
        return replace(self, structure=part, factors=factors, scale=self.scale[:, indices])

    def single(self, date: int) -> "Holdings":
        """Return the holdings of the one date at this index of the block."""
        one = slice(date, date + 1)
        scale = None if self.scale is None else self.scale[one]
        return replace(self, rows=self.rows[one], valued=self.valued[one], scale=scale)

    def by_position(self, amounts: Callable[[Batch[Any]], FloatArray]) -> FloatArray:
        """Return dates x positions of any amount that is in proportion to a position's size."""
        if self.scale is not None:
            return self.unscaled.by_position(amounts) * self.scale
        parts = [amounts(batch) for batch, _ in self.batches]
        if len(parts) == 1:
            return parts[0]
        result = np.empty((max(map(len, parts)), len(self.positions)))
        for part, (_, indices) in zip(parts, self.batches, strict=True):
            result[:, indices] = part
        return result

    @cached_property
    def values(self) -> FloatArray:
        """Dates x positions: market values."""
        return self.by_position(lambda batch: batch.values)

    @cached_property
    def exposures(self) -> FloatArray:
        """Dates x positions: the notional of what has no value to speak of, and else the value."""
        return self.by_position(lambda batch: batch.exposures)

    @cached_property
    def gross(self) -> FloatArray:
        """For each date: the sum of the absolute exposures."""
        total: FloatArray = np.abs(self.exposures).sum(axis=1)
        return total

    @property
    def all_long(self) -> BoolArray:
        """For each date: whether the book can lose no more than its gross exposure."""
        long = np.ones(len(self.rows), dtype=bool)
        for batch, _ in self.batches:
            long &= batch.bounded.all(axis=1)
        return long

    def _links(self, wanted: Callable[[Batch[Any]], bool]) -> FloatArray:
        if self.scale is not None:
            scale = columns_of(self.scale, self.structure.link_positions)
            return self.unscaled._links(wanted) * scale
        parts = []
        for batch, _ in self.batches:
            used = np.flatnonzero(batch.columns >= 0)
            deltas = batch.known_deltas if wanted(batch) else np.zeros((1, batch.columns.size))
            parts.append(columns_of(deltas.reshape(len(deltas), -1), used))
        dates = max(map(len, parts))
        parts = [np.broadcast_to(part, (dates, part.shape[1])) for part in parts]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    @cached_property
    def link_deltas(self) -> FloatArray:
        """Dates x links: each position's P&L for a change of one in each of its factors."""
        return self._links(lambda _: True)

    @cached_property
    def deltas(self) -> FloatArray:
        """Dates x factors: the P&L for a change of one, to first order."""
        return self.structure.summed(self.link_deltas, self.factors)

    @cached_property
    def _linear_links(self) -> FloatArray:
        return self.link_deltas if self.linear else self._links(lambda batch: batch.linear)

    def linear_deltas(self, factors: IntArray) -> FloatArray:
        """Return dates x factors: the deltas of the positions whose P&L they give exactly."""
        return self.structure.summed(self._linear_links, factors)

    def carry(self, days: int) -> FloatArray:
        """Return each date's P&L over `days` trading days in which nothing moves."""
        if self.linear:
            return np.zeros(len(self.rows))
        return np.asarray(self.carry_by_position(days).sum(axis=1))

    def carry_by_position(self, days: int) -> FloatArray:
        """Return `carry` as dates x positions."""
        return self.by_position(
            lambda b: np.zeros((1, len(b.positions))) if b.linear else b.carry(days)
        )

    @cached_property
    def weights(self) -> FloatArray:
        """Dates x factors: what makes the portfolio's return of theirs, as if it were long."""
        structure = self.structure
        if len(self.factors) == 1 and not self.absolute[0]:
            return np.ones((1, 1))
        # A position that follows a return counts with its exposure, and any other with its deltas.
        main = (structure.link_slots == 0) & ~structure.market.absolute[structure.link_columns]
        follows = np.isin(np.arange(len(self.positions)), structure.link_positions[main])
        net = structure.summed(self.exposures[:, structure.link_positions] * main, self.factors)
        gross = np.abs(net).sum(axis=1) + np.abs(self.exposures[:, ~follows]).sum(axis=1)
        side = np.where((self.exposures[:, ~follows] <= 0).all(1) & (net <= 0).all(1), -1.0, 1.0)
        if (others := ~follows[structure.link_positions]).any():
            net = net + structure.summed(self.link_deltas * others, self.factors)
        return np.asarray(side[:, None] * net / np.where(gross > 0, gross, 1.0)[:, None])

    def each_date(self, amounts: FloatArray) -> FloatArray:
        """Return the amounts with a row for each date, where a single row stood for them all."""
        return np.broadcast_to(amounts, (len(self.rows), *amounts.shape[1:]))

    def pnl(self, moves: Moves) -> FloatArray:
        """Return dates x scenarios: what the holdings make under the moves, revalued in full."""
        if (part := self.narrowed()) is not self:
            return part.pnl(moves)
        parts = [] if self.linear else [b.total(moves) for b, _ in self.batches if not b.linear]
        if self.linear or self.structure.link_linear.any():
            amounts = self.each_date(self.linear_deltas(moves.factors))
            parts.append(np.einsum("df,dfs->ds", amounts, moves.changes))
        return sum(parts[1:], parts[0])

    def each_alone(self, start: FloatArray, steps: FloatArray, days: int) -> FloatArray:
        """2 x factors, on one date: what a step up or down in each adds to the P&L.

        `start` and `steps` are logarithms, for the factors that move relatively.
        """
        structure = self.structure
        probes = np.unique(structure.probes[self.factors], return_inverse=True)[1]
        up = steps[:, None] * (probes[:, None] == np.arange(probes.max() + 1))
        logs = start[:, None] + np.hstack([up, -up, np.zeros((len(up), 1))])
        changes = np.expm1(logs, out=logs, where=~self.absolute[:, None])
        moves = Moves(self.factors, changes[None], days)
        pnl, links = self.pnl_by_position(moves)[0], moves.indices(structure.link_columns)
        owners, links = structure.link_positions[links >= 0], links[links >= 0]
        gains = (pnl[owners, k + probes[links]] - pnl[owners, -1] for k in (0, up.shape[1]))
        return np.array([np.bincount(links, gain, len(steps)) for gain in gains])

    def pnl_by_position(self, moves: Moves) -> FloatArray:
        """Return `pnl` as dates x positions x scenarios."""
        if len(self.batches) == 1:
            return self.batches[0][0].pnl(moves)
        pnl = np.empty((len(self.rows), len(self.positions), moves.scenarios))
        for batch, indices in self.batches:
            pnl[:, indices] = batch.pnl(moves)
        return pnl

    def own(self, series: FloatArray) -> FloatArray:
        """Return the columns of these holdings' factors, from an array with all of the market's."""
        return columns_of(series, self.factors)

    def span(self, series: FloatArray, length: int) -> FloatArray:
        """Return the rows of `series` that these dates' trailing windows of `length` rows cover."""
        return series[self.rows[0] - length + 1 : self.rows[-1] + 1]

    @cached_property
    def consecutive(self) -> bool:
        return bool((np.diff(self.rows) == 1).all())

    def windows(self, span: FloatArray, length: int) -> FloatArray:
        """Cut a span into each date's window, with time on the last axis, oldest first."""
        view = sliding_window_view(span, length, axis=0)
        return view if self.consecutive else view[self.rows - self.rows[0]]

    def product(self, amounts: FloatArray, series: FloatArray) -> FloatArray:
        """amounts @ series. What all the parts of a book hold alike is multiplied only once."""
        if self.scale is not None and len(amounts) > 1:
            differs = (amounts != amounts[0]).any(axis=0)
            if 4 * differs.sum() < len(differs):
                shared = np.where(differs, 0.0, amounts[0]) @ series
                return np.asarray(shared + amounts[:, differs] @ series[differs])
        return amounts @ series

    def weighted_windows(self, series: FloatArray, length: int, amounts: FloatArray) -> FloatArray:
        """Dates x length: each date's window of `series`, summed with that date's amounts."""
        span = self.own(self.span(series, length))
        if len(amounts) == 1:
            return self.windows(span @ amounts[0], length)
        view = sliding_window_view(self.product(amounts, span.T), length, axis=1)
        return np.asarray(view[np.arange(len(amounts)), self.rows - self.rows[0]])
