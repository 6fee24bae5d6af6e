"""How long work reports its progress, without knowing who is watching."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with the task's name, the units done and the units in all."""


def no_progress(task: str, done: int, total: int) -> None:
    """Report to nobody."""


class StepLog:
    """The steps of a run and their times, as saved in run.log."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, message: str) -> None:
        self.lines.append(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}  {message}")

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.add(f"{name}: {time.perf_counter() - started:.3f} s")
