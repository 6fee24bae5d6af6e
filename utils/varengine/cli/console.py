"""What a command prints, and how its errors become exit codes."""

import io
import logging
import os
import sys
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import typer

from varengine.base.errors import InputError, VarEngineError
from varengine.base.progress import Progress, no_progress
from varengine.market.sources.offline import no_requests

if TYPE_CHECKING:
    from varengine.reports.render.tables import ReportTable

ATTENTION = 4
"""The exit code for work that is done and saved, but found something wrong."""
UNRELIABLE = 5
"""The exit code for a run that is saved, but fails a control that its config sets."""
MOST_WARNINGS = 12


class Console:
    """Results go to standard output; problems and progress to standard error.

    A stream that cannot be written never stops a command, so it cannot hide a breach's exit code.
    """

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.failure: str | None = None
        """Why the command ended without its result."""
        self._lost: OSError | None = None
        self._has_saved = False

    def say(self, text: str = "") -> None:
        if not self.quiet:
            self._lost = _write(text, sys.stdout) or self._lost

    def problem(self, text: str) -> None:
        _write(text, sys.stderr)

    def fail(self, text: str, code: int) -> typer.Exit:
        """Say why there is no result, and return the exit to raise."""
        self.failure = text
        self.problem(text)
        return typer.Exit(code)

    def require_delivered(self) -> None:
        """Refuse to succeed if the only copy of the result was lost, unless its reader left."""
        if self._lost and not self._has_saved and not isinstance(self._lost, BrokenPipeError):
            raise InputError(
                f"The result cannot be written to standard output ({self._lost.strerror}). "
                "Send it elsewhere."
            )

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
        self._has_saved = True
        names = sorted(f"{p.name}/" if p.is_dir() else p.name for p in folder.iterdir())
        self.say(f"\nSaved in {output / folder.name} (also {output / 'latest'}):")
        for start in range(0, len(names), 4):
            self.say("  " + "  ".join(names[start : start + 4]))

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """A bar on a terminal, and nothing in a log."""
        if self.quiet or not (sys.stderr and sys.stderr.isatty()):
            yield no_progress
            return
        from rich import console, markup, progress

        with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Reading the inputs", total=None)
            yield lambda name, done, total: bar.update(
                task, description=markup.escape(name), completed=done, total=total
            )

    def finish(self, findings: Sequence[str], failed_controls: Sequence[str] = ()) -> None:
        """Exit with 5 if a control failed, or else with 4 if there is anything to report."""
        for finding in (*failed_controls, *findings):
            self.problem(finding)
        if code := exit_code(findings, failed_controls):
            raise typer.Exit(code)


def exit_code(findings: Sequence[str], failed_controls: Sequence[str]) -> int:
    """A failed control comes first, since it puts any breach, or the lack of one, in doubt."""
    if failed_controls:
        return UNRELIABLE
    return ATTENTION if findings else 0


def _write(text: str, stream: TextIO | None) -> OSError | None:
    if stream is None:
        return None
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # Python flushes again as it exits, and a failure then would replace the exit code.
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        return error
    return None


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
        console.require_delivered()
    except VarEngineError as error:
        raise console.fail(f"Error: {error}", error.exit_code) from None
    except MemoryError:
        from varengine.methods.forecast import OUT_OF_MEMORY

        raise console.fail(f"Error: {OUT_OF_MEMORY}", InputError.exit_code) from None
    except (typer.Exit, typer.Abort, BrokenPipeError):
        raise
    except Exception as error:
        text = (
            f"varengine failed through a fault of its own ({type(error).__name__}: {error}). "
            f"{_log_traceback(log_folder)}"
        )
        raise console.fail(text, 1) from None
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
