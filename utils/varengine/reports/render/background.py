"""Writes files on a second core, in a forked child, while the command goes on with others.

The child is only a head start. If it fails, dies or stalls, the parent does the work itself, so
errors are raised as they would be without it.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeAlias

from varengine.base.progress import Progress, no_progress

if TYPE_CHECKING:
    from multiprocessing.process import BaseProcess

Work: TypeAlias = Callable[[Progress], None]

PATIENCE_SECONDS = 60.0
"""How long the parent waits for the child before it does the work itself."""
LARGEST_BYTES = 400e6
"""A child may come to copy its parent's memory, and a large book gains little from one."""
_allowed = False


def allow_forking() -> None:
    """Let `head_start` fork. Only the command line calls this: a user's process is not forked."""
    global _allowed
    _allowed = True


@contextmanager
def head_start(work: Work) -> Iterator[Callable[[Progress], None]]:
    """Start `work` in a child if that helps, and yield the function that finishes it.

    `work` must only write files, and be safe to repeat.
    """
    child = _start(work) if _worth_forking() else None

    def finish(progress: Progress) -> None:
        if child:
            child.join(PATIENCE_SECONDS)
            _stop(child)
        if not child or child.exitcode != 0:
            work(progress)

    try:
        yield finish
    finally:
        if child:
            _stop(child)


def _worth_forking() -> bool:
    from varengine.methods.forecast import cores

    if _allowed and sys.platform == "linux" and cores() > 1:
        with suppress(OSError):
            # The second field is the resident memory, in pages.
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            return pages * os.sysconf("SC_PAGE_SIZE") < LARGEST_BYTES
    return False


def _start(work: Work) -> "BaseProcess | None":
    import multiprocessing

    child = multiprocessing.get_context("fork").Process(target=_in_child, args=(work,))
    try:
        child.start()
    except OSError:
        return None
    return child


def _stop(child: "BaseProcess") -> None:
    child.kill()
    child.join()


def _in_child(work: Work) -> NoReturn:
    """It prints nothing, and runs none of the parent's clean-up."""
    code = 1
    try:
        threading.Thread(target=_end_with_parent, daemon=True).start()
        work(no_progress)
        code = 0
    finally:
        os._exit(code)


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
