"""`varengine acknowledge`."""

from typing import Annotated

import typer

from varengine.cli import options
from varengine.cli.console import session
from varengine.cli.history import RecordFolder, SeriesNumber


def acknowledge(
    context: typer.Context,
    limit: Annotated[
        str, typer.Argument(metavar="LIMIT", help="Its name in `varengine history`, or a part.")
    ],
    note: Annotated[str, typer.Option(metavar="TEXT", help="Why, or what is being done.")],
    output: RecordFolder = None,
    series: SeriesNumber = None,
) -> None:
    """Add a note to an open breach. It stays a breach."""
    with session() as console:
        from varengine.store.history.reading import add_note

        breach, warnings = add_note(output or options.home(context) / "output", limit, note, series)
        for line in warnings:
            console.problem(f"Warning: {line}")
        console.say(f"The breach of {breach.limit} since {breach.first} is noted: {breach.note}")
