"""Positions of any type as one Parquet table: a row for each, and a column for each field.

A column holds one kind of value. So a field that is a number in some rows and text in others
has its text in `FIELD:text`, and anything else that does not fit goes to `FIELD:json`.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from varengine.base.errors import InputError
from varengine.instruments.position import Position
from varengine.instruments.registry import TYPES

# Scripts may read the columns of format 1, so they are there whatever is held.
_FIRST_COLUMNS = (
    "ticker", "quantity", "value", "weight", "type", "strike", "expiry", "moneyness", "maturity",
    "implied_vol", "dividend_yield", "multiplier", "currency", "book", "date", "implied_vol_file",
)  # fmt: skip
_TEXT_COLUMNS = {"implied_vol": "implied_vol_file"}
_TEXT_FIELDS = {column: field for field, column in _TEXT_COLUMNS.items()}
_DTYPES: dict[type, Any] = {float: "float64", int: "Int64", bool: "boolean", str: "str"}


def write_positions(path: Path, positions: Sequence[Position]) -> None:
    fields: dict[str, dict[int, Any]] = {name: {} for name in _FIRST_COLUMNS}
    for row, position in enumerate(positions):
        known = type(position).model_fields
        for name, value in position.model_dump(mode="json").items():
            cells = fields.setdefault(name, {})
            # A blank cell stands for the default.
            if value is not None or known[name].default is not None:
                cells[row] = value
    columns: dict[str, dict[int, Any]] = {name: {} for name in fields}
    for name, cells in fields.items():
        kinds = set(map(type, cells.values()))
        main = next((kind for kind in _DTYPES if kind in kinds), None)
        for row, value in cells.items():
            if isinstance(value, str) and (main is not str or name in _TEXT_COLUMNS):
                columns.setdefault(_TEXT_COLUMNS.get(name, f"{name}:text"), {})[row] = value
            elif type(value) is main:
                columns[name][row] = value
            else:
                columns.setdefault(f"{name}:json", {})[row] = json.dumps(value)
    table = {name: _column(cells, len(positions)) for name, cells in columns.items()}
    pd.DataFrame(table).to_parquet(path, index=False)


def _column(cells: dict[int, Any], length: int) -> "pd.Series[Any]":
    dtype = _DTYPES.get(type(next(iter(cells.values()), None)), object)
    return pd.Series([cells.get(row) for row in range(length)], dtype=dtype)


def read_positions(path: Path) -> tuple[Position, ...]:
    positions = []
    for row in pd.read_parquet(path).to_dict("records"):
        saved = {}
        for column, value in row.items():
            if pd.notna(value):
                name, _, form = _TEXT_FIELDS.get(str(column), str(column)).partition(":")
                saved[name] = json.loads(value) if form == "json" else value
        if saved["type"] not in TYPES:
            raise InputError(
                f"{path} holds a {saved['type']}, which is not a type of position that this "
                "version knows. Upgrade varengine to open it."
            )
        positions.append(_restored(saved))
    return tuple(positions)


def _restored(saved: dict[str, Any]) -> Position:
    position = TYPES[saved["type"]].model_validate(saved)
    # Validation resolves a file's name as a path, but here it only labels a saved series.
    rewritten = {
        name: saved[name]
        for name, value in position
        if isinstance(value, str) and isinstance(saved.get(name), str) and saved[name] != value
    }
    return position.model_copy(update=rewritten) if rewritten else position
