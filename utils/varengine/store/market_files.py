"""A market as Parquet files: one for each kind of factor, with dates down and factors across."""

import json
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from varengine.base.arrays import FloatArray
from varengine.market.factors import Conventions, Factor
from varengine.market.market import Market

_STEMS = {"fx": "fx", "vol": "volatilities"}
"""The released names of the files that are not simply their kind's plural."""
_COLUMNS = ["kind", "name", "tenor", "file", "column"]


class SavedFactor(NamedTuple):
    """A factor, and its column in the file of its kind."""

    factor: Factor
    column: str


def values_file(kind: str) -> str:
    return f"{_STEMS.get(kind, kind + 's')}.parquet"


def _quoted_file(kind: str) -> str:
    return "closes.parquet" if kind == "price" else f"quoted_{values_file(kind)}"


def column_name(factor: Factor) -> str:
    return f"{factor.label} in {factor.file}" if factor.file else factor.label


def _entries(factors: Sequence[Factor]) -> list[SavedFactor]:
    entries: dict[tuple[str, str], SavedFactor] = {}
    for factor in factors:
        column = column_name(factor)
        # A label rounds its tenor, so two factors can share one.
        while (factor.kind, column) in entries:
            column += "'"
        entries[factor.kind, column] = SavedFactor(factor, column)
    return list(entries.values())


def write_market(inputs: Path, market: Market) -> None:
    """Save each factor's levels, and its key and coordinate in factors.parquet."""
    entries = _entries(market.factors)
    files: dict[str, dict[str, NDArray[Any]]] = {"observed.parquet": {}}
    for index, (factor, column) in enumerate(entries):
        files.setdefault(values_file(factor.kind), {})[column] = market.values[:, index]
        files["observed.parquet"][f"{factor.kind} {column}"] = market.observed[:, index]
        if index in market.quoted:
            files.setdefault(_quoted_file(factor.kind), {})[column] = market.quoted[index]
    if market.splits:
        files["splits.parquet"] = dict(market.splits)
    # The index has no name, because a ticker may have any name that it could take.
    dates = pd.DatetimeIndex(market.dates)
    for name, columns in files.items():
        _write_series(inputs / name, dates, columns)
    table = pd.DataFrame(
        [(f.kind, f.name, f.tenor, f.file, column) for f, column in entries], columns=_COLUMNS
    )
    if any(factor.axes for factor in market.factors):
        table["axes"] = [json.dumps(factor.axes) for factor in market.factors]
    table.astype({"tenor": float}).to_parquet(inputs / "factors.parquet", index=False)


def _write_series(path: Path, dates: pd.DatetimeIndex, columns: Mapping[str, NDArray[Any]]) -> None:
    """As pandas would, but without its work for each column, or packing what does not repeat."""
    import pyarrow as pa
    from pyarrow import parquet

    index = pa.Table.from_pandas(pd.DataFrame(index=dates, columns=pd.Index([], dtype="str")))
    arrays = [pa.array(np.ascontiguousarray(x), from_pandas=True) for x in columns.values()]
    names = [*columns, *index.column_names]
    table = pa.table([*arrays, *index.columns], names=names, metadata=index.schema.metadata)
    parquet.write_table(table, path, use_dictionary=False, write_statistics=False)


def read_entries(inputs: Path) -> list[SavedFactor]:
    """Return the factors of a saved market, in the order of its columns."""
    entries = []
    for row in pd.read_parquet(inputs / "factors.parquet").to_dict("records"):
        key: dict[str, Any] = {str(k): value for k, value in row.items() if pd.notna(value)}
        column = key.pop("column")
        axes = tuple((axis, value) for axis, value in json.loads(key.pop("axes", "[]")))
        entries.append(SavedFactor(Factor(**key, axes=axes), column))
    return entries


def read_market(
    inputs: Path, files: Collection[str], entries: Sequence[SavedFactor], conventions: Conventions
) -> Market:
    """Return a saved market. Only `files` are read, so one that was added changes nothing."""
    kinds = {factor.kind for factor, _ in entries}
    wanted = {name for kind in kinds for name in (values_file(kind), _quoted_file(kind))}
    wanted |= {"observed.parquet", "splits.parquet"}
    frames = {name: pd.read_parquet(inputs / name) for name in sorted(wanted) if name in files}
    series: Mapping[str, dict[str, FloatArray]] = {
        name: dict(zip(frame.columns, np.array(frame.to_numpy(float).T, order="C"), strict=True))
        for name, frame in frames.items()
        if name != "observed.parquet"
    }
    dates = next(iter(frames.values())).index.to_numpy().astype("datetime64[D]")
    values, quoted = np.empty((len(dates), len(entries))), {}
    for index, (factor, column) in enumerate(entries):
        values[:, index] = series[values_file(factor.kind)][column]
        if column in series.get(_quoted_file(factor.kind), ()):
            quoted[index] = series[_quoted_file(factor.kind)][column]
    # Format 1 does not say which values were filled in.
    observed = frames.get("observed.parquet", ~np.isnan(values))
    return Market(
        dates=dates,
        factors=tuple(factor for factor, _ in entries),
        values=values,
        observed=np.array(observed, dtype=bool, order="C"),
        quoted=quoted,
        splits=series.get("splits.parquet", {}),
        conventions=conventions,
    )
