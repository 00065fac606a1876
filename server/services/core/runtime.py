"""What every service needs, opened once from the settings."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from server.services.core.cache import Cache
from server.services.core.compute.executor import Executor
from server.services.core.compute.workers import open_workers
from server.settings import Settings
from server.store import versions
from server.store.database import Database
from server.store.embedded import embedded_postgres
from server.store.schema import migrate
from server.store.signals import Signals

_CANCEL_AGAIN_SECONDS = 1.5


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    database: Database
    signals: Signals
    executor: Executor
    cache: Cache
    replica: Database | None = None
    warming_up: list[str] = field(default_factory=list)
    """The subjects whose kernels this server has yet to compile or load, in their order."""
    _turns: dict[str, asyncio.Semaphore] = field(default_factory=dict)
    _versions: dict[str, int] | None = None

    def turn(self, name: str, at_once: int = 1) -> asyncio.Semaphore:
        """Wait here before a long or locking transaction, so that waiting holds no connection."""
        return self._turns.setdefault(name, asyncio.Semaphore(at_once))

    async def versions(self, *subjects: str) -> tuple[int, ...]:
        """For cache keys: the counters of some of `versions.SHARED`. Read them before the data."""
        numbers = self._versions or await versions.read_shared(self.database)
        if self._versions == {}:
            self._versions.update(numbers)
        return tuple(numbers[subject] for subject in subjects)

    def for_one_query(self, executor: Executor | None = None) -> "Runtime":
        """As `for_queries`, with one time limit in all. It reads the versions only once.

        With the executor of an earlier query, the two share their time limit.
        """
        executor = executor or self.for_queries.executor.for_one_request()
        return replace(self.for_queries, executor=executor, _versions={})

    @property
    def is_for_one_query(self) -> bool:
        return self._versions is not None

    @cached_property
    def for_queries(self) -> "Runtime":
        """As a client's query sees it: reads go to the replica, and computing has its limits.

        Imports and background work use the primary, and wait for a worker as long as it takes.
        """
        executor = self.executor.limited(
            seconds=self.settings.max_compute_seconds, queue=self.settings.max_queued_computations
        )
        return replace(self, database=self.replica or self.database, executor=executor)


@asynccontextmanager
async def running(*coroutines: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Run coroutines beside the block, and cancel them when it ends."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        yield
    finally:
        # A cancellation that lands in a rollback can come out as an error, which a task that
        # retries takes in its stride. So it is repeated until the task has really ended.
        while alive := [task for task in tasks if not task.done()]:
            for task in alive:
                task.cancel()
            await asyncio.wait(alive, timeout=_CANCEL_AGAIN_SECONDS)
        await asyncio.gather(*tasks, return_exceptions=True)


@asynccontextmanager
async def open_database(settings: Settings, url: str | None = None) -> AsyncIterator[Database]:
    """The database at `url`, else the operator's, else the embedded one. It is not migrated."""
    async with AsyncExitStack() as stack:
        if url is None and settings.database_url is not None:
            url = settings.database_url.get_secret_value()
        if url is None:
            url = stack.enter_context(embedded_postgres(settings.data_dir))
        database = Database(url, connections=settings.database_connections)
        stack.push_async_callback(database.close)
        await database.check()
        yield database


@asynccontextmanager
async def open_runtime(settings: Settings) -> AsyncIterator[Runtime]:
    async with AsyncExitStack() as stack:
        database = await stack.enter_async_context(open_database(settings))
        await migrate(database)
        replica = None
        if settings.replica_url is not None:
            url = settings.replica_url.get_secret_value()
            replica = await stack.enter_async_context(open_database(settings, url))
        signals = Signals(database)
        await stack.enter_async_context(running(signals.listen()))
        executor = Executor(await stack.enter_async_context(open_workers(settings)))
        cache = Cache(settings.cache_bytes, outside=(Runtime, Database))
        yield Runtime(settings, database, signals, executor, cache, replica)
