"""Follows a position from one snapshot to the next, and gives its P&L by the user's own prices."""

from collections.abc import Callable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.instruments.batch import Batch
from varengine.instruments.position import SIZES, Position
from varengine.instruments.rates.debt import Debt
from varengine.instruments.rates.debts import Debts

_RESTATED = {
    *("price", "price_date", "dirty_price", "underlier_price", "implied_vol", "dividend_yield"),
    *("basis", "at_value", "spread", "moves_with", "rating", "duration", "spread_duration"),
    *("margin", "index_ratio", "prepayment", "sector"),
}
"""The terms that a snapshot states afresh, or that follow from its prices, without any trade."""


@cache
def _contract_of(kind: type[Position]) -> Callable[[Position], tuple[object, ...]]:
    left_out = {*SIZES, *kind.lot_terms, *_RESTATED, "date", "book"}
    # A floating coupon is reset, and a pool's drifts.
    left_out |= {"coupon"} if kind.model_fields["type"].default in ("floater", "pool") else set()
    return attrgetter(*(name for name in kind.model_fields if name not in left_out))


def successors(before: Sequence[Position], after: Sequence[Position]) -> IntArray:
    """Return the index in `after` of the same contract as each of `before`, or -1.

    One in the same sub-book is preferred, and several lots of a contract are paired in order.
    """
    if before is after:
        return np.arange(len(before))
    lots: dict[tuple[object, ...], dict[str | None, list[int]]] = {}
    for index, position in enumerate(after):
        books = lots.setdefault(_contract_of(type(position))(position), {})
        books.setdefault(position.book, []).append(index)
    found = np.full(len(before), -1)
    for index, position in enumerate(before):
        if books := lots.get(_contract_of(type(position))(position), {}):
            if own := books.get(position.book):
                found[index] = own.pop(0) if own[1:] else own[0]
            else:
                found[index] = next(iter(books.values()))[0]
    return found


def marked_pnl(book: Book, row: int) -> FloatArray:
    """Return what each position of a row made by the next, at the two snapshots' own prices.

    It is in the base currency, with accrued interest and coupons, and NaN unless both days have
    a price.
    """
    marked = _marked_on(book, row)
    if not (marked.any() and (marked_later := _marked_on(book, row + 1)).any()):
        return np.full(len(marked), np.nan)
    held, later = book.hold(np.array([row])), book.hold(np.array([row + 1]))
    then = np.append(np.where(marked_later, _each(later, _price), np.nan), np.nan)
    then = then[successors(held.positions, later.positions)] + _each(held, _paid)
    gain = then * _each(held, _next_conversion)
    gain -= _each(held, _price) * _each(held, lambda batch: batch.conversion[0])
    return np.where(marked, _each(held, lambda batch: batch.units[0]) * gain, np.nan)


def _marked_on(book: Book, row: int) -> BoolArray:
    """Whether each position held on a row has a price of that very day."""
    period, day = book.period_at(row), book.dates[row].item()
    if period.stated_on is None or row not in period.stated_on:
        return np.zeros(len(period.positions), dtype=bool)

    def fresh(position: Position) -> bool:
        priced = position.mark or (isinstance(position, Debt) and position.dirty_price)
        return bool(priced) and getattr(position, "price_date", None) in (None, day)

    return np.array([fresh(position) for position in period.positions])


def _each(held: Holdings, amounts: Callable[[Batch[Any]], FloatArray]) -> FloatArray:
    return np.asarray(held.by_position(lambda batch: amounts(batch)[None])[0])


def _price(batch: Batch[Any]) -> FloatArray:
    """Of one of each position's `units`, in its own currency, with accrued interest."""
    if isinstance(batch, Debts):
        dirty = np.where(
            np.isnan(batch.marks), batch.own_prices, batch.marks / 100 + batch.accrued()
        )
        # The principal of a bond that has been repaid is in `_paid`.
        return np.where(batch.days_left[0] > 0, dirty, 0.0)
    return np.asarray(batch.marks / np.ravel(getattr(batch, "splits", 1.0)))


def _paid(batch: Batch[Any]) -> FloatArray:
    """The coupons and principal that one unit is paid up to the next row."""
    if not isinstance(batch, Debts):
        return np.zeros(len(batch.positions))
    due = batch.flows.ends <= batch.market.dates[batch.rows[0] + 1]
    paid = batch.by_position(np.where(due, batch.amounts, 0.0))[0]
    return np.where(batch.has_terms & ~batch.at_value, paid, 0.0)


def _next_conversion(batch: Batch[Any]) -> FloatArray:
    now, then = (np.append(batch.market.levels[batch.rows[0] + k], 1.0)[batch.fx] for k in (0, 1))
    return np.asarray(batch.conversion[0] * then / now)
