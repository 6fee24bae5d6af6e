"""The command line."""

import sys
from pathlib import Path

from varengine.cli.app import app


def main(command: str | None = None, home: Path | None = None) -> None:
    """Run `varengine`, or one command of it with its default folders in `home`."""
    import typer

    commands = typer.main.get_group(app)
    target = commands.commands[command] if command else commands
    name = f"python {Path(sys.argv[0]).name}" if command else "varengine"
    target.main(prog_name=name, obj=_shortest(home) if home else Path())


def _shortest(folder: Path) -> Path:
    return Path() if folder == Path.cwd() else folder
