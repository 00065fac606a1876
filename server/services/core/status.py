"""The state of a server, for people, load balancers and Prometheus."""

import asyncio
from contextlib import suppress
from dataclasses import asdict, dataclass

from prometheus_client import generate_latest

from server import __version__
from server.errors import BusyError
from server.services.core import jobs as background
from server.services.core import metrics
from server.services.core.runtime import Runtime
from server.store import jobs
from server.store import status as store

_READY_SECONDS = 3


@dataclass(frozen=True)
class Status(store.Totals):
    version: str
    queued_jobs: int
    job_lag_seconds: float
    failed_jobs: int


async def read_status(runtime: Runtime) -> Status:
    async with runtime.database.read() as tx:
        totals, backlog = await store.totals(tx), await jobs.backlog(tx)
        failed = await jobs.count_failed(tx)
    return Status(
        **asdict(totals),
        version=__version__,
        queued_jobs=sum(count for count, _ in backlog.values()),
        job_lag_seconds=max((age for _, age in backlog.values()), default=0.0),
        failed_jobs=sum(failed.values()),
    )


async def check_ready(runtime: Runtime) -> None:
    """Raise BUSY unless both imports and queries could be answered now."""
    try:
        async with asyncio.timeout(_READY_SECONDS):
            async with runtime.database.read() as tx:
                if not await store.accepts_writes(tx):
                    raise BusyError("the database is read-only, as a standby is")
            async with runtime.for_queries.database.read():
                pass
    except TimeoutError:
        raise BusyError(f"the database did not answer within {_READY_SECONDS} s") from None


async def scrape(runtime: Runtime) -> bytes:
    with suppress(BusyError):  # the rest is most wanted when the database is down
        async with runtime.database.read() as tx:
            backlog, failed = await jobs.backlog(tx), await jobs.count_failed(tx)
            for measure in background.declared("measure"):
                await measure(runtime, tx)
        for kind in background.handlers():
            count, age = backlog.get(kind, (0, 0.0))
            metrics.JOBS_WAITING.labels(kind).set(count)
            metrics.JOB_LAG_SECONDS.labels(kind).set(age)
            metrics.JOBS_FAILED.labels(kind).set(failed.get(kind, 0))
    return generate_latest()
