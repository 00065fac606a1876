"""The places where a function can be run: threads, local processes, or a Dask cluster."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, Protocol, TypeVar

import anyio.to_process

from server.errors import BusyError, SetupError
from server.services.core.compute.in_worker import run_in_worker
from server.settings import Settings

T = TypeVar("T")


class Workers(Protocol):
    size: int
    """How many calls can run at once."""
    started: bool
    """Whether a call can begin without waiting for a process to load."""

    async def call(self, function: Callable[[], T]) -> T:
        """Run a picklable function. Cancelling the call stops it, where that is possible."""


class Threads:
    """For debugging and tests. A thread cannot be stopped, so it runs on when cancelled."""

    size = 2
    started = True

    async def call(self, function: Callable[[], T]) -> T:
        return await asyncio.to_thread(function)


class Processes:
    """Worker processes, started on demand. Cancelling a call kills its worker."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.started = False
        self._limiter = anyio.CapacityLimiter(size)

    async def call(self, function: Callable[[], T]) -> T:
        # Engine functions are pure, so one whose worker was killed can simply be run again.
        for _ in range(2):
            try:
                result = await anyio.to_process.run_sync(
                    run_in_worker, function, cancellable=True, limiter=self._limiter
                )
            except anyio.BrokenWorkerProcess:
                continue
            self.started = True
            return result
        raise BusyError("the worker died twice, perhaps for want of memory; ask for less")


class Cluster:
    """A Dask cluster. The scheduler moves a call elsewhere when its worker dies."""

    started = True

    def __init__(self, client: Any, size: int) -> None:
        self.size = size
        self._client = client

    async def call(self, function: Callable[[], T]) -> T:
        from distributed import KilledWorker

        from server.services.core.compute.cluster import run_stoppable

        name = secrets.token_hex(16)
        # The task gets only part of its key, since Dask takes a whole one for a reference.
        future = self._client.submit(run_stoppable, name, function, key=f"hopscope-{name}")
        try:
            result: T = await future
        except KilledWorker:
            raise BusyError("this computation ended several workers; ask for less") from None
        finally:
            future.release()
        return result


@asynccontextmanager
async def open_workers(settings: Settings) -> AsyncIterator[Workers]:
    if settings.scheduler is None:
        yield Processes(settings.workers) if settings.workers else Threads()
        return
    try:
        from distributed import Client
    except ImportError:
        raise SetupError("a scheduler needs Dask: install hopscope[cluster]") from None
    try:
        client = await Client(settings.scheduler, asynchronous=True, set_as_default=False)
    except OSError as error:
        raise SetupError(f"cannot reach the scheduler {settings.scheduler}: {error}") from None
    async with client:
        yield Cluster(client, max(sum((await client.nthreads()).values()), settings.workers, 1))
