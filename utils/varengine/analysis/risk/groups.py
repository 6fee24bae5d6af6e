"""Component VaR and ES, added up by sub-book, type, currency, sector and class of risk."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varengine.analysis.risk.attribution import Attribution, betas, scenario_weights
from varengine.analysis.risk.contributions import COMPONENTS
from varengine.analysis.risk.result_table import (
    MODEL,
    SLOPE_TOLERANCE,
    ResultColumn,
    Rows,
    result_table,
)
from varengine.analysis.risk.review import Review
from varengine.analysis.risk.totals import UNASSIGNED
from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.text import name_key
from varengine.book.holdings import Holdings
from varengine.market.currency import major_unit
from varengine.market.factors import KINDS, Kind
from varengine.market.moves import Moves
from varengine.methods.shared.replay import ReplayModel

_GROUPS = {
    **MODEL,
    "dimension": ResultColumn("Dimension"),
    "group": ResultColumn("Group"),
    **COMPONENTS,
}
_MEASURES = list(COMPONENTS)
_TINY = 1e-150
"""Gives all to a position's main kind if no kind moves it, and is otherwise lost in rounding."""


@result_table("groups", _GROUPS, keys=("model", "dimension", "group"), tolerance=SLOPE_TOLERANCE)
def groups_table(review: Review) -> Rows:
    """The last date's components by sub-book, type, currency, sector and class of risk."""
    tables = []
    for name, one in review.attributions.items():
        held, conventions = one.held, one.held.structure.market.conventions
        amounts = pd.DataFrame(dict(zip(_MEASURES, [held.values[0], *one.components], strict=True)))
        currencies = (
            x.currency_in(conventions) or conventions.base_currency for x in held.positions
        )
        sectors, spelt = (x.sector or "(no sector)" for x in held.positions), dict[str, str]()
        labels = {
            "book": [position.book or UNASSIGNED for position in held.positions],
            "type": [position.type for position in held.positions],
            "currency": [major_unit(code)[0] if code else "(not named)" for code in currencies],
            "sector": [spelt.setdefault(name_key(sector), sector) for sector in sectors],
        }
        parts = {
            key: amounts.groupby(np.array(own), sort=False).sum() for key, own in labels.items()
        }
        table = pd.concat(parts | {"risk_class": _by_class(one)}, names=["dimension", "group"])
        tables.append(table.reset_index().assign(model=name))
    return pd.concat(tables, ignore_index=True)[list(_GROUPS)]


def _by_class(one: Attribution) -> pd.DataFrame:
    """A position with several kinds of factor is shared out by what each alone would have lost."""
    structure, market = one.held.structure, one.held.structure.market
    kinds = np.array([list(KINDS).index(factor.kind) for factor in market.factors], dtype=int)
    fx, moving = list(KINDS).index("fx"), np.isin(structure.link_columns, one.held.factors)
    owners, columns = structure.link_positions[moving], structure.link_columns[moving]
    depends = np.zeros((len(KINDS), len(one.held.positions)), dtype=bool)
    depends[kinds[columns], owners] = True
    depends[fx, owners[market.conversion[columns] >= 0]] = True
    # Its value goes with its main factor, and cash with exchange rates.
    main, first = np.full(len(one.held.positions), fx), structure.link_slots == 0
    main[structure.link_positions[first]] = kinds[structure.link_columns[first]]
    shares = (np.arange(len(KINDS))[:, None] == main) * 1.0
    values, parts = shares @ one.held.values[0], one.components[:, None] * shares
    if (mixed := depends.sum(axis=0) > 1).any():
        parts[..., mixed] = _shared_out(one, depends, shares)[..., mixed]
    table = pd.DataFrame(np.vstack([values, parts.sum(axis=2)]).T, list(KINDS), _MEASURES)
    return table.iloc[np.flatnonzero(depends.any(axis=1) | shares.any(axis=1))]


def _shared_out(one: Attribution, depends: BoolArray, fallback: FloatArray) -> FloatArray:
    """2 x kinds x positions, adding up to each position's components."""
    model, market = one.model, one.model.market
    rates = np.setdiff1d(market.conversion[one.held.factors], [-1, *one.held.factors])
    held = replace(one.held, factors=np.append(one.held.factors, rates))
    stretch = 1.0
    if isinstance(model, ReplayModel):
        changes, stretch = model.moves(held).changes, model.stretch
    else:
        changes = held.own(held.span(market.changes(1), model.spec.window)).T[None]
    moves, names = Moves(held.factors, np.nan_to_num(changes)), list(KINDS)
    # A row for each kind and position, of the batches that the kind moves at all.
    moved = np.zeros(depends.shape, dtype=bool)
    for _, indices in held.batches:
        moved[:, indices] = depends[:, indices].any(axis=1, keepdims=True)
    rows = np.cumsum(moved).reshape(moved.shape) - 1
    losses, sizes = np.empty((moved.sum(), moves.scenarios)), _TINY * fallback
    for kind in np.flatnonzero(moved.any(axis=1)):
        alone = _alone(held, moves, names[kind])
        for batch, indices in held.batches:
            if moved[kind, indices[0]]:
                losses[rows[kind, indices]] = piece = -stretch * batch.pnl(alone)[0]
                sizes[kind, indices] += piece.std(axis=1)
    result = np.zeros((2, *fallback.shape))
    if (found := one.breakdown) is not None and found.end_rows is not None:
        result[:, moved] = scenario_weights(found, model.task) @ losses.T
    else:
        shares = betas(losses, np.full(moves.scenarios, 1 / moves.scenarios))
        result[:, moved] = np.outer([one.var, one.es], shares)
    # Time decay and cross terms belong to no one kind.
    rest = one.components - result.sum(axis=1)
    return np.asarray(result + rest[:, None] * (sizes / sizes.sum(axis=0)))


def _alone(held: Holdings, moves: Moves, kind: Kind) -> Moves:
    """A foreign price moves in the base currency, so its exchange rate is parted from it."""
    market = held.structure.market
    fx = moves.of(market.conversion[held.factors])
    own = np.where(fx != 0, (1 + moves.changes) / (1 + fx) - 1, moves.changes)
    changes = own * market.is_kind(kind)[held.factors, None]
    return Moves(held.factors, changes + fx if kind == "fx" else changes)
