"""`varengine verify`."""

from pathlib import Path
from typing import Annotated

import typer

from varengine.cli import options
from varengine.cli.console import session


def verify(
    context: typer.Context,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[RUN_DIR]", help="Default: output/latest.")
    ] = None,
    quiet: options.Quiet = False,
) -> None:
    """Check a run's hashes, recompute it from its saved inputs alone, and compare."""
    with session(quiet) as console:
        from varengine.workflows import verify as verifier

        with console.progress() as progress:
            found = verifier.verify(folder or options.latest_run(context), progress)
        for sentence in found.explained:
            console.say(sentence)
        console.finish(found.findings)
        console.say(
            f"Verified {found.saved.folder}: its {len(found.saved.manifest['files'])} files are as "
            "they were saved, and its inputs give the same numbers again"
            f"{', apart from those corrections' if found.explained else ''}."
        )
