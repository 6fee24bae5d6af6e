"""Runs cases on this machine. Each executor yields them as they finish."""

import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from varengine.engine.inputs import Inputs
from varengine.methods.forecast import THREADS_VARIABLE, cores
from varengine.workflows.suite.cases import CaseResult, pack, run_case, run_packed

ATTEMPTS = 2

Finished = Iterator[tuple[str, CaseResult]]


def in_this_process(inputs: Mapping[str, Inputs]) -> Finished:
    return ((name, run_case(inputs, name)) for name in inputs)


def in_processes(inputs: Mapping[str, Inputs], jobs: int) -> Finished:
    """Each process has its own pipe, since in a ProcessPoolExecutor one death fails every case."""
    jobs = max(1, min(jobs, len(inputs)))
    packed, waiting, deaths = pack(inputs), deque(inputs), Counter[str]()
    workers: list[_Worker] = []
    try:
        while waiting or workers:
            while waiting and len(workers) < jobs:
                workers.append(_Worker(waiting.popleft(), max(1, cores() // jobs)))
            ready = wait([worker.pipe for worker in workers])
            worker = next(worker for worker in workers if worker.pipe in ready)
            try:
                result = worker.pipe.recv()
            except (EOFError, OSError):
                workers.remove(worker.stopped())
                deaths[worker.case] += 1
                if deaths[worker.case] < ATTEMPTS:
                    waiting.append(worker.case)
                else:
                    yield worker.case, CaseResult.of_dead_workers()
                continue
            if result is None:
                worker.send(packed, worker.case)
                continue
            yield worker.case, result
            if waiting:
                worker.case = waiting.popleft()
                worker.send(worker.case)
            else:
                workers.remove(worker.stopped())
    finally:
        for worker in workers:
            worker.stopped()


class _Worker:
    """A process, and the case that it is working on."""

    def __init__(self, case: str, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.case = case
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, threads), daemon=True)
        with theirs:
            self._process.start()

    def send(self, *messages: object) -> None:
        # If it has died, the next read says so.
        with suppress(OSError):
            for message in messages:
                self.pipe.send(message)

    def stopped(self) -> "_Worker":
        self.pipe.close()
        self._process.kill()
        self._process.join()
        return self


def _serve(pipe: Connection, threads: int) -> None:
    """Sends None when it is ready for the inputs, then a result for each name."""
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ[THREADS_VARIABLE] = str(threads)
    threadpool_limits(threads)
    # The pipe closes if the suite is killed, so no worker outlives it for long.
    with suppress(EOFError, OSError):
        pipe.send(None)
        packed = pipe.recv()
        while True:
            pipe.send(run_packed(packed, pipe.recv()))
