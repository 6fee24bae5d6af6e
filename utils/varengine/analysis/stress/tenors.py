"""Gives curves the tenors that a shift by tenor needs, so that each payment gets its own shift."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.book.holdings import Holdings
from varengine.book.structure import Structure
from varengine.market.factors import Factor
from varengine.market.market import Market
from varengine.market.moves import Moves

Source = tuple[int, int, float]
"""Two of a market's columns, and the share of the way from the first to the second."""


def on_shifted_tenors(held: Holdings, moves: Moves) -> tuple[Holdings, Moves]:
    """Return one date's holdings and moves, on curves that have every tenor that is shifted.

    Tenors that had not been quoted by that date are dropped, since a lone tenor's shift fades to
    its neighbours. Rates are linear between tenors, so neither step changes any value.
    """
    old, market = held.structure, held.structure.market
    tenors = [
        t for kind in ("rate", "spread") if kind in moves.shifts for t in moves.shifts[kind].tenors
    ]
    sources = _sources(market, int(held.valued[0]), tenors) if tenors else {}
    if not sources or tuple(sources) == market.factors:
        return held, moves
    lower, upper, share = map(np.array, zip(*sources.values(), strict=True))

    def read(values: FloatArray) -> FloatArray:
        return np.asarray(values[..., lower] + share * (values[..., upper] - values[..., lower]))

    levels = read(market.levels)
    refined = replace(
        market,
        factors=tuple(sources),
        values=read(market.values),
        observed=market.observed[:, lower],
        quoted={new: levels[:, new] for new, own in enumerate(lower) if own in market.quoted},
    )
    structure = Structure(old.period, refined, old.tradedays)
    changes = read(moves.of(np.arange(len(market.factors))).swapaxes(1, 2)).swapaxes(1, 2)
    return (
        replace(held, structure=structure, factors=structure.columns),
        replace(moves, factors=np.arange(len(sources)), changes=changes),
    )


def _sources(market: Market, row: int, tenors: Sequence[float]) -> dict[Factor, Source]:
    """Each factor of the new market, and where it lies in the old."""
    sources: dict[Factor, Source] = {}
    for need in dict.fromkeys(factor.need for factor in market.factors):
        columns = market.columns(need)
        if need.kind != "rate":
            sources |= {market.factors[column]: (column, column, 0.0) for column in columns}
            continue
        columns = [c for c in columns if market.observed[: row + 1, c].any()] or columns
        own = [market.factors[column].tenor or 0.0 for column in columns]
        for tenor in sorted({*own, *(t for t in tenors if not np.isclose(own, t).any())}):
            below, share = divmod(float(np.interp(tenor, own, np.arange(len(own)))), 1)
            source = columns[int(below)], columns[int(below) + (share > 0)], share
            sources[replace(market.factors[columns[0]], tenor=tenor)] = source
    return sources
