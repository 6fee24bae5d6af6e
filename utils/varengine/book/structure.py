"""How the positions of one period are valued, and which risk factors each depends on."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.book.ledger import Period, one_sided
from varengine.instruments.batch import Batch, Sizes
from varengine.instruments.registry import in_batches
from varengine.market.market import Market

MANY_POSITIONS = 200
"""Beyond this, revaluing a book once for each position takes too long; a judgement."""


class Structure:
    """A structure says how one period's positions are valued, and on which factors.

    A link joins a position to one of its factors, and the `link_` arrays list them batch by batch.
    """

    def __init__(self, period: Period, market: Market, tradedays: int) -> None:
        self.period, self.market, self.tradedays = period, market, tradedays
        self.batches = in_batches(period.positions, market, tradedays)
        self.linear = all(batch.linear for batch, _ in self.batches)
        """Whether the P&L is exactly the deltas times the changes."""
        self.curved = any(batch.curved for batch, _ in self.batches)
        """Whether first-order sensitivities can miss most of the risk."""
        self.has_vega = any(batch.has_vega for batch, _ in self.batches)
        self.constant = self.linear and len(period.changes) == 1 and not period.units.any()
        """Whether the deltas are the same on every date: the fast case."""
        links = []
        for batch, indices in self.batches:
            owners, slots = np.nonzero(batch.columns >= 0)
            linear, spot = np.full(len(owners), batch.linear), slots == batch.curved_slot
            links.append([indices[owners], slots, batch.columns[owners, slots], linear, spot])
        self.link_positions, self.link_slots, self.link_columns, linear, spot = np.hstack(links)
        self.link_linear: BoolArray = linear.astype(bool)
        self.link_is_spot: BoolArray = spot.astype(bool)
        """Whether each link is to the factor in which its position is curved."""
        ordered = self.link_columns[np.lexsort((self.link_positions, self.link_slots))]
        self.columns: IntArray = ordered[np.sort(np.unique(ordered, return_index=True)[1])]
        """Every factor: each position's main one, and then the others."""
        self.proportional = self.linear and not market.absolute[self.columns].any()
        """Whether each position gains its exposure times a return."""
        self.costly = not self.linear and len(period.positions) > MANY_POSITIONS
        """Whether it is too large to revalue in full for each of its positions or parts."""
        self._valued: dict[int, list[Batch[Any]]] = {}
        self._parts: dict[bytes, Structure] = {}

    def subset(self, indices: IntArray) -> "Structure":
        """Return the structure of the positions at these indices."""
        if (key := indices.tobytes()) not in self._parts:
            period = self.period
            positions = tuple(period.positions[index] for index in indices)
            units, values = period.units[:, indices], period.values[:, indices]
            own = replace(period, positions=positions, units=units, values=values)
            self._parts[key] = Structure(own, self.market, self.tradedays)
        return self._parts[key]

    def valued(self, rows: IntArray, scale: FloatArray | None) -> list[Batch[Any]]:
        """Return the batches, valued on some rows.

        The last two single dates are kept, since a report asks for them again and again.
        """
        kept, single = self._valued, scale is None and len(rows) == 1
        if single and int(rows[0]) in kept:
            return kept[int(rows[0])]
        pairs = zip(self.batches, self.sizes(rows, scale), strict=True)
        batches = [batch.on(sizes) for (batch, _), sizes in pairs]
        if single:
            self._valued = dict([*kept.items(), (int(rows[0]), batches)][-2:])
        return batches

    @cached_property
    def one_sided(self) -> bool:
        """Whether the positions with risk are all long or all short, throughout the period."""
        period = self.period
        return one_sided(np.array([period.units[0], period.values[0]])[:, self.link_positions])

    @cached_property
    def width(self) -> int:
        """The numbers that a revaluation holds for each date and scenario, a batch at a time."""
        widths = (batch.width for batch, _ in self.batches if not batch.linear)
        return len(self.columns) + max(widths, default=0)

    @cached_property
    def footprint(self) -> int:
        """The numbers that a valuation holds for each date."""
        return sum(batch.footprint for batch, _ in self.batches)

    @cached_property
    def probes(self) -> IntArray:
        """A number for each of the market's columns. No position has two factors with the same one.

        A position follows one price and its volatilities, so all prices can be moved at once.
        """
        numbers, found = np.zeros(len(self.market.factors), dtype=int), dict[object, int]()
        for column in self.columns.tolist():
            factor = self.market.factors[column]
            key = (factor.kind, factor.coordinate) if factor.kind in ("price", "vol") else column
            numbers[column] = found.setdefault(key, len(found))
        cells = self.link_positions * len(found) + numbers[self.link_columns]
        return numbers if len(np.unique(cells)) == len(cells) else np.arange(len(numbers))

    def summed(self, amounts: FloatArray, factors: IntArray) -> FloatArray:
        """Return dates x factors: the sums by factor of amounts that are dates x links."""
        if np.array_equal(self.link_columns, factors):
            return amounts
        totals = np.zeros((len(amounts), len(self.market.factors)))
        if len(self.link_columns):
            order, firsts = self._by_column
            columns = self.link_columns[order[firsts]]
            totals[:, columns] = np.add.reduceat(amounts[:, order], firsts, axis=1)
        return totals[:, factors]

    @cached_property
    def _by_column(self) -> tuple[IntArray, IntArray]:
        order = np.argsort(self.link_columns, kind="stable")
        return order, np.flatnonzero(np.diff(self.link_columns[order], prepend=-1))

    def sizes(self, rows: IntArray, scale: FloatArray | None) -> list[Sizes]:
        """Return each batch's sizes on some rows, times `scale` (dates x positions)."""
        period, change = self.period, np.zeros(1, dtype=int)
        if len(period.changes) > 1:
            change = np.maximum(period.changes.searchsorted(rows, side="right") - 1, 0)
        splits = self.split_factors(change)
        units, invested = period.units[change] * splits, period.values[change]
        if scale is not None:
            units, invested = units * scale, invested * scale
        if len(self.batches) == 1:
            return [Sizes(rows, units, invested, splits)]
        return [Sizes(rows, units[:, p], invested[:, p], splits[:, p]) for _, p in self.batches]

    def split_factors(self, change: IntArray) -> FloatArray:
        """Dated sizes and strikes are in the shares of their day, and prices in today's."""
        period, splits = self.period, self.market.splits
        factors = np.ones((len(change), len(period.positions)))
        if period.stated_on is not None and splits:
            for index, position in enumerate(period.positions):
                if position.priced in splits:
                    factors[:, index] = splits[position.priced][period.stated_on[change]]
        return factors
