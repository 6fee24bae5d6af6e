"""What a command prints, and how its errors become exit codes."""

import io
import logging
import sys
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from varengine.base.errors import VarEngineError
from varengine.base.progress import Progress, no_progress
from varengine.market.sources.offline import no_requests

if TYPE_CHECKING:
    from varengine.reports.render.tables import ReportTable

ATTENTION = 4
"""The exit code for work that is done and saved, but found something wrong."""
MOST_WARNINGS = 12


class Console:
    """Results go to standard output; problems and progress to standard error."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet

    def say(self, text: str = "") -> None:
        if not self.quiet:
            print(text)

    def problem(self, text: str) -> None:
        print(text, file=sys.stderr)

    def caveats(self, warnings: Sequence[str], notes: Sequence[str] = ()) -> None:
        for note in notes:
            self.say(f"Note: {note}")
        for warning in () if self.quiet else warnings[:MOST_WARNINGS]:
            self.problem(f"Warning: {warning}")
        if len(warnings) > MOST_WARNINGS and not self.quiet:
            more = len(warnings) - MOST_WARNINGS
            self.problem(f"... and {more:,} more warnings, which the run's manifest lists.")

    def table(self, table: "ReportTable") -> None:
        """Plain columns that are never cut short, so that a log keeps every digit."""
        rows = [tuple(column.title for column in table.columns), *table.rows()]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        rows.insert(1, tuple("-" * width for width in widths))
        self.say(f"\n{table.title}")
        for row in rows:
            cells = (
                cell.rjust(width) if column.numeric else cell.ljust(width)
                for cell, width, column in zip(row, widths, table.columns, strict=True)
            )
            self.say("  " + "  ".join(cells).rstrip())

    def saved(self, output: Path, folder: Path) -> None:
        names = sorted(f"{p.name}/" if p.is_dir() else p.name for p in folder.iterdir())
        self.say(f"\nSaved in {output / folder.name} (also {output / 'latest'}):")
        for start in range(0, len(names), 4):
            self.say("  " + "  ".join(names[start : start + 4]))

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """A bar on a terminal, and nothing in a log."""
        if self.quiet or not sys.stderr.isatty():
            yield no_progress
            return
        from rich import console, markup, progress

        with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Reading the inputs", total=None)
            yield lambda name, done, total: bar.update(
                task, description=markup.escape(name), completed=done, total=total
            )

    def finish(self, findings: Sequence[str]) -> None:
        """Exit with 4 if there is anything to report."""
        for finding in findings:
            self.problem(finding)
        if findings:
            raise typer.Exit(ATTENTION)


@contextmanager
def session(
    quiet: bool = False, log_folder: Path | None = None, offline: bool = False
) -> Iterator[Console]:
    """Runs a command: no traceback reaches the user, and no library chatters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger().addHandler(logging.NullHandler())
    logging.captureWarnings(True)
    console = Console(quiet)
    try:
        with no_requests() if offline else nullcontext():
            yield console
    except VarEngineError as error:
        console.problem(f"Error: {error}")
        raise typer.Exit(error.exit_code) from None
    except (typer.Exit, typer.Abort, BrokenPipeError):
        raise
    except Exception as error:
        console.problem(
            f"varengine failed through a fault of its own ({type(error).__name__}: {error}). "
            f"{_log_traceback(log_folder)}"
        )
        raise typer.Exit(1) from None
    finally:
        logging.captureWarnings(False)


def _log_traceback(folder: Path | None) -> str:
    entry = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}  {sys.argv}\n{traceback.format_exc()}\n"
    with suppress(OSError):
        folder = folder or Path(tempfile.mkdtemp(prefix="varengine-"))
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "error.log").open("a", encoding="utf-8") as log:
            log.write(entry)
        return f"Please report it, with the traceback in {folder / 'error.log'}."
    return f"No log could be written, so here is the traceback.\n{entry}"
