"""The one way to run engine work, so that none of it runs on the event loop."""

import asyncio
import copy
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import ParamSpec, TypeVar

from server.errors import BusyError, TimeLimitError
from server.services.core import metrics
from server.services.core.compute.in_worker import CompileMarker
from server.services.core.compute.workers import Workers

P = ParamSpec("P")
T = TypeVar("T")

_THREADS = 8
"""They share one interpreter lock, so more would only let more slow calls hold up quick ones."""
_TICK_SECONDS = 0.1
"""How often a running call is checked for whether it is compiling."""

_of_request: ContextVar["Executor | None"] = ContextVar("executor of the request", default=None)


class _Queue:
    """Callers queue at their own executor first, so that layouts cannot crowd out inference."""

    def __init__(self, size: int, longest: float, slots: asyncio.Semaphore | None = None) -> None:
        self.slots = slots or asyncio.Semaphore(size)
        self._front = asyncio.Semaphore(size)
        self._longest = longest
        self._waiting = 0

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[ExitStack]:
        """The turn ends with the block, unless the block takes over what is on the stack."""
        if self.slots.locked() and self._waiting >= self._longest:
            raise BusyError(
                f"every worker is busy and {self._waiting} computations wait "
                "(HOPSCOPE_MAX_QUEUED_COMPUTATIONS); try again shortly"
            )
        with ExitStack() as held:
            self._waiting += 1
            try:
                with metrics.COMPUTE_WAITING.track_inprogress():
                    for semaphore in (self._front, self.slots):
                        await semaphore.acquire()
                        held.callback(semaphore.release)
            finally:
                self._waiting -= 1
            yield held


class _TimeLimit:
    """Counts the time in which any of its calls runs, but for that spent compiling kernels."""

    def __init__(self, seconds: float) -> None:
        self._seconds = self._left = seconds
        self._counted_until = 0.0

    def check(self) -> None:
        if self._left <= 0:
            raise TimeLimitError(
                f"the computation was stopped after {self._seconds:g} s "
                "(HOPSCOPE_MAX_COMPUTE_SECONDS); narrow the selection or ask for less"
            )

    async def run(
        self, start: Callable[[Callable[[], T]], Awaitable[T]], work: Callable[[], T]
    ) -> T:
        self.check()
        if self._seconds == math.inf:
            return await start(work)
        marker = CompileMarker()
        call = asyncio.ensure_future(start(partial(marker.run, work)))
        try:
            while True:
                began = time.monotonic()
                await asyncio.wait([call], timeout=min(_TICK_SECONDS, self._left))
                if not marker.is_set():
                    now = time.monotonic()
                    self._left -= now - max(began, self._counted_until)
                    self._counted_until = now
                if call.done():
                    return call.result()
                self.check()
        finally:
            if call.cancel():
                await asyncio.gather(call, return_exceptions=True)
            marker.clear()


class Executor:
    """Runs top-level functions whose arguments and results can be pickled.

    With `seconds`, a call is stopped that long after it got a worker. With `queue`, at most that
    many calls wait for one.
    """

    def __init__(
        self,
        workers: Workers,
        *,
        seconds: float = math.inf,
        queue: float = math.inf,
        slots: asyncio.Semaphore | None = None,
    ) -> None:
        self._workers = workers
        self._seconds = seconds
        self._shared_limit: _TimeLimit | None = None
        self._for_workers = _Queue(workers.size, queue, slots)
        self._for_threads = _Queue(_THREADS, queue)
        self._threads = ThreadPoolExecutor(_THREADS, "compute")
        self._one_thread = asyncio.Lock()

    @property
    def size(self) -> int:
        """How many calls can run at once."""
        return self._workers.size

    @property
    def is_idle(self) -> bool:
        """Whether a call would begin at once."""
        return self._workers.started and not self._for_workers.slots.locked()

    def limited(self, *, seconds: float, queue: int) -> "Executor":
        """The same workers, for callers who will not wait for ever."""
        return Executor(self._workers, seconds=seconds, queue=queue, slots=self._for_workers.slots)

    def for_one_request(self) -> "Executor":
        """The same workers and queues, with one time limit for all calls together."""
        executor = copy.copy(self)
        executor._shared_limit, executor._one_thread = _TimeLimit(self._seconds), asyncio.Lock()
        return executor

    @contextmanager
    def governing_threads(self) -> Iterator[None]:
        """In this block, and in the tasks that it starts, `in_thread` has this one's limits."""
        outer = _of_request.get()
        _of_request.set(self)
        try:
            yield
        finally:
            _of_request.set(outer)  # a generator may be closed in another context, so no `reset`

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        name = getattr(function, "__name__", type(function).__name__)
        limit = self._shared_limit or _TimeLimit(self._seconds)
        async with self._for_workers.turn():
            with metrics.COMPUTE_SECONDS.labels(name).time():
                return await limit.run(self._workers.call, partial(function, *args, **kwargs))

    async def _run_in_thread(self, work: Callable[[], T]) -> T:
        limit, loop = self._shared_limit or _TimeLimit(self._seconds), asyncio.get_running_loop()
        async with self._one_thread, self._for_threads.turn() as turn:

            def start(call: Callable[[], T]) -> Awaitable[T]:
                # A thread cannot be stopped, so it keeps its turn even when nobody waits for it.
                held = turn.pop_all()
                thread = loop.run_in_executor(self._threads, copy_context().run, call)
                thread.add_done_callback(lambda _: held.close())
                return asyncio.shield(thread)

            return await limit.run(start, work)


async def in_thread(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """For work on values that are too large to send to a worker, such as a cached drawing.

    Within a client's query it waits in the queue and counts against the query's time limit.
    """
    work = partial(function, *args, **kwargs)
    executor = _of_request.get()
    return await (executor._run_in_thread(work) if executor else asyncio.to_thread(work))
