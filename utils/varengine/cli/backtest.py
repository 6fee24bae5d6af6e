"""`varengine backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from varengine.cli import options
from varengine.cli.console import session


def backtest(
    context: typer.Context,
    results: Annotated[Path | None, typer.Option(metavar="RUN_DIR")] = None,
    output: Annotated[Path | None, options.output_option("backtest_results")] = None,
    quiet: options.Quiet = False,
) -> None:
    """Test a saved run's forecasts against what happened."""
    output = output or options.home(context) / "backtest_results"
    with session(quiet, output) as console:
        from varengine.backtester import BacktestCreator

        result = BacktestCreator(results or options.home(context) / "output" / "latest").run()
        console.saved(output, result.save(output))
