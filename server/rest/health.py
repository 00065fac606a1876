"""Health checks and metrics."""

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from server.errors import BusyError
from server.services.core.access import Scope
from server.services.core.status import check_ready, scrape
from server.web.requests import WithRuntime, requires, state_of

router = APIRouter(tags=["health"])


@router.get("/healthz", operation_id="healthz")
async def healthz() -> dict[str, str]:
    """The process is alive."""
    return {"status": "ok"}


@router.get("/readyz", operation_id="readyz")
async def readyz(request: Request, runtime: WithRuntime) -> dict[str, str]:
    """The database answers and takes writes, and the server is not draining. Otherwise 503."""
    if state_of(request).stopping.is_set():
        raise BusyError("the server is shutting down")
    await check_ready(runtime)
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse, dependencies=[requires(Scope.READ)])
async def metrics(runtime: WithRuntime) -> PlainTextResponse:
    """Figures for Prometheus."""
    return PlainTextResponse(await scrape(runtime), media_type=CONTENT_TYPE_LATEST)
