"""The command line."""

import atexit
import gc
import sys
from pathlib import Path

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(command: str | None = None, home: Path | None = None) -> None:
    """Run `varengine`, or one command of it with its default folders in `home`."""
    # Imports make many objects and little garbage. Searching it, and again at exit, takes 0.5 s.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)

    import typer

    from varengine.cli.app import app
    from varengine.reports.render.background import allow_forking

    # A suite draws many times, and each child would import matplotlib afresh.
    if (command or "".join(sys.argv[1:2])) in ("run", "backtest"):
        allow_forking()
    commands = typer.main.get_group(app)
    target = commands.commands[command] if command else commands
    name = f"python {Path(sys.argv[0]).name}" if command else "varengine"
    target.main(prog_name=name, obj=_shortest(home) if home else Path())


def _shortest(folder: Path) -> Path:
    return Path() if folder == Path.cwd() else folder
