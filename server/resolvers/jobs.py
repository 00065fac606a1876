"""Background work."""

from typing import cast

from server.schema.core.context import Info
from server.schema.core.jobs import FailedJob
from server.schema.core.roots import mutation, query
from server.services.core import jobs as service


@query("GET /jobs/failed")
async def failed_jobs(info: Info, first: int = 100) -> list[FailedJob]:
    """The jobs that were set aside, oldest first. What they were to find is missing meanwhile."""
    return cast(list[FailedJob], await service.failed_jobs(info.context.runtime, first))


@mutation("POST /jobs/failed/retry")
async def retry_failed_jobs(info: Info) -> int:
    """Queue the jobs that were set aside again. The answer is their number."""
    return await service.retry_failed_jobs(info.context.runtime)


@mutation("DELETE /jobs/failed")
async def discard_failed_jobs(info: Info) -> int:
    """Give up the jobs that were set aside. The answer is their number."""
    return await service.discard_failed_jobs(info.context.runtime)


@query("GET /warm-up")
async def warming_up(info: Info) -> list[str]:
    """The subjects, such as `radial`, whose kernels this server has yet to compile, in order.

    A first layout of such a kind waits for that. The list is empty soon after a start.
    """
    return list(info.context.runtime.warming_up)
