"""`varengine backtest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from varengine.base.errors import InputError
from varengine.cli import options
from varengine.cli.console import session
from varengine.cli.history import SeriesNumber


def backtest(
    context: typer.Context,
    results: Annotated[
        Path | None, typer.Option(metavar="RUN_DIR", help="The run. Default: output/latest.")
    ] = None,
    forecasts: Annotated[
        Path | None,
        typer.Option(metavar="F", help="Test another system's table of date, P&L and VaR instead."),
    ] = None,
    published: Annotated[
        bool,
        typer.Option(
            "--published",
            help="Test the VaR first published each night. --results then names the output folder.",
        ),
    ] = False,
    series: SeriesNumber = None,
    level: Annotated[
        float | None, typer.Option(metavar="P", help="The level of its VaR. Default: 0.99.")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Its horizon. Default: 1.")
    ] = None,
    es_level: Annotated[
        float | None, typer.Option(metavar="P", help="The level of its ES, if it has one.")
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(metavar="dmy|mdy", help="How to read a file's dates, if ambiguous."),
    ] = None,
    pnl_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its P&L column, if it has several.")
    ] = None,
    desk_pnl: Annotated[
        Path | None,
        typer.Option(
            metavar="F", help="Compare with the desk's P&L, dated by the day it was made."
        ),
    ] = None,
    desk_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The desk's P&L column, if it has several.")
    ] = None,
    output: Annotated[Path | None, options.output_option("backtest_results")] = None,
    overlap: Annotated[
        str | None,
        typer.Option(
            metavar="adjust|ignore",
            help="Whether p-values allow for overlapping P&L. Default: as in the run, or adjust.",
        ),
    ] = None,
    strict: options.Strict = False,
    quiet: options.Quiet = False,
) -> None:
    """Test a saved run's forecasts against what happened. Needs only the run folder."""
    output = output or options.home(context) / "backtest_results"
    with session(quiet, output) as console:
        from varengine.engine.backtester import BacktestCreator
        from varengine.engine.published import PublishedBacktest
        from varengine.reports.backtest.desk import DeskTables
        from varengine.reports.backtest.tables import VERDICTS
        from varengine.reports.render.tables import ReportTable

        about = {"level": level, "horizon": horizon, "es_level": es_level, "pnl_column": pnl_column}
        given: dict[str, Any] = {key: value for key, value in about.items() if value is not None}
        files: dict[str, Any] = {
            "desk_pnl": desk_pnl,
            "desk_column": desk_column,
            "date_order": date_order,
        }
        if forecasts and results:
            raise InputError("--results and --forecasts both name what to test. Keep one.")
        if forecasts and published:
            raise InputError("--published and --forecasts both name what to test. Keep one.")
        if series is not None and not published:
            raise InputError("--series goes with --published.")
        if forecasts:
            creator = BacktestCreator.from_forecasts(
                forecasts, overlap=overlap or "adjust", **given, **files
            )
        elif given:
            flag = next(iter(given)).replace("_", "-")
            raise InputError(f"--{flag} goes with --forecasts. A saved run knows its own settings.")
        elif date_order and not desk_pnl:
            raise InputError("--date-order goes with --forecasts or --desk-pnl.")
        elif published:
            runs = results or options.home(context) / "output"
            creator = PublishedBacktest(runs, series=series, overlap=overlap, **files)
        else:
            run = results or options.latest_run(context)
            creator = BacktestCreator(run, overlap=overlap, **files)
        with console.progress() as progress:
            result = creator.run()
            folder = result.save(output, progress=progress)
        record, summary = result.record, result.summary
        console.caveats(record.warnings, record.notes)
        shown = {key: VERDICTS[key] for key in ("model", "verdict", "zone", "rank", "reason")}
        console.table(ReportTable.of(f"{record.book}: {record.var_label}", summary, shown))
        if desk := result._report.desk:
            console.table(DeskTables(desk).test())
            console.table(DeskTables(desk).counts())
        console.saved(output, folder)
        failed = summary.loc[summary["verdict"] == "fail", ["model", "reason"]].to_numpy()
        console.finish([f"Model {name} fails: {reason}." for name, reason in failed if strict])
