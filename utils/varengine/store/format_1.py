"""Format 1 has no list of factors. This tells them from the columns of its files."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from varengine.market.factors import Factor, Kind
from varengine.store.market_files import SavedFactor, values_file

_KINDS: tuple[Kind, ...] = ("price", "fx", "vol")


def read_entries(inputs: Path, files: Collection[str]) -> list[SavedFactor]:
    """Return the factors of a market saved in format 1, in the order of its columns."""
    # Either half of "TICKER in FILE" may hold " in ", so the positions say where it parts.
    dated = pd.read_parquet(inputs / "positions.parquet", columns=["ticker", "implied_vol_file"])
    vols = {f"{t} in {file}": Factor("vol", t, file=file) for t, file in dated.dropna().to_numpy()}
    return [
        SavedFactor(vols[column] if kind == "vol" else Factor(kind, column), column)
        for kind in _KINDS
        if values_file(kind) in files
        for column in pd.read_parquet(inputs / values_file(kind)).columns
    ]
