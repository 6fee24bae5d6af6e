"""`varengine history`."""

from pathlib import Path
from typing import Annotated

import typer

from varengine.cli import options
from varengine.cli.console import session

RecordFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The runs' output folder. Default: output.")
]
SeriesNumber = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Which book, horizon and levels, if several. Default: the last run's."
    ),
]


def history(
    context: typer.Context,
    output: RecordFolder = None,
    series: SeriesNumber = None,
    nights: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many nights to print. JSON has all.")
    ] = 30,
    as_json: Annotated[bool, typer.Option("--json", help="Print every table as JSON.")] = False,
) -> None:
    """Show what each night's run said: VaR and ES, limits and breaches."""
    with session() as console:
        from varengine.reports.history import history_json, history_tables
        from varengine.store.history.reading import read_history

        found = read_history(output or options.home(context) / "output", series)
        for line in found.warnings:
            console.problem(f"Warning: {line}")
        if as_json:
            console.say(history_json(found))
            return
        for table in history_tables(found, nights):
            console.table(table)
            if table.note:
                console.say(f"  {table.note}")
        if found.breaches.empty:
            console.say("\nNo breach is recorded.")
