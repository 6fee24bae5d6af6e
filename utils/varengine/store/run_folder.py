"""The data files of a run folder, written and read back."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varengine.config.position import Position
from varengine.errors import InputError
from varengine.market.market import PANELS, Market, Panel
from varengine.store.csv_files import read_csv
from varengine.store.folders import LATEST
from varengine.store.manifest import MANIFEST, altered_files, read_manifest
from varengine.store.record import RunRecord

FORECASTS = "forecasts.csv"
_VOLATILITY_FILE = "implied_vol_file"


def write_inputs(folder: Path, market: Market, positions: Sequence[Position]) -> None:
    inputs = folder / "inputs"
    inputs.mkdir()
    # The index has no name, because a ticker may have any name that it could take.
    dates = pd.DatetimeIndex(market.dates)
    for name in PANELS:
        panel: Panel = getattr(market, name)
        if panel.names:
            frame = pd.DataFrame(panel.values, index=dates, columns=list(panel.names))
            frame.to_parquet(inputs / f"{name}.parquet")
    rows = [position.model_dump(mode="json") for position in positions]
    for row in rows:
        dated = isinstance(row["implied_vol"], str)
        row[_VOLATILITY_FILE] = row.pop("implied_vol") if dated else None
    pd.DataFrame(rows).to_parquet(inputs / "positions.parquet", index=False)


@dataclass(frozen=True)
class SavedRun:
    """A run folder on disk."""

    folder: Path
    manifest: dict[str, Any]

    @classmethod
    def locate(cls, path: Path) -> "SavedRun":
        """Find the run and read its manifest, without checking its files."""
        if not (path / MANIFEST).exists() and (path / LATEST).exists():
            path = path / LATEST
        if not path.exists():
            raise InputError(
                f"There is no run at {path}. Run `python system.py` (or `varengine run`) first, "
                "or name a run folder with --results."
            )
        # Resolved once, so that a new `latest` cannot mix two runs.
        folder = path.resolve()
        manifest = read_manifest(folder)
        if manifest.get("kind") != "run":
            raise InputError(
                f"{folder / MANIFEST} describes a {manifest.get('kind')}, not a run. "
                "Name a folder that `varengine run` wrote."
            )
        return cls(folder, manifest)

    @classmethod
    def open(cls, path: Path) -> "SavedRun":
        """A run whose every file is as it was saved."""
        run = cls.locate(path)
        if problems := altered_files(run.folder, run.manifest):
            fix = "Restore the folder from a copy, or repeat the run."
            raise InputError("\n".join([*problems, fix]))
        return run

    @property
    def record(self) -> RunRecord:
        return RunRecord(**{field.name: self.manifest[field.name] for field in fields(RunRecord)})

    @property
    def provenance(self) -> dict[str, Any]:
        manifest = self.manifest
        return {
            "Run": str(self.folder),
            "Run made": manifest["created"],
            "Run made with": ", ".join(f"{k} {v}" for k, v in manifest["versions"].items() if v),
            "Seed": str(manifest["seed"]),
            "Manifest checksum": manifest["checksum"],
            f"SHA-256 of {FORECASTS}": manifest["files"][FORECASTS],
        }

    def forecasts(self) -> pd.DataFrame:
        frame = read_csv(self.folder / FORECASTS, ("date", "model"))
        return frame.assign(date=pd.to_datetime(frame["date"], format="%Y-%m-%d"))

    def market(self) -> Market:
        frames = {
            name: pd.read_parquet(self.folder / file)
            for name in PANELS
            if (file := f"inputs/{name}.parquet") in self.manifest["files"]
        }
        index = frames["prices"].index
        panels = {}
        for name in PANELS:
            frame = frames.get(name, pd.DataFrame(index=index))
            panels[name] = Panel(tuple(frame.columns), np.ascontiguousarray(frame, dtype=float))
        return Market(
            dates=index.to_numpy().astype("datetime64[D]"),
            currencies=self.manifest["currencies"],
            base_currency=self.manifest["currency"],
            **panels,
        )

    def positions(self) -> tuple[Position, ...]:
        positions = []
        for row in pd.read_parquet(self.folder / "inputs/positions.parquet").to_dict("records"):
            given = {str(key): value for key, value in row.items() if pd.notna(value)}
            # The file's name only labels a saved series, so it is not resolved as a path.
            file = given.pop(_VOLATILITY_FILE, None)
            position = Position.model_validate(given)
            positions.append(position.model_copy(update={"implied_vol": file} if file else {}))
        return tuple(positions)
