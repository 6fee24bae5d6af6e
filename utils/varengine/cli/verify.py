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
        from varengine import verify as verifier

        with console.progress() as progress:
            saved, findings = verifier.verify(folder or options.latest_run(context), progress)
        console.finish(findings)
        console.say(
            f"Verified {saved.folder}: its {len(saved.manifest['files'])} files are as they were "
            "saved, and its inputs give the same numbers again."
        )
