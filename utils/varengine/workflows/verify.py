"""Recomputes a saved run from its own inputs, and names what differs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from varengine.base.progress import Progress, StepLog
from varengine.base.text import listing, plural
from varengine.base.version import __version__
from varengine.config.fields import parse_day
from varengine.engine.inputs import Setup, make_task
from varengine.engine.model import run_models
from varengine.engine.run import Run
from varengine.engine.tables import TABLES
from varengine.market.history.histories import Histories
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig
from varengine.store.comparison import Difference, ShapeError, differences
from varengine.store.manifest import MANIFEST, altered_files, files_in
from varengine.store.run_folder import SavedRun
from varengine.workflows import corrections


@dataclass(frozen=True)
class Verification:
    """What `verify` found. A run with no findings is as it was saved, and still holds."""

    saved: SavedRun
    findings: list[str]
    """A sentence for each altered file, and each column that differs for no known reason."""
    explained: list[str] = field(default_factory=list)
    """A sentence for each correction that explains a difference."""


def verify(path: Path, progress: Progress) -> Verification:
    """Check the files of the run at `path`, recompute it, and compare every saved table."""
    saved = SavedRun.locate(path)
    altered = altered_files(saved.folder, saved.manifest)
    added = set(files_in(saved.folder)) - {MANIFEST, *saved.manifest["files"]}
    findings = [*altered, *(f"{saved.folder / name} has been added." for name in sorted(added))]
    result = Verification(saved, findings)
    try:
        version = saved.manifest["versions"]["varengine"]
        setup = saved_setup(saved, version)
        run = run_models(setup, progress, StepLog(), saved.left_out)
        found = list(_compare(result, run, corrections.precedes(version, __version__)))
        _explain(result, found, corrections.since(version), setup, run)
    except Exception as error:
        # An altered file may hold anything at all.
        if not altered:
            raise
        findings.append(f"The run cannot be recomputed from the altered files ({error}).")
    return result


def saved_setup(saved: SavedRun, version: str) -> Setup:
    manifest = saved.manifest
    configs = corrections.as_meant(version, manifest["data_config"], manifest["param_config"])
    data = DataConfig.load(configs[0], origin=MANIFEST)
    params = ParamConfig.load(configs[1], origin=MANIFEST).at(data.sampling)
    positions, histories = saved.positions(), Histories.of_facts(manifest)
    book = saved.book(data, params, positions)
    span = np.array([manifest["first_date"], manifest["last_date"]], dtype="datetime64[D]")
    first, last = book.dates.searchsorted(span).tolist()
    task = make_task(params, range(first, last + 1))
    exported = parse_day(manifest.get("export_date"), "export_date")
    nav = manifest.get("nav")
    return Setup(
        data,
        params,
        None,
        positions,
        book,
        task,
        histories=histories,
        nav=nav,
        export_date=exported,
    )


def _compare(result: Verification, run: Run, earlier: bool) -> Iterator[Difference]:
    """The cells that differ. A table of another shape is a finding at once."""
    fresh = run.tables()
    tables = {f"{table.name}.csv": table for table in TABLES if table.name in fresh}
    simulated = [spec.name for spec in run.param_config.specs if spec.simulated]
    for name in result.saved.manifest["files"]:
        path = result.saved.folder / name
        if name in tables:
            try:
                yield from differences(path, tables[name], fresh[path.stem], simulated, earlier)
            except ShapeError as error:
                result.findings.append(str(error))
        elif path.suffix == ".csv":
            result.findings.append(f"{path}: the recomputed run has no such table.")


def _explain(
    result: Verification,
    found: Sequence[Difference],
    candidates: Sequence[corrections.Correction],
    setup: Setup,
    run: Run,
) -> None:
    unexplained = [np.ones(len(one.keys), dtype=bool) for one in found]
    for correction in candidates if found else ():
        scopes, parts = list(correction.scope(setup, run)), []
        for one, left in zip(found, unexplained, strict=True):
            covered = np.zeros_like(left)
            for scope in scopes:
                covered |= scope.covers(one)
            left[covered] = False
            if count := int(covered.sum()):
                parts.append(f"{one.column} in {plural(count, 'row')} of {one.path.name}")
        if parts:
            result.explained.append(
                f"Corrected in {correction.version}: {correction.sentence} "
                f"This explains {listing(parts, 20)}."
            )
    for one, left in zip(found, unexplained, strict=True):
        if left.any():
            result.findings.append(one.sentence(left))
