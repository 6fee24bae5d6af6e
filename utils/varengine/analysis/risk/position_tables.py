"""One date's positions: their terms as they were understood, and their sensitivities."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from varengine.book.holdings import Holdings
from varengine.instruments.batch import Batch
from varengine.instruments.position import SIZES
from varengine.market.factors import KINDS

_GREEKS = ("delta", "gamma", "vega", "theta", "rho")
_FIRST = ("ticker", "type", "book", "currency", "quantity", "price", "value", "exposure")
# What a slope by finite differences leaves over, as a share of the line's whole sensitivity.
_ROUNDING = 1e-7


def _gathered(held: Holdings, columns: Callable[[Batch[Any]], Mapping[str, Any]]) -> pd.DataFrame:
    """A row for each line."""
    frames = [pd.DataFrame(dict(columns(batch)), index=places) for batch, places in held.batches]
    table = pd.concat(frames).sort_index()
    # A sale of something that is worth nothing would show as -0.0.
    table[table.select_dtypes(float).columns] += 0.0
    return table


def positions_table(held: Holdings) -> pd.DataFrame:
    conventions = held.structure.market.conventions

    def columns(batch: Batch[Any]) -> dict[str, Any]:
        lines = batch.positions
        terms = [key for key in type(lines[0]).model_fields if key not in (*SIZES, "date")]
        return {
            **{key: [getattr(line, key) for line in lines] for key in terms},
            "currency": [x.currency_in(conventions) or conventions.base_currency for x in lines],
            "quantity": batch.units[0] / [line.contract_size for line in lines],
            "value": batch.values[0],
            "exposure": batch.exposures[0],
            **batch.details(),
        }

    table = _gathered(held, columns)
    terms = [key for key in table if key not in _FIRST and table[key].notna().any()]
    table = table[[*_FIRST, *terms]].infer_objects()
    if "frequency" in table:
        table["frequency"] = table["frequency"].astype("Int64")
    for key in ("ticker", "book", "currency"):
        table[key] = table[key].fillna("").astype("str")
    table.insert(0, "position", [line.label for line in held.positions])
    return table


def greeks_table(held: Holdings) -> pd.DataFrame:
    """In the base currency: for a 1% move, a volatility point, a calendar day, a rate point."""

    def columns(batch: Batch[Any]) -> dict[str, Any]:
        greeks = batch.greeks()
        return {
            "position": [line.label for line in batch.positions],
            "book": [line.book or "" for line in batch.positions],
            "value": batch.values[0],
            "implied_vol": batch.details().get("implied_vol", np.nan),
            **{name: greeks[name][0] for name in _GREEKS},
        }

    return _gathered(held, columns)


def sensitivities_table(held: Holdings) -> pd.DataFrame:
    """To first order: the P&L for each kind's bump, with a price in its own currency."""
    structure, market = held.structure, held.structure.market
    lines, columns, deltas = structure.link_positions, structure.link_columns, held.link_deltas[0]
    # A foreign price's delta is to its value in the base currency, so it is its currency's too.
    foreign = market.conversion[columns] >= 0
    # A price that moves absolutely has its delta for one unit. As in a stress test, +1% is a rise.
    levels = np.abs(market.levels[held.rows[0], columns])
    deltas = np.where((market.absolute & market.traded)[columns], deltas * levels, deltas)
    links = pd.DataFrame(
        {
            "line": np.append(lines, lines[foreign]),
            "column": np.append(columns, market.conversion[columns[foreign]]),
            "slope": np.append(deltas, deltas[foreign]),
        }
    )
    links = links.groupby(["line", "column"], as_index=False).sum()
    factors = [market.factors[column] for column in links["column"]]
    links["kind"], links["factor"] = [f.kind for f in factors], [f.name for f in factors]
    links["tenor"] = np.array([factor.tenor for factor in factors], dtype=float)
    table = pd.concat([links, *_terms(held, links)]).sort_values("line", kind="stable")
    table = table[table["slope"] != 0].reset_index(drop=True)
    return pd.DataFrame(
        {
            "position": pd.array([held.positions[line].label for line in table["line"]], "str"),
            "book": pd.array([held.positions[line].book or "" for line in table["line"]], "str"),
            **{key: table[key] for key in ("kind", "factor", "tenor")},
            "sensitivity": table["slope"] * [KINDS[kind].bump for kind in table["kind"]],
        }
    )


def _terms(held: Holdings, links: pd.DataFrame) -> list[pd.DataFrame]:
    """Rows for the levels that are a position's own terms. Restates `links` in levels too."""
    rows = []
    for kind, traits in KINDS.items():
        if traits.traded or held.linear:
            continue
        whole = held.by_position(lambda batch, kind=kind: batch.slope(kind))[0]  # type: ignore[misc]
        own = links["kind"] == kind
        lines = links.loc[own, "line"].to_numpy()
        linked = np.bincount(lines, links.loc[own, "slope"], len(whole))
        if not traits.absolute:
            links.loc[own, "slope"] *= (whole / np.where(linked != 0, linked, 1.0))[lines]
            linked = np.where(linked != 0, whole, 0.0)
        sizes = np.bincount(lines, links.loc[own, "slope"].abs(), len(whole))
        left = np.flatnonzero(np.abs(whole - linked) > _ROUNDING * sizes)
        names = [
            traits.own_name or held.positions[i].priced or held.positions[i].label for i in left
        ]
        columns = {"line": left, "slope": (whole - linked)[left], "kind": kind, "factor": names}
        rows += [pd.DataFrame(columns)] if len(left) else []
    return rows
