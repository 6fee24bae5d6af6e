"""Chooses the spread series that each bond or default swap follows, where it names none."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import sqrt
from typing import TypeGuard

import numpy as np

from varengine.base.errors import InputError
from varengine.base.text import listing, name_key
from varengine.config.credit import GRADE_OF_RATING, HIGH_YIELD, INVESTMENT_GRADE
from varengine.instruments.position import Position
from varengine.instruments.rates.credit import Credit
from varengine.instruments.rates.debt import CREDIT, Debt
from varengine.instruments.rates.linker import Linker
from varengine.instruments.rates.pool import Pool
from varengine.market.currency import major_unit
from varengine.market.factors import Need
from varengine.market.market import Market

_BACKED = 0.015
"""A state's guarantee leaves an agency's bond no wider than this, even with a call; a judgement."""
_MOST_OVER_LINE = 4.0
"""In the book's average, no spread counts as more than this many times the line between the grades.
That is about twice the high-yield index."""


def may_take_credit(position: Position) -> TypeGuard[Credit]:
    """Tell whether a position names no series, and is not known to be public debt."""
    return isinstance(position, Credit) and not position.spread_series and not _is_public(position)


def _is_public(position: Credit) -> bool:
    if not isinstance(position, Debt):
        return False
    if position.issuer == "agency" and not isinstance(position, Pool):
        # Files list the companies that a state owns as agencies too, and only the price tells.
        wide = position.marked or (own_level(position) or 0.0) > _BACKED
        return not wide and position.grade != HIGH_YIELD
    if position.issuer:
        return position.issuer in ("government", "agency")
    # Their spreads are for prepayment, or for the real curve's short end, and not for default.
    return isinstance(position, Linker | Pool) and position.grade != HIGH_YIELD


def own_level(position: Credit) -> float | None:
    """Return the spread that a position states or that its price implies, if there is one."""
    if isinstance(position.spread, str):
        return None
    if not isinstance(position, Debt):
        return position.own_spread
    known = position.basis is not None or position.spread is not None
    return position.own_spread if known and not position.at_value else None


def is_credit(position: Credit) -> bool:
    """Tell whether there is any sign that a position which may take a series has credit risk."""
    if not isinstance(position, Debt):
        return True
    if position.at_value:
        return False
    return bool(position.rating or position.issuer) or (own_level(position) or 0.0) > CREDIT


def _letters(position: Credit) -> str:
    letters = (position.rating or "").rstrip("+-")
    return "CCC" if letters in ("CC", "C", "D") else letters


def series_in_reach(positions: Sequence[Position], series: Mapping[str, str]) -> dict[str, str]:
    """Return those of `series` that `with_credit` could consult for these positions."""
    ratings = {_letters(p) for p in positions if may_take_credit(p)}
    grades = () if ratings <= series.keys() else (INVESTMENT_GRADE, HIGH_YIELD)
    named = {p.moves_with for p in positions if isinstance(p, Credit)}
    return {k: name for k, name in series.items() if k in (*ratings, *grades) or name in named}


def with_credit(
    positions: Sequence[Position], series: Mapping[str, str], market: Market, total: float
) -> tuple[Position, ...]:
    """Return the positions, each credit among them following one of `series`.

    `series` has a column of the market for some grades and ratings. Prices must already have been
    turned into spreads. Each date's holdings are judged on their own, and `total` is what weights
    are fractions of.
    """
    result, by_date = list(positions), dict[date | None, list[int]]()
    for index, position in enumerate(positions):
        by_date.setdefault(position.date, []).append(index)
    for indices in by_date.values():
        held = {index: p for index in indices if isinstance(p := positions[index], Credit)}
        chooser = _Chooser(list(held.values()), series, market, total)
        for index, position in held.items():
            if may_take_credit(position) and (column := chooser.column(position)):
                result[index] = position.following(column)
    return tuple(result)


class _Chooser:
    """A position takes its rating's series, or else its grade's, or else its spread's grade's.

    The line between the grades is the geometric mean of their indices. If the unrated bonds are
    above it on average, all are high yield: a high-yield fund's best bonds fall with the rest.
    """

    def __init__(
        self, held: Sequence[Credit], series: Mapping[str, str], market: Market, total: float
    ) -> None:
        self.series, self.market, self.total = series, market, total
        self.lines: dict[date | None, float] = {}
        # A trade must follow the series of the holding that it adds to, or closes.
        self.known = {_contract(p): p.moves_with for p in held if p.moves_with}
        self.unrated = [
            p
            for p in held
            if isinstance(p, Debt)
            and not (p.rating or _is_public(p) or own_level(p) is None)
            and p.moves_with in (None, *series.values())
            and is_credit(p)
        ]
        self._all_high_yield: bool | None = None

    def column(self, position: Credit) -> str | None:
        if known := self.known.get(_contract(position)):
            return known
        if not is_credit(position):
            return None
        letters = _letters(position)
        if letters in GRADE_OF_RATING and letters in self.series:
            return self.series[letters]
        return self.series.get(position.grade or self._grade(position))

    def _grade(self, position: Credit) -> str:
        if not {INVESTMENT_GRADE, HIGH_YIELD} <= self.series.keys():
            # With one index there is no line to draw, and some credit risk is better than none.
            return HIGH_YIELD if HIGH_YIELD in self.series else INVESTMENT_GRADE
        if self._all_high_yield is None:
            excess = (self._size(p) * self._above_line(p) for p in self.unrated)
            self._all_high_yield = sum(excess) > 0
        # A default swap on a good name is often the hedge of a bad one, and must not cancel it.
        wide = (self._all_high_yield and isinstance(position, Debt)) or self._above_line(
            position
        ) > 0
        return HIGH_YIELD if wide else INVESTMENT_GRADE

    def _row(self, day: date | None) -> int:
        dates = self.market.dates
        return max(0, int(dates.searchsorted(np.datetime64(day or dates[-1]), "right")) - 1)

    def _above_line(self, position: Credit) -> float:
        if (level := own_level(position)) is None:
            return 0.0
        if (day := position.marked_on) not in self.lines:
            names, row = [self.series[INVESTMENT_GRADE], self.series[HIGH_YIELD]], self._row(day)
            columns = self.market.columns(*(Need("spread", name) for name in names))
            if not ((levels := self.market.levels[row, columns]) > 0).all():
                raise InputError(
                    f"{position.label} has no rating, so credit compares its spread with "
                    f"{listing(names)}, which are not both above zero on {self.market.dates[row]}. "
                    "Add that date to spread_file, or give a rating."
                )
            self.lines[day] = sqrt(levels.prod())
        # One distressed bond must not make a whole fund high yield.
        return min(level, _MOST_OVER_LINE * self.lines[day]) - self.lines[day]

    def _size(self, position: Credit) -> float:
        """Roughly its absolute value in the base currency, to weight the average spread."""
        if position.quantity is None:
            return abs(position.value or (position.weight or 0.0) * self.total)
        price = (position.price or position.dirty_price) if isinstance(position, Debt) else None
        columns = self.market.columns(*self.market.conventions.fx(position.currency))
        rate = self.market.levels[self._row(position.marked_on), columns].prod()
        unit = major_unit(position.currency or "")[1]
        return float(abs(position.stated_units) * (price or 100) / 100 * unit * np.nan_to_num(rate))


def _contract(position: Credit) -> tuple[object, ...]:
    return position.type, name_key(position.label), position.coupon, position.expiry
