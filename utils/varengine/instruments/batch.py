"""Positions of one type, valued together. Arrays are dates x positions by default."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray, IntArray
from varengine.base.findings import Finding, note
from varengine.instruments.position import Position
from varengine.market.currency import major_unit
from varengine.market.factors import Kind
from varengine.market.market import Market
from varengine.market.moves import Moves, Shift

Held = TypeVar("Held", bound=Position)
# The step of central differences: near the cube root of a float's precision, which is best.
_BUMP = 1e-6
# The share of its notional by which a contract's value in a file may differ; a judgement.
_NOTIONAL_SLACK = 0.03


@dataclass(frozen=True)
class Sizes:
    """How much is held of each position.

    Arrays are dates x positions, and one with a single row holds for every date. `rows` are the
    market's, and `invested` is in the base currency.
    """

    rows: IntArray
    units: FloatArray
    """Quantities times their contract size, in today's shares."""
    invested: FloatArray
    splits: FloatArray | float = 1.0
    """Today's shares for each share of the day that the terms were stated on."""


class Comparable(NamedTuple):
    """What a file's own value of each position can be compared with, in the base currency."""

    amount: FloatArray
    ratios: FloatArray
    """Positions x 2: the least and the most that the file's value may be, over `amount`."""
    slack: FloatArray | float
    """What it may differ by beyond that."""
    notional: FloatArray | float
    """Of a contract that has no value to speak of; else 0."""
    per_point: FloatArray | float
    """Its worth in its own currency at a price of 1; 0 if it has no such price."""


class Batch(ABC, Generic[Held]):
    """A batch values positions of one type together.

    `prepare` resolves their terms once, and `on` gives a copy that is valued on a block of dates.
    Amounts are in the base currency.
    """

    curved_slot: ClassVar[int | None] = None
    """Which of a position's `needs` is its spot: the factor in which its P&L is so curved that
    first-order sensitivities can miss most of the risk. None if there is no such factor.
    """
    has_vega: ClassVar[bool] = False
    """Whether its value rests on an implied volatility, be that dated or fixed."""
    linear = False
    """Whether the P&L is exactly the deltas times the changes."""

    rows: IntArray
    values: FloatArray
    """Market values, in the base currency."""
    units: FloatArray

    def __init__(self, positions: Sequence[Held], market: Market, tradedays: int) -> None:
        self.positions, self.market, self.tradedays = positions, market, tradedays
        self.conventions = market.conventions
        needed = [market.columns(*p.needs(self.conventions)) for p in positions]
        slots = max(1, *map(len, needed))
        self.columns = np.array([row + [-1] * (slots - len(row)) for row in needed])
        """Positions x slots: the market's columns that each position depends on, and then -1."""
        self.findings: list[Finding] = []
        """Notes on how the positions are modelled, whatever the date."""
        self.prepare()
        self._lives = np.array([] if self.linear else [p.life(tradedays) for p in positions])

    def prepare(self) -> None:
        """Resolve what all dates share."""

    def note(self, code: str, text: str) -> None:
        """Add a note on how the positions are modelled, whatever the date."""
        self.findings.append(note(code, text))

    def on(self, sizes: Sizes) -> Self:
        """Return a copy that is valued on the dates, and in the sizes, that are given."""
        held = copy(self)
        held.rows = sizes.rows
        held.value(sizes)
        return held

    def as_stated(self, row: int) -> Self:
        """Return a copy that is valued on one row, with the positions' own quantities."""
        # An undated position is in today's shares.
        dated = (self.market.splits.get(p.priced or "") if p.date else None for p in self.positions)
        splits = np.array([[1.0 if own is None else own[row] for own in dated]])
        return self.on(Sizes(np.array([row]), self.stated_units * splits, 0 * splits, splits))

    @property
    def stated_units(self) -> FloatArray:
        """Each position's quantity times its contract size, in the shares of its own day."""
        return np.array([p.stated_units for p in self.positions])

    @property
    def marks(self) -> FloatArray:
        """Each position's own market price, or NaN."""
        return np.array([p.mark.price if p.mark else np.nan for p in self.positions])

    @property
    def mapped(self) -> BoolArray:
        """Whether each position is held to a duration, rather than priced from its terms."""
        return np.zeros(len(self.positions), dtype=bool)

    @property
    def curved(self) -> bool:
        """Whether first-order sensitivities can miss most of the risk."""
        return self.curved_slot is not None

    @property
    def spot_columns(self) -> IntArray:
        """The market's column in which each position of a `curved` batch is curved."""
        return self.columns[:, self.curved_slot]

    @abstractmethod
    def value(self, sizes: Sizes) -> None:
        """Set `values`, `units`, and whatever `pnl` needs."""

    @abstractmethod
    def pnl(self, moves: Moves) -> FloatArray:
        """Return dates x positions x scenarios: the later value, plus cash paid in between, less
        today's value.
        """

    def total(self, moves: Moves) -> FloatArray:
        """Return dates x scenarios: the P&L of all the positions together."""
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
        """Dates x positions: the notional of what has no value to speak of, and else the value."""
        return self.values

    @property
    def bounded(self) -> BoolArray:
        """Whether each position can lose no more than its exposure."""
        return np.zeros(self.values.shape, dtype=bool)

    def deltas(self) -> FloatArray:
        """Return dates x positions x slots: the P&L for a change of one in each factor, to first
        order.
        """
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
        """Return dates x positions: the P&L for a rise of one in every level of a kind, to first
        order.
        """
        up = self.pnl(Moves.none(len(self.rows), 0, {kind: Shift(_BUMP)}))
        down = self.pnl(Moves.none(len(self.rows), 0, {kind: Shift(-_BUMP)}))
        return np.asarray((up - down)[..., 0] / (2 * _BUMP))

    def carry(self, days: int) -> FloatArray:
        """Return dates x positions: the P&L of `days` trading days in which nothing moves."""
        return self.pnl(Moves.none(len(self.rows), days))[..., 0]

    def greeks(self) -> dict[str, FloatArray]:
        """Return each Greek as dates x positions of money.

        Delta is for a return of 1, gamma for a move of 1%, vega and rho for a point, and theta for
        a calendar day.
        """
        on_price = np.append(self.market.is_kind("price"), False)[self.columns[:, 0]]
        delta, none = self.deltas()[..., 0] * on_price, np.zeros(self.values.shape)
        absolute = np.append(self.market.absolute, False)[self.columns[:, 0]] & on_price
        levels = self.market.levels[np.ix_(self.rows, self.columns[absolute, 0])]
        delta[:, absolute] *= np.abs(levels)
        theta = self.carry(1) / (365 * self.ageing(Moves.none(len(self.rows), 1)))
        rho = self.slope("rate") / 100
        return {"delta": delta, "gamma": none, "vega": none, "theta": theta, "rho": rho}

    def details(self) -> dict[str, Any]:
        """Return each position's price on a single date, and any terms worked out for it."""
        return {}

    @property
    def notionals(self) -> FloatArray:
        """On a single date: each position's exposure where that is not its value, and else 0."""
        return np.where(self.exposures[0] != self.values[0], self.exposures[0], 0.0)

    def comparable(self, ranges: FloatArray) -> Comparable:
        """Return what a file's values of the positions can be compared with, on a single date.

        `ranges` is the market's columns x 2: the least and the most that the file's level of each
        may be, over ours. Its last row, which -1 finds, is for a position without such a factor.
        """
        slack = _NOTIONAL_SLACK * np.abs(self.notionals)
        return Comparable(self.values[0], ranges[self.fx], slack, self.notionals, 0.0)

    def warnings(self) -> Iterator[Finding]:
        """Yield the warnings about a single date."""
        yield from ()

    def implied(self) -> list[Held]:
        """Return the positions, with the terms that their prices imply on a single date."""
        return list(self.positions)

    @cached_property
    def expiry(self) -> DateArray:
        """NaT for a position that never ends."""
        return np.array([p.ends for p in self.positions], dtype="datetime64[D]")

    @property
    def days_left(self) -> FloatArray:
        """Calendar days to expiry; infinite for a position that never ends."""
        days = (self.expiry - self.market.dates[self.rows, None]).astype(float)
        return np.where(np.isnat(self.expiry), np.inf, days)

    def ageing(self, moves: Moves) -> FloatArray:
        """Return dates x positions: the years that pass over the moves' horizon.

        That is calendar time for a listed position, and trading time for a rolling one.
        """
        years = np.full((len(self.rows), len(self.positions)), moves.days / self.tradedays)
        if (listed := ~np.isnat(self.expiry)).any():
            ends = self.market.calendar.end(self.rows, moves.days, moves.actual)
            years[:, listed] = ((ends - self.market.dates[self.rows]).astype(float) / 365)[:, None]
        return years

    def steps(self, moves: Moves) -> IntArray | None:
        """Return dates x positions: the trading days of the horizon that each lasts.

        It is None if none is settled within the horizon.
        """
        short = (self._lives < moves.days).any()
        if not moves.days or (np.isnat(self.expiry).all() and not short):
            return None
        left = self.days_left
        dates, ending = np.nonzero((left > 0) & (left < 365 * self.ageing(moves) - 0.5))
        if not (len(dates) or short):
            return None
        steps = np.tile(np.minimum(self._lives, moves.days).astype(int), (len(left), 1))
        if len(dates):
            steps[dates, ending] = self.market.calendar.count(
                self.rows[dates], self.expiry[ending], moves.days, moves.actual
            )
        return steps

    @cached_property
    def _currencies(self) -> tuple[IntArray, FloatArray]:
        codes = [p.currency_in(self.conventions) for p in self.positions]
        rates = {c: (self.market.columns(*self.conventions.fx(c)) or [-1])[0] for c in set(codes)}
        units = [major_unit(code or "")[1] for code in codes]
        return np.array([rates[code] for code in codes]), np.array(units)

    @property
    def fx(self) -> IntArray:
        """The column of each position's exchange rate, or -1 in the base currency."""
        return self._currencies[0]

    @property
    def conversion(self) -> FloatArray:
        """Base currency for one unit of each position's own."""
        columns, units = self._currencies
        rates = np.tile(units, (len(self.rows), 1))
        rates[:, columns >= 0] *= self.market.levels[np.ix_(self.rows, columns[columns >= 0])]
        return rates

    def names(self, chosen: BoolArray) -> list[str]:
        """Return the labels of the positions that a mask chooses."""
        return [p.label for p, flag in zip(self.positions, chosen, strict=True) if flag]
