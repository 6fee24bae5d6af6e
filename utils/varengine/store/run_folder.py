"""The data files of a run folder, written and read back."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from varengine.analysis.risk.change import UNDATED
from varengine.analysis.risk.coverage import Coverage, Omission
from varengine.base.errors import InputError
from varengine.base.findings import Finding, note, warning
from varengine.book.book import Book
from varengine.book.endings import settled
from varengine.book.ledger import build_periods
from varengine.config.market import MarketConfig
from varengine.instruments.position import Position
from varengine.market.factors import Conventions
from varengine.market.history.histories import Histories
from varengine.market.market import Market
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig
from varengine.store import format_1
from varengine.store.csv_files import read_csv
from varengine.store.folders import LATEST
from varengine.store.manifest import MANIFEST, altered_files, read_manifest
from varengine.store.market_files import read_entries, read_market, write_market
from varengine.store.position_rows import read_positions, write_positions
from varengine.store.record import RunRecord

FORECASTS = "forecasts.csv"
_INPUTS = "inputs"
_POSITIONS = "positions.parquet"


def write_inputs(folder: Path, market: Market, positions: Sequence[Position]) -> None:
    """Save the market and positions in a run folder, so that it can be recomputed alone."""
    inputs = folder / _INPUTS
    inputs.mkdir()
    write_market(inputs, market)
    write_positions(inputs / _POSITIONS, positions)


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
        facts = {"frequency": "daily", "nav": None, **self.manifest, "findings": self._findings()}
        covered = facts.get("coverage")
        facts["coverage"] = covered and Coverage(**covered)
        return RunRecord(**{one.name: facts[one.name] for one in fields(RunRecord) if one.init})

    @property
    def left_out(self) -> tuple[Omission, ...]:
        """The rows that were in no number, with their sizes. An earlier release saved none."""
        return tuple(Omission(**one) for one in self.manifest.get("left_out", ()))

    def _findings(self) -> tuple[Finding, ...]:
        manifest = self.manifest
        if "findings" in manifest:
            return tuple(Finding(**one) for one in manifest["findings"])
        # An earlier release saved only the texts.
        return (
            *(warning("uncoded", text) for text in manifest["warnings"]),
            *(
                UNDATED if text == UNDATED.text else note("uncoded", text)
                for text in manifest["notes"]
            ),
        )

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

    def market(self, config: MarketConfig) -> Market:
        """`config` is the run's own data_config."""
        manifest, inputs = self.manifest, self.folder / _INPUTS
        files = [Path(name).name for name in manifest["files"] if name.startswith(f"{_INPUTS}/")]
        old = manifest["format"] == 1
        entries = format_1.read_entries(inputs, files) if old else read_entries(inputs)
        conventions = Conventions(config, manifest["currencies"], manifest["currency"])
        return read_market(inputs, files, entries, conventions)

    def book(self, data: DataConfig, params: ParamConfig, positions: Sequence[Position]) -> Book:
        """Rebuilt from the run's own configs and positions."""
        market = self.market(data)
        periods = build_periods(positions, market.dates, data.total_position)
        periods = settled(periods, market, Histories.of_facts(self.manifest).ends)
        return Book(periods, market, params.periods_per_year)

    def positions(self) -> tuple[Position, ...]:
        return read_positions(self.folder / _INPUTS / _POSITIONS)
