"""Work that no request waits for. Each subject's `background.py` may define:

`JOBS`      a handler for each kind of queued job. It gets the payloads of a batch, and what it
            writes in `tx` commits together with their removal from the queue.
`TASKS`     coroutine functions that run as long as the server does. One that fails is restarted.
`WARM_UPS`  top-level functions that run an engine on a tiny input, so its kernels get compiled.
`measure`   a coroutine function that sets gauges from a transaction when `/metrics` is scraped.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

from server.discovery import collect, modules_of
from server.errors import HopscopeError
from server.services.core.compute.executor import Executor
from server.services.core.compute.workers import Processes
from server.services.core.paging import check_first
from server.services.core.runtime import Runtime
from server.store import jobs
from server.store.database import Transaction

log = logging.getLogger(__name__)

Handler = Callable[[Runtime, Transaction, list[Any]], Awaitable[None]]
Task = Callable[[Runtime], Awaitable[None]]

_POLL_SECONDS = 1  # for jobs that were put off, and those of a server that died
_RESTART_SECONDS = 2
_FIRST_PAGE = ("radial", "events")
"""The subjects that are warmed up first, as the viewer opens with them."""


def declared(name: str) -> list[Any]:
    return collect("server.services", name, "background.py")


def handlers() -> dict[str, Handler]:
    return {kind: run for table in declared("JOBS") for kind, run in table.items()}


def coroutines(runtime: Runtime) -> list[Coroutine[Any, Any, None]]:
    """What a server runs beside its requests, but for `warm_up`."""
    tasks: list[Task] = [partial(_work, kind, handler) for kind, handler in handlers().items()]
    tasks += [task for group in declared("TASKS") for task in group]
    return [_restarting(task, runtime) for task in tasks]


async def drain(runtime: Runtime) -> None:
    """Do every due job here and now. A failure is raised, and its jobs stay queued."""
    work = handlers().items()
    while any([await _run_batch(runtime, kind, handler) for kind, handler in work]):
        pass


async def failed_jobs(runtime: Runtime, first: int) -> list[jobs.FailedJob]:
    check_first(runtime.settings, first)
    async with runtime.database.read() as tx:
        return await jobs.failed(tx, first)


async def retry_failed_jobs(runtime: Runtime) -> int:
    async with runtime.database.write() as tx:
        return await jobs.retry_failed(tx)


async def discard_failed_jobs(runtime: Runtime) -> int:
    async with runtime.database.write() as tx:
        return await jobs.discard_failed(tx)


async def _restarting(task: Task, runtime: Runtime) -> None:
    while True:
        try:
            return await task(runtime)
        except HopscopeError as error:
            log.warning("background work was interrupted: %s", error)
        except Exception:
            log.exception("background work failed")
        await asyncio.sleep(_RESTART_SECONDS)


async def _work(kind: str, handler: Handler, runtime: Runtime) -> None:
    with runtime.signals.watch(jobs.SIGNAL) as watch:
        while True:
            if not await _run_batch(runtime, kind, handler):
                await watch.wait(_POLL_SECONDS)


async def _run_batch(runtime: Runtime, kind: str, handler: Handler) -> bool:
    batch: list[jobs.Job] = []
    try:
        async with runtime.database.write() as tx:
            if batch := await jobs.claim(tx, kind):
                await handler(runtime, tx, [job.payload for job in batch])
    except Exception as error:
        if batch:
            expected = isinstance(error, HopscopeError)
            problem = str(error) if expected else f"{type(error).__name__}; see the server's log"
            async with runtime.database.write() as tx:
                await jobs.postpone(tx, batch, problem)
        raise
    return bool(batch)


def _warm_ups() -> dict[str, list[Callable[[], object]]]:
    """By subject, in the order in which to run them."""
    found = {
        module.__name__.split(".")[-2]: module.WARM_UPS
        for module in modules_of("server.services", "background.py")
        if hasattr(module, "WARM_UPS")
    }
    return {subject: found[subject] for subject in (*_FIRST_PAGE, *found) if subject in found}


async def warm_up(runtime: Runtime) -> None:
    """Compile every kernel, then have each worker load them.

    Compiling gets a process of its own, so that no request has to wait for its worker.
    """
    settings, workers = runtime.settings, runtime.executor
    if not settings.warm_up:
        return
    runtime.warming_up[:] = subjects = _warm_ups()
    compiler = Executor(Processes(1)) if settings.workers and not settings.scheduler else workers
    for executor, copies in ((compiler, 1), (workers, workers.size)):
        for subject, functions in subjects.items():
            for function in functions:
                calls = (executor.run(function) for _ in range(copies))
                for outcome in await asyncio.gather(*calls, return_exceptions=True):
                    if isinstance(outcome, Exception):
                        log.warning("could not warm up %s: %r", subject, outcome)
            if subject in runtime.warming_up:
                runtime.warming_up.remove(subject)
    log.info("the layout kernels are ready")
