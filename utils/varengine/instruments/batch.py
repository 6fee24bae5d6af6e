"""Positions of one type, valued together. Arrays are dates x lines unless they say otherwise."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray, IntArray
from varengine.base.findings import Finding
from varengine.instruments.position import Position
from varengine.market.currency import major_unit
from varengine.market.factors import Kind
from varengine.market.market import Market
from varengine.market.moves import Moves, Shift

Line = TypeVar("Line", bound=Position)
_BUMP = 1e-6


@dataclass(frozen=True)
class Sizes:
    """An array with a single row holds for every date."""

    rows: IntArray
    units: FloatArray
    """Quantities times their contract size, in today's shares."""
    invested: FloatArray
    splits: FloatArray | float = 1.0
    """Today's shares for each share of the day that the terms were stated on."""


class Batch(ABC, Generic[Line]):
    """`prepare` resolves the terms once. `on` gives a copy that is valued on a block of dates."""

    curved: ClassVar[bool] = False
    """Whether first-order sensitivities can miss most of the risk."""
    linear = False
    """Whether the P&L is exactly the deltas times the changes."""

    values: FloatArray
    """Market values, in the base currency."""
    units: FloatArray

    def __init__(self, lines: Sequence[Line], market: Market, tradedays: int) -> None:
        self.positions, self.market, self.tradedays = lines, market, tradedays
        self.conventions = market.conventions
        needed = [market.columns(*line.needs(self.conventions)) for line in lines]
        slots = max(1, *map(len, needed))
        self.columns = np.array([row + [-1] * (slots - len(row)) for row in needed])
        """Lines x slots: the market's columns that each line depends on, and then -1."""
        self.findings: list[Finding] = []
        """Notes on how the lines are modelled, whatever the date."""
        self.prepare()
        self._lives = np.array([] if self.linear else [line.life(tradedays) for line in lines])

    def prepare(self) -> None:
        """Resolve what all dates share."""

    def on(self, sizes: Sizes) -> Self:
        held = copy(self)
        held.rows = sizes.rows
        held.value(sizes)
        return held

    rows: IntArray

    @abstractmethod
    def value(self, sizes: Sizes) -> None:
        """Set `values`, `units`, and whatever `pnl` needs."""

    @abstractmethod
    def pnl(self, moves: Moves) -> FloatArray:
        """Dates x lines x scenarios: the later value, plus cash paid in between, less today's."""

    def total(self, moves: Moves) -> FloatArray:
        """Dates x scenarios."""
        return np.asarray(self.pnl(moves).sum(axis=1))

    @property
    def width(self) -> int:
        """The numbers that `total` holds for each date and scenario."""
        return 2 * len(self.positions)

    @property
    def footprint(self) -> int:
        """The numbers that a valuation holds for each date."""
        return len(self.positions)

    @property
    def exposures(self) -> FloatArray:
        return self.values

    @property
    def bounded(self) -> BoolArray:
        """Whether each line can lose no more than its exposure."""
        return np.zeros(self.values.shape, dtype=bool)

    def deltas(self) -> FloatArray:
        """Dates x lines x slots: the P&L for a change of one in each factor, to first order."""
        own, which = np.unique(self.columns, return_inverse=True)
        bumps = _BUMP * np.hstack([np.eye(len(own)), -np.eye(len(own))])[own >= 0]
        pnl = self.pnl(Moves(own[own >= 0], np.broadcast_to(bumps, (len(self.rows), *bumps.shape))))
        slopes = (pnl[..., : len(own)] - pnl[..., len(own) :]) / (2 * _BUMP)
        return np.take_along_axis(slopes, which.reshape(1, *self.columns.shape), axis=2)

    @cached_property
    def known_deltas(self) -> FloatArray:
        """`deltas`, worked out once for a date that is looked at many times."""
        return self.deltas()

    def slope(self, kind: Kind) -> FloatArray:
        """The P&L for a rise of one in every level of a kind, to first order."""
        up, down = (
            self.pnl(Moves.none(len(self.rows), 0, {kind: Shift(size)})) for size in (_BUMP, -_BUMP)
        )
        return np.asarray((up - down)[..., 0] / (2 * _BUMP))

    def carry(self, days: int) -> FloatArray:
        """What the passing of time alone makes."""
        return self.pnl(Moves.none(len(self.rows), days))[..., 0]

    def greeks(self) -> dict[str, FloatArray]:
        """In the units of the table."""
        on_price = np.append(self.market.is_kind("price"), False)[self.columns[:, 0]]
        delta, none = self.deltas()[..., 0] * on_price, np.zeros(self.values.shape)
        absolute = np.append(self.market.absolute, False)[self.columns[:, 0]] & on_price
        levels = self.market.levels[np.ix_(self.rows, self.columns[absolute, 0])]
        delta[:, absolute] *= np.abs(levels)
        theta = self.carry(1) / (365 * self.ageing(Moves.none(len(self.rows), 1)))
        rho = self.slope("rate") / 100
        return {"delta": delta, "gamma": none, "vega": none, "theta": theta, "rho": rho}

    def details(self) -> dict[str, Any]:
        """Of a single date: each line's price, and any terms that were worked out for it."""
        return {}

    def doubts(self) -> list[Finding]:
        """Return the warnings about a single date."""
        return []

    def implied(self) -> list[Line]:
        """The lines, with the terms that their prices imply on a single date."""
        return list(self.positions)

    @cached_property
    def expiry(self) -> DateArray:
        """NaT for a line that never ends."""
        return np.array([line.ends for line in self.positions], dtype="datetime64[D]")

    @property
    def days_left(self) -> FloatArray:
        """Calendar days to expiry; infinite for a line that never ends."""
        days = (self.expiry - self.market.dates[self.rows, None]).astype(float)
        return np.where(np.isnat(self.expiry), np.inf, days)

    def ageing(self, moves: Moves) -> FloatArray:
        """The years that pass: calendar time for a listed line, trading time for a rolling one."""
        years = np.full((len(self.rows), len(self.positions)), moves.days / self.tradedays)
        if (listed := ~np.isnat(self.expiry)).any():
            ends = self.market.calendar.end(self.rows, moves.days, moves.actual)
            years[:, listed] = ((ends - self.market.dates[self.rows]).astype(float) / 365)[:, None]
        return years

    def steps(self, moves: Moves) -> IntArray | None:
        """The trading days that each line lasts; None if none is settled within the horizon."""
        short = (self._lives < moves.days).any()
        if not moves.days or (np.isnat(self.expiry).all() and not short):
            return None
        left = self.days_left
        dates, lines = np.nonzero((left > 0) & (left < 365 * self.ageing(moves) - 0.5))
        if not (len(dates) or short):
            return None
        steps = np.tile(np.minimum(self._lives, moves.days).astype(int), (len(left), 1))
        if len(dates):
            steps[dates, lines] = self.market.calendar.count(
                self.rows[dates], self.expiry[lines], moves.days, moves.actual
            )
        return steps

    @cached_property
    def _currencies(self) -> tuple[IntArray, FloatArray]:
        codes = [line.currency_in(self.conventions) for line in self.positions]
        rates = {c: (self.market.columns(*self.conventions.fx(c)) or [-1])[0] for c in set(codes)}
        units = [major_unit(code or "")[1] for code in codes]
        return np.array([rates[code] for code in codes]), np.array(units)

    @property
    def fx(self) -> IntArray:
        """The column of each line's exchange rate, or -1 in the base currency."""
        return self._currencies[0]

    @property
    def conversion(self) -> FloatArray:
        """Base currency for one unit of each line's own."""
        columns, units = self._currencies
        rates = np.tile(units, (len(self.rows), 1))
        rates[:, columns >= 0] *= self.market.levels[np.ix_(self.rows, columns[columns >= 0])]
        return rates

    def names(self, chosen: BoolArray) -> list[str]:
        return [line.label for line, flag in zip(self.positions, chosen, strict=True) if flag]
