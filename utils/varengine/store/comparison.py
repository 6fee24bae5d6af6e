"""Finds the cells in which a saved table differs from the one that is recomputed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varengine.analysis.risk.result_table import ResultColumn, ResultTable
from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.errors import InputError
from varengine.base.text import listing, plural
from varengine.store.csv_files import read_csv

SIMULATION_TOLERANCE = 1e-5
"""The relative error allowed in a simulated result, which keeps fewer digits across machines."""
ROWS = "the list of rows"
"""The `column` of a difference in which rows a table has, which a correction may explain too."""


class ShapeError(InputError):
    """The two tables cannot be compared cell by cell."""


@dataclass(frozen=True)
class Difference:
    """Holds the cells of one saved column that differ from the recomputed ones."""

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
        row = " ".join(filter(None, self.keys.iloc[first]))
        if self.column == ROWS:
            return (
                f"{self.path}: its {saved} rows are not the {fresh} that are recomputed, first "
                f"for {row}."
            )
        return (
            f"{self.path}: {self.column} differs in {plural(int(among.sum()), 'row')}, first for "
            f"{row}: {saved} is saved, and {fresh} is recomputed."
        )


def differences(
    path: Path, table: ResultTable, fresh: pd.DataFrame, simulated: Collection[str], earlier: bool
) -> Iterator[Difference]:
    """Compare the file at `path` with the `fresh` rows of its table, column by column.

    `simulated` names models. `earlier` says that an earlier version saved the file.
    """
    saved = read_csv(path, tuple(pd.read_csv(path, nrows=0).columns))
    if lost := [column for column in saved.columns if column not in fresh]:
        raise ShapeError(f"{path}: it has {listing(lost)}, which the recomputed table has not.")
    keys = saved[[key for key in table.keys if key in saved]]
    if unmatched := _unmatched(path, keys, fresh, earlier, table.may_grow):
        yield unmatched
    recomputed = _labels(fresh[keys.columns])
    twins = np.array([recomputed.get(label, -1) for label in _labels(keys)], dtype=int)
    saved, keys, fresh = saved[twins >= 0], keys[twins >= 0], fresh.iloc[twins[twins >= 0]]
    if "model" in fresh:
        is_simulated = fresh["model"].isin(simulated).to_numpy()
    else:
        # Such a table, as that of the rules, does not say which model it ran.
        modelled = any(column.follows for column in table.columns.values())
        is_simulated = np.array(modelled and bool(simulated))
    exact = table.tolerance(fresh) if callable(table.tolerance) else table.tolerance
    tolerance = np.where(is_simulated, SIMULATION_TOLERANCE, exact)
    for column in saved.columns:
        declared = table.columns.get(column, ResultColumn(column))
        if column in keys or not declared.compared:
            continue
        texts = saved[column].tolist()
        new, old = _numbers(fresh[column]), np.array([_parse(text) for text in texts], dtype=float)
        # A number near zero is a difference of larger ones, and carries their rounding.
        size = np.abs(_numbers(fresh[declared.rounded_like or column]))
        known = np.isfinite(size)
        typical = size[known].sum() / max(known.sum(), 1)
        allowed = tolerance * np.maximum(np.where(known, size, 0), typical)
        allowed += np.where(is_simulated, declared.simulation_slack, 0)
        numeric = np.isfinite(new)
        same = np.abs(old - np.where(numeric, new, np.nan)) <= allowed
        same[~numeric] = _texts(saved[column][~numeric]) == _texts(fresh[column][~numeric])
        if len(rows := np.flatnonzero(~same)):
            shown = zip(rows, _texts(fresh[column].iloc[rows]), strict=True)
            cells = [(_shown(texts[row], old[row]), _shown(text, new[row])) for row, text in shown]
            yield Difference(path, column, keys.iloc[rows], cells)


def _unmatched(
    path: Path, keys: pd.DataFrame, fresh: pd.DataFrame, earlier: bool, may_grow: bool
) -> Difference | None:
    """The rows that only one side has. A run of this version must keep their order too."""
    old, new = _labels(keys), _labels(fresh[keys.columns])
    odd = [label for label in old if label not in new]
    if not (earlier and may_grow):
        odd += [label for label in new if label not in old]
    if not (odd or earlier) and list(old) != list(new):
        raise ShapeError(f"{path}: its rows are not in the order of those that are recomputed.")
    names = pd.DataFrame([key for key, _ in odd], columns=keys.columns)
    counts = f"{len(old):,}", f"{len(new):,}"
    return Difference(path, ROWS, names, [counts] * len(odd)) if odd else None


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
