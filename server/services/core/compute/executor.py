"""The one way to run engine work, so that none of it runs on the event loop."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from typing import ParamSpec, TypeVar

from server.errors import BusyError, TimeLimitError
from server.services.core import metrics
from server.services.core.compute.workers import Workers

P = ParamSpec("P")
T = TypeVar("T")


class Executor:
    """Runs top-level functions whose arguments and results can be pickled.

    With `seconds`, a call is stopped that long after it got a worker. With `queue`, at most that
    many calls wait for one.
    """

    def __init__(
        self,
        workers: Workers,
        *,
        seconds: float | None = None,
        queue: int | None = None,
        slots: asyncio.Semaphore | None = None,
    ) -> None:
        self._workers = workers
        self._seconds = seconds
        self._queue = queue
        self._slots = slots or asyncio.Semaphore(workers.size)
        self._front = asyncio.Semaphore(workers.size)
        self._waiting = 0

    @property
    def size(self) -> int:
        """How many calls can run at once."""
        return self._workers.size

    @property
    def is_idle(self) -> bool:
        """Whether a call would begin at once."""
        return self._workers.started and not self._slots.locked()

    def limited(self, *, seconds: float, queue: int) -> "Executor":
        """The same workers, for callers who will not wait for ever."""
        return Executor(self._workers, seconds=seconds, queue=queue, slots=self._slots)

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        name = getattr(function, "__name__", type(function).__name__)
        async with self._turn():
            try:
                with metrics.COMPUTE_SECONDS.labels(name).time():
                    async with asyncio.timeout(self._seconds):
                        return await self._workers.call(partial(function, *args, **kwargs))
            except TimeoutError:
                raise TimeLimitError(
                    f"the computation was stopped after {self._seconds:g} s "
                    "(HOPSCOPE_MAX_COMPUTE_SECONDS); narrow the selection or ask for less"
                ) from None

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        """Callers queue at their own executor first, so layouts cannot crowd out inference."""
        if self._queue is not None and self._slots.locked() and self._waiting >= self._queue:
            raise BusyError(
                f"every worker is busy and {self._waiting} computations wait "
                "(HOPSCOPE_MAX_QUEUED_COMPUTATIONS); try again shortly"
            )
        async with AsyncExitStack() as held:
            self._waiting += 1
            try:
                with metrics.COMPUTE_WAITING.track_inprogress():
                    await held.enter_async_context(self._front)
                    await held.enter_async_context(self._slots)
            finally:
                self._waiting -= 1
            yield
