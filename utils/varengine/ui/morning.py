"""From an uploaded export to its morning report, all held in memory."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from varengine.base.errors import VarEngineError
from varengine.base.findings import warning
from varengine.base.progress import StepLog, no_progress
from varengine.engine.inputs import read_inputs, set_up
from varengine.engine.model import run_models
from varengine.engine.run import Run
from varengine.market.sources.source import MarketSources
from varengine.methods.param_config import load_configs
from varengine.ui.uploads import PREFIX, Upload, on_disk, without_folders
from varengine.workflows.onboarding import Proposal, propose


@dataclass(frozen=True)
class Report:
    run: Run
    page: str
    workbook: bytes


@dataclass(frozen=True)
class Morning:
    proposal: Proposal
    report: Report | None = None
    problem: str = ""
    """Why an export that was read and looked sound has no report."""


def morning(export: Upload, prices: Upload | str | None) -> Morning:
    """Read an export and compute its report. `prices` is an upload, a path, or None for Yahoo."""
    with ExitStack() as files:
        if prices is not None and not isinstance(prices, str):
            prices = files.enter_context(on_disk(prices))
        proposal = propose([files.enter_context(on_disk(export))], [prices] if prices else [])
        try:
            return Morning(proposal, _report(proposal) if proposal.runs else None)
        except VarEngineError as error:
            return Morning(proposal, problem=str(error))


def _report(proposal: Proposal) -> Report:
    data, params = load_configs(
        proposal.data_config, proposal.param_config | {"plot_figure": False}
    )
    inputs = read_inputs(data, params, MarketSources())
    whole = set_up(inputs)
    # The report draws one year of forecasts, and earlier ones would only cost time.
    year = whole.task.rows[-round(inputs.params.periods_per_year) - 1 :]
    risk = inputs.params.risk_config.model_copy(update={"start": whole.book.dates[year[0]].item()})
    recent = replace(inputs, params=inputs.params.model_copy(update={"risk_config": risk}))
    setup = set_up(recent)
    # The report may be sent on, so it carries what was assumed in reading the export.
    needed = (warning("still-needed", text) for text in proposal.needed)
    findings = tuple(
        replace(one, text=without_folders(one.text))
        for one in (*setup.findings, *proposal.assumed, *needed)
    )
    setup = replace(setup, findings=findings, excluded=tuple(map(without_folders, setup.excluded)))
    run = run_models(setup, no_progress, StepLog())
    with tempfile.TemporaryDirectory(prefix=PREFIX) as output:
        folder = Path(run.save(output))
        page = (folder / "report.html").read_text("utf-8")
        return Report(run, page, (folder / "risk_report.xlsx").read_bytes())
