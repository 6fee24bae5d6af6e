"""The bonds of a plain table that are not what their columns alone would make them."""

import re
from math import isnan

from varengine.base.errors import InputError
from varengine.config.loading import validate
from varengine.instruments.position import Position
from varengine.instruments.rates.debt import Debt
from varengine.instruments.registry import TYPES
from varengine.positions.entry import Entry
from varengine.positions.reader.cells import PositionCells
from varengine.positions.symbols.bond_names import (
    LONGEST_RESET,
    RESETTING,
    UNFIT_KINDS,
    kind_by_name,
)
from varengine.tables.words import squeeze

_DESCRIBES = re.compile(
    "name|descr|security|instrument|holding|ticker|symbol|label|issue|sector|type|class|category"
    "|note|comment|product|bezeichnung"
)
_NOT_ITS_OWN = re.compile("account|portfolio|fund|book|benchmark")
_MARKET_VALUE = re.compile("market|mkt|^mv$|^value$|currentvalue|marktwert|kurswert")
_FLOATS = ("floating", "float", "frn")
_MARGIN = re.compile(r"(?:SOFR|LIBOR|EURIBOR|SONIA|ESTR|BBSW)\w* ?\+ ?(\d+(?:\.\d+)?) ?(%?)")
_CALL_COLUMN = re.compile("(?:is)?callable(?:flag)?|(?:next|first)?call(?:date|price|flag|feature)")
_NO_CALL = ("", "n", "no", "false", "0", "na", "none", "nc", "noncallable", "notcallable")
_CALLABLE = re.compile(r"(?<!NON)(?<!NON[- ])(?<!NOT )\bCALLABLE\b")
_CALL_LEFT_OUT = (
    "{}: marked as callable, but held to maturity. That leaves out its negative convexity, and "
    "overstates the rate risk of one that is likely to be called. Add its effective duration."
)
_SMALLEST_FACE = 1000
"""Bonds are issued in pieces of at least this."""
_IN_THOUSANDS = (
    "{}: the quantity is read as the face amount, but is less than one bond of 1,000. If it counts "
    "bonds or thousands, multiply it, or head its column Quantity (000s)."
)


def with_true_kinds(cells: PositionCells, entries: list[Entry], rows: list[int]) -> list[Entry]:
    """Give each bond the type that its name shows, and the price that its value shows."""
    titles = [squeeze(title) for title in cells.header.titles]
    named = [i for i, t in enumerate(titles) if _DESCRIBES.search(t) and not _NOT_ITS_OWN.match(t)]
    calls = [cells.table.columns[i] for i, t in enumerate(titles) if _CALL_COLUMN.fullmatch(t)]
    remarks: list[tuple[str, str, bool]] = []
    found = []
    for entry, row in zip(entries, rows, strict=True):
        if isinstance(entry.position, Debt):
            texts = [cells.table.columns[index].texts[row] for index in named]
            try:
                entry = _debt(entry, entry.position, texts, cells, row, remarks)
            except InputError as error:
                advice = f"Or add {entry.row} to exclude. ({entry.text})"
                entry = entry._replace(position=None, problem=f"{error} {advice}")
            marked = any(squeeze(column.texts[row]) not in _NO_CALL for column in calls)
            if _to_maturity(entry.position) and (
                marked or _CALLABLE.search("|".join(texts).upper())
            ):
                remarks.append((entry.ticker, _CALL_LEFT_OUT, True))
        found.append(entry)
    cells.remarks.on_rows("bond-kind", remarks)
    return found


def _to_maturity(position: Position | None) -> bool:
    return isinstance(position, Debt) and position.type == "bond" and position.duration is None


def _debt(
    entry: Entry,
    bond: Debt,
    texts: list[str],
    cells: PositionCells,
    row: int,
    remarks: list[tuple[str, str, bool]],
) -> Entry:
    given = {key: getattr(bond, key) for key in bond.model_fields_set}
    kinds = ("floater" if squeeze(text) in _FLOATS else kind_by_name(text) for text in texts)
    kind = next(filter(None, kinds), None) if bond.type == "bond" else None
    if (duration := given.get("duration")) is not None:
        floats = kind == "floater" and abs(duration) <= LONGEST_RESET
        kind = kind if floats or kind in ("linker", "pool", "convertible") else None
    if kind in UNFIT_KINDS:
        return entry._replace(position=None, unfit=UNFIT_KINDS[kind])
    changes = _marked_by_value(bond, cells, row)
    if kind == "resetting":
        remarks.append((entry.ticker, RESETTING, True))
    elif kind:
        remarks.append((entry.ticker, f"{{}}: read as type {kind}, by the name.", False))
        changes["type"] = kind
        if kind == "floater" and (margin := _MARGIN.search(" ".join(texts).upper())):
            in_percent = margin[2] or float(margin[1]) < 10
            changes["margin"] = float(margin[1]) / (100 if in_percent else 1e4)
            if not (given | changes).keys() & {"price", "dirty_price", "spread"}:
                # With nothing to mark it by, a floater is worth about par.
                changes["basis"] = changes["margin"]
    unchecked = not any(cells.text(key, row) for key in ("value", "face", "notional"))
    if unchecked and 0 < abs(bond.quantity or 0) < _SMALLEST_FACE:
        remarks.append((entry.ticker, _IN_THOUSANDS, True))
    if not changes:
        return entry
    return entry._replace(
        position=validate(TYPES[str(changes.get("type", bond.type))], given | changes)
    )


def _marked_by_value(bond: Debt, cells: PositionCells, row: int) -> dict[str, object]:
    """A foreign bond's value may be in either currency, so it says nothing of the price."""
    fields = bond.model_fields_set
    settled = fields & {"price", "dirty_price", "basis"} or "expiry" not in fields
    if settled or isinstance(bond.spread, float) or not bond.quantity:
        return {}
    if "value" not in cells.indices or not _MARKET_VALUE.search(squeeze(cells.title("value"))):
        return {}
    codes = set(cells.distinct("currency")[0]) - {""}
    home = cells.config.base_currency or (min(codes).upper() if len(codes) == 1 else None)
    value = abs(cells.size("value").values[row])
    if isnan(value) or not value or bond.currency not in (None, home):
        return {}
    return {"dirty_price": 100 * value / abs(bond.quantity)}
