"""`varengine run`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from varengine.base.errors import InputError
from varengine.base.text import plural
from varengine.cli import options
from varengine.cli.console import Console, exit_code, session

if TYPE_CHECKING:
    from varengine.engine.run import Run
    from varengine.workflows.alerts import News


def run(
    context: typer.Context,
    data_config: options.DataConfigFile = None,
    param_config: options.ParamConfigFile = None,
    output: Annotated[Path | None, options.output_option("output")] = None,
    history_file: options.HistoryFile = None,
    as_of: options.AsOf = None,
    quiet: options.Quiet = False,
    verbose: options.Verbose = False,
    refresh: options.Refresh = False,
    offline: options.Offline = False,
) -> None:
    """Compute VaR and ES for every date, and save a run folder with its reports."""
    from varengine.workflows.alerts import News, alerts_in, send

    output = output or options.home(context) / "output"
    console, alerts = Console(quiet), []
    try:
        with session(quiet, output, offline) as console:
            # Read on their own, so that a fault in the rest of the configs can be told.
            with suppress(InputError):
                alerts = alerts_in(options.config_file(context, param_config, "param_config"))
            data, params, day = options.settings(
                context, data_config, param_config, history_file, as_of
            )

            from varengine.engine.model import VaRModel

            with console.progress() as progress:
                model = VaRModel(
                    data, params, as_of=day, progress=progress, refresh=refresh, offline=offline
                )
                result = model.run()
                folder = result.save(output, progress=progress)
            _print_answer(console, result)
            _print_caveats(console, result, verbose)
            console.saved(output, folder)
            _print_problems(console, result)
            for fault in send(params.alerts, _news(result, folder)):
                console.problem(fault)
            if code := exit_code(result.breaches, result.failed_controls):
                raise typer.Exit(code)
    finally:
        if console.failure:
            for fault in send(alerts, News.of_failure(output, console.failure)):
                console.problem(fault)


def _print_answer(console: Console, result: "Run") -> None:
    from varengine.analysis.risk.limits import near_misses
    from varengine.analysis.risk.totals import risk_table
    from varengine.reports.render.tables import ReportTable
    from varengine.reports.risk.rules import rules_table

    record, last = result.record, result.forecasts.groupby("model", sort=False).tail(1)
    layout = risk_table.layout("model")
    layout["var"], layout["es"] = (record.var_label, "money"), (record.es_label, "money")
    if record.nav:
        last = last.assign(var_nav=last["var"] / record.nav, es_nav=last["es"] / record.nav)
        layout |= risk_table.layout("var_nav", "es_nav")
    console.table(ReportTable.of(_heading(result), last, layout))
    console.say(f"  {record.covers}")
    if len(result.rules):
        console.table(rules_table(result.rules, notes=False))
    ended = [event.text for event in result.breach_events if event.kind == "ended"]
    for line in (*near_misses(result.limits), *ended, *result.record_notes):
        console.say(line)


def _print_caveats(console: Console, result: "Run", verbose: bool) -> None:
    notes = [one.text for one in result.findings if one.is_note]
    console.say()
    console.caveats(result.warnings, notes if verbose else ())
    if notes and not verbose:
        console.say(f"The report has {plural(len(notes), 'routine note')}: see --verbose.")


def _print_problems(console: Console, result: "Run") -> None:
    lives = [event.text for event in result.breach_events if event.kind != "ended"]
    for line in (*result.failed_controls, *result.breaches, *lives, *result.record_problems):
        console.problem(line)


def _heading(result: "Run") -> str:
    return f"{result.record.book} on {result.forecasts['date'].iloc[-1]:%Y-%m-%d}"


def _news(result: "Run", folder: Path) -> "News":
    from varengine.analysis.risk.limits import near_misses
    from varengine.workflows.alerts import News

    record, last = result.record, result.forecasts.groupby("model", sort=False).tail(1).iloc[0]
    risk = f"{record.var_label} is {last['var']:,.2f} under {last['model']}. {record.covers}"
    # A line is cut short, so what has changed comes first.
    events = sorted(result.breach_events, key=lambda event: event.kind == "continuing")
    return News(
        f"{_heading(result)}:",
        {
            "failure": result.record_problems,
            "control": result.failed_controls,
            "breach": [*(event.text for event in events), *result.breaches],
            "near": near_misses(result.limits),
            "always": [risk],
        },
        f"Report: {folder.absolute() / 'report.html'}",
    )
