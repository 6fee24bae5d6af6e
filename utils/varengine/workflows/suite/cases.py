"""The work of one case. It reads no file of the user's, so that any machine can do it."""

import pickle
import tempfile
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import pandas as pd

from varengine.analysis.risk.limits import untested
from varengine.analysis.risk.totals import OTHER_LEVEL
from varengine.base.errors import InputError, VarEngineError
from varengine.base.findings import Finding, warning
from varengine.base.progress import Progress, StepLog, no_progress
from varengine.engine.backtester import BacktestCreator
from varengine.engine.inputs import Inputs, read_inputs, set_up
from varengine.engine.model import run_models
from varengine.engine.run import Run
from varengine.market.sources.source import MarketSources
from varengine.methods.forecast import OUT_OF_MEMORY
from varengine.store.manifest import files_in
from varengine.store.record import RunRecord
from varengine.workflows.suite.plan import Plan


@dataclass(frozen=True)
class CaseResult:
    summary: pd.DataFrame
    record: RunRecord | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    """Its run folder."""
    exit_code: int = 0
    breaches: tuple[str, ...] = ()
    failed_controls: tuple[str, ...] = ()

    @classmethod
    def of_error(cls, error: BaseException) -> "CaseResult":
        if isinstance(error, MemoryError):
            error = InputError(OUT_OF_MEMORY)
        if isinstance(error, VarEngineError):
            reason, code, files = str(error), error.exit_code, {}
        else:
            reason = f"It failed through a fault of ours ({type(error).__name__}: {error})."
            code, files = 1, {"error.log": "".join(traceback.format_exception(error)).encode()}
        row = {"verdict": "error", "reason": " ".join(reason.splitlines())}
        return cls(pd.DataFrame([row]), None, files, code)

    @classmethod
    def of_dead_workers(cls) -> "CaseResult":
        advice = "Run fewer cases at once, or give the workers more memory."
        reason = f"Each worker that tried it died, perhaps for lack of memory. {advice}"
        return cls.of_error(InputError(reason))


@dataclass
class _LocalProgress:
    """The inputs keep their source, and so its progress bar, which cannot go to another process."""

    report: Progress = no_progress

    def __call__(self, task: str, done: int, total: int) -> None:
        self.report(task, done, total)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _LocalProgress, ()


def read_cases(
    plan: Plan, history_file: list[str] | None, progress: Progress, offline: bool = False
) -> tuple[dict[str, Inputs], dict[str, CaseResult]]:
    """The inputs of each case, which share one reading of the prices, and the cases that fail."""
    source = MarketSources(progress=_LocalProgress(progress), offline=offline)
    ready, failed = {}, {}
    for case in plan.cases:
        try:
            data, params = plan.configs(case)
            # A suite sends no alerts, and their secrets must not travel to a cluster.
            off = {"plot_figure": False, "save_output": False, "alerts": ()}
            data_only = params.model_copy(update=off)
            inputs = read_inputs(data.with_history_file(history_file), data_only, source)
            if isinstance(data.nav, str) and data.nav != "auto":
                # A run asks for it later, when it may be on a machine without the file.
                source.amounts(inputs.data, data.nav)
            ready[case.name] = inputs
        except Exception as error:
            failed[case.name] = CaseResult.of_error(error)
    return ready, failed


def pack(inputs: Mapping[str, Inputs]) -> bytes:
    """All the cases in one piece, in which the prices that they share are stored once."""
    return pickle.dumps(inputs, pickle.HIGHEST_PROTOCOL)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> dict[str, Inputs]:
    return dict(pickle.loads(packed))


def run_packed(packed: bytes, name: str) -> CaseResult:
    return run_case(_unpack(packed), name)


def run_case(inputs: Mapping[str, Inputs], name: str) -> CaseResult:
    try:
        run = run_models(set_up(inputs[name]), no_progress, StepLog())
        summary = BacktestCreator(run).run().summary
        with tempfile.TemporaryDirectory(prefix="varengine-") as output:
            folder = run.save(output)
            files = {file: Path(folder, file).read_bytes() for file in files_in(folder)}
    except Exception as error:
        return CaseResult.of_error(error)
    open_tests = [one.prefixed(f"{name}: ") for one in _open_tests(run)]
    own = run.record.findings
    kept = [one for one in run.findings if one in own or one.code == OTHER_LEVEL]
    record = replace(run.record, findings=(*open_tests, *kept))
    return CaseResult(
        summary,
        record,
        files,
        breaches=tuple(run.breaches),
        failed_controls=tuple(run.failed_controls),
    )


def _open_tests(run: Run) -> list[Finding]:
    """Rules and limits that neither pass nor breach, and so do not show in the exit code."""
    rules = run.rules[run.rules["status"].isin(["warning", "not tested"])]
    rows = rules[["rule", "test", "status", "note"]].to_numpy()
    found = [
        warning("rule-open", f"Rule {rule} {test}: {status}. {note}")
        for rule, test, status, note in rows
    ]
    return [*found, *untested(run.limits)]
