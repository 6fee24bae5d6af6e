"""One date's risk of other holdings, or at other levels, by the same models."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from varengine.book.book import Book
from varengine.book.endings import settled
from varengine.book.ledger import build_periods
from varengine.book.remarking import successors
from varengine.instruments.position import Position
from varengine.instruments.rates.debt import Debt
from varengine.methods.base import Model
from varengine.methods.registry import METHODS


def positions_on(book: Book, row: int) -> list[Position]:
    """Return what is held on a row of the book's dates, with no dates, and in today's shares."""
    period = book.period_at(row)
    change = max(0, int(period.changes.searchsorted(row, side="right")) - 1)
    splits = book.structure(period).split_factors(np.array([change]))[0]
    positions = []
    for position, units, value, split in zip(
        period.positions, period.units[change], period.values[change], splits, strict=True
    ):
        sizes = {"quantity": float(units) / position.contract_size, "value": float(value)}
        for key in [key for key, size in sizes.items() if size] or ["quantity"]:
            own = {"quantity": None, "value": None, "weight": None, "date": None, key: sizes[key]}
            positions.append(position.model_copy(update=own).after_split(float(split)))
    return positions


def holding(book: Book, positions: Sequence[Position]) -> Book:
    """Return a book of other positions, with no dates or weights, in the same market."""
    return Book(build_periods(positions, book.dates, 0.0), book.market, book.tradedays)


def untraded(book: Book, row: int, ends: Mapping[str, date]) -> Book:
    """As if the holdings of the row before had been kept, at this row's marks.

    A ticker in `ends` still ends.
    """
    period, tonight = book.period_at(row - 1), book.period_at(row).positions
    known, positions, growth = period.changes < row, [], []
    for old, index in zip(period.positions, successors(period.positions, tonight), strict=True):
        new = old if index < 0 else tonight[index]
        positions.append(new if new.book == old.book else new.model_copy(update={"book": old.book}))
        # Indexation changes a linker's face amount without a trade.
        growth.append(new.contract_size / old.contract_size if isinstance(old, Debt) else 1.0)
    kept = replace(
        period,
        stop=len(book.dates),
        positions=tuple(positions),
        changes=period.changes[known],
        stated_on=None if period.stated_on is None else period.stated_on[known],
        units=period.units[known] * growth,
        values=period.values[known],
    )
    return Book(settled([kept], book.market, ends), book.market, book.tradedays)


def remade(model: Model[Any], book: Book, row: int, **task: Any) -> Model[Any]:
    """Return the model for one date of a book. `task` changes its levels or its horizon."""
    own = replace(model.task, rows=range(row, row + 1), **task)
    return METHODS[model.spec.method](model.spec, book, own)


def risk_on(model: Model[Any], row: int) -> tuple[float, float]:
    """Return one date's VaR and ES in the base currency, or NaN if the window is not full."""
    held, task, window = model.book.hold(np.array([row])), model.task, model.spec.window
    if row < window or np.isnan(held.own(held.span(model.market.history, window + 1))).any():
        return np.nan, np.nan
    losses = model.predict(held)
    return float(losses.var(task.var_level)[0]), float(losses.es(task.es_level)[0])


def two_sided(model: Model[Any]) -> Model[Any]:
    """Return the model without the settings that need a book on one side, for `remade`."""
    model = copy(model)
    model.spec = model.spec.for_any_side()
    return model
