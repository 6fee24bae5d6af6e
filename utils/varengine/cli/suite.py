"""`varengine suite`."""

from pathlib import Path
from typing import Annotated

import typer

from varengine.base.errors import InputError
from varengine.cli import options
from varengine.cli.console import session


def suite(
    context: typer.Context,
    plan: Annotated[Path, typer.Argument(metavar="F", help="The test plan, in YAML.")],
    output: Annotated[Path | None, options.output_option("suite_results")] = None,
    history_file: options.HistoryFile = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", min=1, max=256, help="Local processes to share the cases.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the cases to this Dask cluster.")
    ] = None,
    strict: options.Strict = False,
    quiet: options.Quiet = False,
    offline: options.Offline = False,
) -> None:
    """Run and backtest every case of a test plan, and compare them."""
    output = output or options.home(context) / "suite_results"
    with session(quiet, output, offline) as console:
        from varengine.reports.backtest.suite_report import verdict_grid
        from varengine.workflows.suite.runner import run_suite

        if scheduler and jobs > 1:
            raise InputError("--jobs and --scheduler both say where the cases run. Keep one.")
        with console.progress() as progress:
            result = run_suite(plan, history_file, jobs, scheduler, progress, offline)
            folder = result.save(output)
        records = [case.record for case in result.cases.values() if case.record]
        console.caveats(list(dict.fromkeys(text for one in records for text in one.warnings)))
        console.table(verdict_grid(result.summary))
        console.saved(output, folder)
        rows = result.summary[["case", "model", "verdict", "reason"]].to_numpy()
        errors: dict[str, list[str]] = {}
        for case, _, verdict, reason in rows:
            if verdict == "error":
                errors.setdefault(reason, []).append(case)
        for reason, cases in errors.items():
            console.problem(f"Error in case{'s' * (len(cases) > 1)} {', '.join(cases)}: {reason}")
        if result.exit_code:
            for line in (*result.failed_controls, *result.breaches):
                console.problem(line)
            raise typer.Exit(result.exit_code)
        failed = [f"{c}: model {m} fails: {r}." for c, m, v, r in rows if strict and v == "fail"]
        console.finish([*result.breaches, *failed], result.failed_controls)
