"""The list of commands."""

from typing import Annotated

import typer

from varengine.base.version import __version__
from varengine.cli import (
    acknowledge,
    backtest,
    check,
    fetch,
    history,
    init,
    quick,
    run,
    schema,
    suite,
    ui,
    verify,
    whatif,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 done; 1 a fault of ours; 2 bad config or input; 3 market data "
    "unavailable or stale; 4 done, but a limit is breached, a model failed under --strict, or "
    "verify found a difference; 5 done, but a control failed.",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"varengine {__version__}")
        raise typer.Exit


@app.callback()
def _varengine(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Value at Risk and Expected Shortfall for multi-asset portfolios, with backtests.

    To start: varengine init && varengine run && varengine backtest
    """


for command in (
    init.init,
    fetch.fetch,
    check.check,
    run.run,
    whatif.whatif,
    backtest.backtest,
    history.history,
    acknowledge.acknowledge,
    verify.verify,
    suite.suite,
    quick.quick,
    ui.ui,
    schema.schema,
):
    app.command()(command)
