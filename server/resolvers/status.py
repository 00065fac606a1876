"""The server's status."""

from typing import cast

from server.schema.core.context import Info
from server.schema.core.roots import query
from server.schema.core.status import Status
from server.services.core.status import read_status


@query("GET /status")
async def status(info: Info) -> Status:
    """What is stored, and how far background work lags."""
    return cast(Status, await read_status(info.context.runtime))
