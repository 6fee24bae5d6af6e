"""Finds the cells in which a saved table differs from the one that is recomputed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varengine.base.arrays import BoolArray, FloatArray, IntArray
from varengine.base.errors import InputError
from varengine.base.text import listing, plural
from varengine.store.csv_files import read_csv

TOLERANCE = 1e-9
SIMULATION_TOLERANCE = 1e-5
# Slopes by finite differences keep fewer digits than the forecasts themselves.
_SLOPE_TOLERANCES = {"attribution": 1e-6, "groups": 1e-6, "sensitivities": 1e-6}
# Fligner and Killeen rank distances from a median, two of which tie until rounding parts them.
_RANK_TOLERANCE = 1e-4
KEYS = (
    "model", "date", "position", "book", "scenario", "series", "rule", "test", "kind", "factor",
    "tenor", "measure", "dimension", "group", "level",
)  # fmt: skip
# A note is prose with rounded figures, and rounding can choose among tied windows of stressed VaR.
_NOT_COMPARED = ("note", "start", "end")
# A later version may add built-in scenarios. In any other table, a row that is not saved is lost.
_GROWING = ("stress",)


class ShapeError(InputError):
    """The two tables cannot be compared cell by cell."""


@dataclass(frozen=True)
class Difference:
    """The cells of one column that differ."""

    path: Path
    column: str
    keys: pd.DataFrame
    """A row for each cell, as text."""
    cells: list[tuple[str, str]]
    """What is saved, and what is recomputed."""

    @property
    def table(self) -> str:
        return self.path.stem

    def sentence(self, among: BoolArray) -> str:
        first = int(among.argmax())
        saved, fresh = (cell or "a blank" for cell in self.cells[first])
        return (
            f"{self.path}: {self.column} differs in {plural(int(among.sum()), 'row')}, first for "
            f"{' '.join(filter(None, self.keys.iloc[first]))}: {saved} is saved, and "
            f"{fresh} is recomputed."
        )


def differences(
    path: Path, fresh: pd.DataFrame, simulated: Collection[str], earlier: bool
) -> Iterator[Difference]:
    """`simulated` names models. `earlier` says that an earlier version saved the table."""
    saved = read_csv(path, tuple(pd.read_csv(path, nrows=0).columns))
    if lost := [column for column in saved.columns if column not in fresh]:
        raise ShapeError(f"{path}: it has {listing(lost)}, which the recomputed table has not.")
    keys = saved[[key for key in KEYS if key in saved]]
    fresh = fresh.iloc[_matching_rows(path, keys, fresh, earlier)]
    is_simulated = fresh["model"].isin(simulated) if "model" in fresh else False
    if "rule" in fresh:
        # A rule does not say which model it ran.
        is_simulated = bool(simulated)
    exact = _SLOPE_TOLERANCES.get(path.stem, TOLERANCE)
    tolerance = np.where(is_simulated, SIMULATION_TOLERANCE, exact)
    if "test" in fresh:
        tolerance = np.where(fresh["test"].str.startswith("fligner"), _RANK_TOLERANCE, tolerance)
    for column in (c for c in saved.columns if c not in keys and c not in _NOT_COMPARED):
        texts = saved[column].tolist()
        new, old = _numbers(fresh[column]), np.array([_parse(text) for text in texts], dtype=float)
        # A number near zero is a difference of larger ones, and carries their rounding.
        size = np.abs(_numbers(fresh.get(column.removesuffix("_change"), fresh[column])))
        known = np.isfinite(size)
        allowed = tolerance * np.maximum(
            np.where(known, size, 0), size[known].sum() / max(known.sum(), 1)
        )
        if column == "pit":
            # Rounding can move one simulated path to the other side of the P&L.
            allowed = allowed + np.where(is_simulated, 1e-3, 0)
        numeric = np.isfinite(new)
        same = np.abs(old - np.where(numeric, new, np.nan)) <= allowed
        same[~numeric] = _texts(saved[column][~numeric]) == _texts(fresh[column][~numeric])
        if len(rows := np.flatnonzero(~same)):
            shown = zip(rows, _texts(fresh[column].iloc[rows]), strict=True)
            cells = [(_shown(texts[row], old[row]), _shown(text, new[row])) for row, text in shown]
            yield Difference(path, column, keys.iloc[rows], cells)


def _matching_rows(path: Path, keys: pd.DataFrame, fresh: pd.DataFrame, earlier: bool) -> IntArray:
    """The recomputed row for each saved one."""
    old, new = _labels(keys), _labels(fresh[keys.columns])
    rows = [new.get(label, -1) for label in old]
    complete = len(old) == len(new) or (earlier and path.stem in _GROWING)
    if -1 in rows or not complete or not (earlier or rows == sorted(rows)):
        odd = [*(x for x in old if x not in new), *(x for x in new if x not in old)]
        first = f", first for {' '.join(filter(None, odd[0][0]))}" if odd else ""
        raise ShapeError(
            f"{path}: its {len(old):,} rows are not the {len(new):,} that are recomputed{first}."
        )
    return np.array(rows, dtype=int)


def _labels(keys: pd.DataFrame) -> dict[tuple[tuple[str, ...], int], int]:
    """The row of each key. Rows that share a key are told apart by their order."""
    columns = [_texts(keys[key]).tolist() for key in keys.columns]
    seen: dict[tuple[str, ...], int] = {}
    labels = {}
    for row in range(len(keys)):
        key = tuple(column[row] for column in columns)
        seen[key] = seen.get(key, 0) + 1
        labels[key, seen[key]] = row
    return labels


def _texts(column: "pd.Series[Any]") -> "np.ndarray[Any, Any]":
    """As a CSV file has them."""
    return column.astype(str).where(column.notna(), "").to_numpy(object)


def _numbers(column: "pd.Series[Any]") -> FloatArray:
    """NaN for text, even if it looks like a number."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(float, na_value=np.nan)
    return np.array([cell if isinstance(cell, float) else np.nan for cell in column], dtype=float)


def _parse(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _shown(text: str, number: float) -> str:
    return f"{number:.12g}" if np.isfinite(number) else text
