"""One date's positions: their terms as they were understood, and their sensitivities."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk.coverage import treatments
from varengine.analysis.risk.result_table import (
    BOOK,
    POSITION,
    SLOPE_TOLERANCE,
    VALUE,
    ResultColumn,
    Rows,
    result_table,
)
from varengine.analysis.risk.review import Review
from varengine.book.holdings import Holdings
from varengine.instruments.batch import Batch
from varengine.instruments.position import SIZES
from varengine.market.factors import KINDS

GREEKS = ("delta", "gamma", "vega", "theta", "rho")
_POSITIONS = {
    "position": ResultColumn("Position"),
    "ticker": ResultColumn("Ticker"),
    "type": ResultColumn("Type"),
    **BOOK,
    "currency": ResultColumn("Currency"),
    "quantity": ResultColumn("Quantity", "number"),
    "price": ResultColumn("Price", "number"),
    **VALUE,
    "exposure": ResultColumn("Exposure", "money"),
}
_GREEKS = {
    **POSITION,
    **VALUE,
    "implied_vol": ResultColumn("Implied volatility", "share"),
    **{name: ResultColumn(name.title(), "money") for name in GREEKS},
}
_SENSITIVITIES = {
    **POSITION,
    "kind": ResultColumn("Kind"),
    "factor": ResultColumn("Factor"),
    "tenor": ResultColumn("Tenor"),
    "sensitivity": ResultColumn("Sensitivity", "money"),
}
_PROXIES = {
    "ticker": ResultColumn("Ticker"),
    "proxy": ResultColumn("Proxy"),
    "scale": ResultColumn("Scale", "number"),
    "window_share": ResultColumn("Share of the window", "share"),
    "gross_share": ResultColumn("Share of gross exposure", "share"),
}
_COVERAGE = {
    "treatment": ResultColumn("Treatment"),
    "rows": ResultColumn("Rows", "count"),
    **VALUE,
    "share": ResultColumn("Share", "share"),
    "notional": ResultColumn("Notional", "money"),
}
# What a slope by finite differences leaves over, as a share of the position's whole sensitivity.
_ROUNDING = 1e-7


def _gathered(held: Holdings, columns: Callable[[Batch[Any]], Mapping[str, Any]]) -> pd.DataFrame:
    """A row for each position."""
    frames = [pd.DataFrame(dict(columns(batch)), index=indices) for batch, indices in held.batches]
    table = pd.concat(frames).sort_index()
    # A sale of something that is worth nothing would show as -0.0.
    table[table.select_dtypes(float).columns] += 0.0
    return table


@result_table("positions", _POSITIONS, keys=("position", "book"))
def last_positions_table(review: Review) -> Rows:
    """Each position's value and exposure on the last date, and then its terms."""
    return positions_table(review.held)


def positions_table(held: Holdings) -> pd.DataFrame:
    """Return a row for each position held on one date, with amounts in the base currency."""
    conventions = held.structure.market.conventions

    def columns(batch: Batch[Any]) -> dict[str, Any]:
        positions = batch.positions
        terms = [key for key in type(positions[0]).model_fields if key not in (*SIZES, "date")]
        return {
            **{key: [getattr(position, key) for position in positions] for key in terms},
            "position": [position.label for position in positions],
            "currency": [
                x.currency_in(conventions) or conventions.base_currency for x in positions
            ],
            "quantity": batch.units[0] / [position.contract_size for position in positions],
            "value": batch.values[0],
            "exposure": batch.exposures[0],
            **batch.details(),
        }

    table = _gathered(held, columns)
    terms = [key for key in table if key not in _POSITIONS and table[key].notna().any()]
    table = table[[*_POSITIONS, *terms]].infer_objects()
    if "frequency" in table:
        table["frequency"] = table["frequency"].astype("Int64")
    for key in ("ticker", "book", "currency"):
        table[key] = table[key].fillna("").astype("str")
    return table


@result_table(
    "greeks",
    _GREEKS,
    keys=("position", "book"),
    saved_if=lambda review: review.held.structure.has_vega,
)
def greeks_table(review: Review) -> Rows:
    """Each position's Greeks, for a 1% move, a volatility point, a calendar day, a rate point."""

    def columns(batch: Batch[Any]) -> dict[str, Any]:
        greeks = batch.greeks()
        return {
            "position": [position.label for position in batch.positions],
            "book": [position.book or "" for position in batch.positions],
            "value": batch.values[0],
            "implied_vol": batch.details().get("implied_vol", np.nan),
            **{name: greeks[name][0] for name in GREEKS},
        }

    return _gathered(review.held, columns)


@result_table(
    "proxies",
    _PROXIES,
    keys=("ticker",),
    sheet="Proxies",
    title="What rests on proxies?",
    note="Where a ticker has no price, its return is the scale times its proxy's.",
)
def proxies_table(review: Review) -> Rows:
    """Each proxy, its scale, and how much rests on it."""
    return review.reliance.table


@result_table("coverage", _COVERAGE, keys=("treatment",))
def coverage_table(review: Review) -> Rows:
    """The absolute market value and notional that are priced, mapped and left out."""
    return treatments(review.reliance, review.left_out)


@result_table(
    "sensitivities",
    _SENSITIVITIES,
    keys=(*POSITION, "kind", "factor", "tenor"),
    tolerance=SLOPE_TOLERANCE,
)
def sensitivities_table(review: Review) -> Rows:
    """Each position's first-order P&L for a bump of each factor, a price in its own currency."""
    held = review.held
    structure, market = held.structure, held.structure.market
    owners, columns, deltas = structure.link_positions, structure.link_columns, held.link_deltas[0]
    # A foreign price's delta is to its value in the base currency, so it is its currency's too.
    foreign = market.conversion[columns] >= 0
    # A price that moves absolutely has its delta for one unit. As in a stress test, +1% is a rise.
    levels = np.abs(market.levels[held.rows[0], columns])
    deltas = np.where((market.absolute & market.traded)[columns], deltas * levels, deltas)
    links = pd.DataFrame(
        {
            "owner": np.append(owners, owners[foreign]),
            "column": np.append(columns, market.conversion[columns[foreign]]),
            "slope": np.append(deltas, deltas[foreign]),
        }
    )
    links = links.groupby(["owner", "column"], as_index=False).sum()
    factors = [market.factors[column] for column in links["column"]]
    links["kind"], links["factor"] = [f.kind for f in factors], [f.name for f in factors]
    links["tenor"] = np.array([factor.tenor for factor in factors], dtype=float)
    table = pd.concat([links, *_terms(held, links)]).sort_values("owner", kind="stable")
    table = table[table["slope"] != 0].reset_index(drop=True)
    return pd.DataFrame(
        {
            "position": pd.array([held.positions[i].label for i in table["owner"]], "str"),
            "book": pd.array([held.positions[i].book or "" for i in table["owner"]], "str"),
            **{key: table[key] for key in ("kind", "factor", "tenor")},
            "sensitivity": table["slope"] * [KINDS[kind].bump for kind in table["kind"]],
        }
    )


def _terms(held: Holdings, links: pd.DataFrame) -> list[pd.DataFrame]:
    """Rows for the levels that are a position's own terms. Restates `links` in levels too."""
    rows, market = [], held.structure.market
    for kind, traits in KINDS.items():
        if traits.traded or (held.linear and not np.any(market.durations.get(kind, 0))):
            continue
        whole = held.by_position(lambda batch, kind=kind: batch.slope(kind))[0]  # type: ignore[misc]
        own = links["kind"] == kind
        owners = links.loc[own, "owner"].to_numpy()
        linked = np.bincount(owners, links.loc[own, "slope"], len(whole))
        if not traits.absolute:
            links.loc[own, "slope"] *= (whole / np.where(linked != 0, linked, 1.0))[owners]
            linked = np.where(linked != 0, whole, 0.0)
        sizes = np.bincount(owners, links.loc[own, "slope"].abs(), len(whole))
        left = np.flatnonzero(np.abs(whole - linked) > _ROUNDING * sizes)
        names = [
            p.priced
            if p.priced and market.conventions.bond_like(p.priced)
            else traits.own_name or p.priced or p.label
            for p in (held.positions[i] for i in left)
        ]
        columns = {"owner": left, "slope": (whole - linked)[left], "kind": kind, "factor": names}
        if len(left):
            rows.append(pd.DataFrame(columns))
    return rows
