"""Runs cases on a Dask cluster, and watches it, since Dask itself would wait for ever."""

import asyncio
import pkgutil
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from varengine.base.errors import InputError
from varengine.base.version import __version__
from varengine.engine.inputs import Inputs
from varengine.workflows.suite.cases import CaseResult, pack
from varengine.workflows.suite.executors import Finished

CONNECT_SECONDS = 15
# How long the scheduler, or all of its workers, may give no sign of life.
SCHEDULER_SECONDS = 30
WORKER_SECONDS = 30
VERSION_SECONDS = 5
POLL_SECONDS = 0.5
CLOSE_SECONDS = 5
_VERSION = "varengine:__version__"


class ClusterError(InputError):
    """The cluster can run no more cases."""


def on_cluster(inputs: Mapping[str, Inputs], address: str) -> Finished:
    # Dask's asynchronous client, because each of its calls can be given a time limit.
    with asyncio.Runner() as runner:
        cluster = _Cluster(address)
        try:
            runner.run(cluster.start(inputs))
            for _ in inputs:
                yield runner.run(cluster.next_result())
        finally:
            runner.run(cluster.close())


def _task() -> Callable[[bytes, str], Any]:
    """Nested, so that it travels by value, and a worker with any version can refuse it."""
    wanted = __version__

    def run_case(packed: bytes, name: str) -> Any:
        try:
            found = pkgutil.resolve_name(_VERSION)
        except ImportError:
            found = None
        if found != wanted:
            return pkgutil.resolve_name("distributed:get_worker")().address, found
        return pkgutil.resolve_name("varengine.workflows.suite.cases:run_packed")(packed, name)

    return run_case


def _wrong_version(worker: str, found: str | None) -> ClusterError:
    has = f"varengine {found}" if found else "no varengine"
    return ClusterError(
        f"The worker at {worker} has {has}, and this machine has {__version__}. "
        "Install one version everywhere, and restart the workers."
    )


class _Cluster:
    def __init__(self, address: str) -> None:
        self.address = address
        self._client: Any = None
        self._checked: set[str] = set()
        self._heartbeats: dict[str, float] = {}
        self._last_heard = time.monotonic()
        self._cases: dict[asyncio.Task[CaseResult], str] = {}
        self._watcher: asyncio.Task[None] | None = None

    async def start(self, inputs: Mapping[str, Inputs]) -> None:
        await self._connect()
        self._last_heard = time.monotonic()
        await self._inspect()
        # A task, and not scattered data, so that the scheduler can rebuild it if workers die.
        shared, task = self._client.submit(bytes, pack(inputs), pure=False), _task()
        for name in inputs:
            future = self._client.submit(task, shared, name, pure=False)
            self._cases[asyncio.create_task(self._result(future))] = name
        self._watcher = asyncio.create_task(self._watch())

    async def next_result(self) -> tuple[str, CaseResult]:
        assert self._watcher
        await asyncio.wait([*self._cases, self._watcher], return_when=asyncio.FIRST_COMPLETED)
        # Every result that has arrived is handed over before any bad news.
        done = sorted((c for c in self._cases if c.done()), key=lambda c: bool(c.exception()))
        if not done:
            self._watcher.result()
        return self._cases.pop(done[0]), done[0].result()

    async def close(self) -> None:
        tasks = [*self._cases, *filter(None, [self._watcher])]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        if self._client is not None:
            with suppress(OSError):
                await asyncio.wait_for(self._client.close(), CLOSE_SECONDS)

    async def _connect(self) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install it: pip install ".[cluster]"'
            ) from None
        dask: Any = distributed
        try:
            self._client = dask.Client(
                self.address, timeout=CONNECT_SECONDS, set_as_default=False, asynchronous=True
            )
            await asyncio.wait_for(self._client, 2 * CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self.address} ({str(error) or 'timed out'}). Start "
                "one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786."
            ) from None

    async def _result(self, future: Any) -> CaseResult:
        from distributed import KilledWorker

        try:
            result = await future
        except (CancelledError, asyncio.CancelledError, OSError):
            raise self._lost() from None
        except KilledWorker:
            return CaseResult.of_dead_workers()
        except Exception as error:
            if self._client.status != "running":
                raise self._lost() from None
            return CaseResult.of_error(error)
        if not isinstance(result, CaseResult):
            raise _wrong_version(*result)
        return result

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            await self._inspect()

    async def _inspect(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        try:
            asking = self._client.scheduler.identity(n_workers=-1)
            workers = (await asyncio.wait_for(asking, SCHEDULER_SECONDS))["workers"]
        except OSError:
            raise self._lost() from None
        # A machine that loses power stays on the scheduler's list for minutes.
        beats = {worker: facts["last_seen"] for worker, facts in workers.items()}
        if beats.items() - self._heartbeats.items():
            self._last_heard = time.monotonic()
        elif time.monotonic() - self._last_heard > WORKER_SECONDS:
            raise ClusterError(
                f"The scheduler at {self.address} has no workers: none has answered for "
                f"{WORKER_SECONDS:g} seconds. Start some: dask worker {self.address}"
            )
        self._heartbeats = beats
        await asyncio.gather(*map(self._check_version, beats.keys() - self._checked))

    async def _check_version(self, worker: str) -> None:
        """One that does not answer is asked again, and each case checks for itself too."""
        asking = self._client.run(pkgutil.resolve_name, _VERSION, workers=[worker])
        try:
            found = (await asyncio.wait_for(asking, VERSION_SECONDS))[worker]
        except ImportError:
            found = None
        except Exception:
            return
        if found != __version__:
            raise _wrong_version(worker, found)
        self._checked.add(worker)

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The scheduler at {self.address} has stopped answering, or has dropped the work. "
            "Restart it and its workers, and run the suite again."
        )
