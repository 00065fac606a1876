"""Changes to unusual anycast flows as server-sent events."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import Response

from server.services.anycast.unusual import TOPIC, flow_changes
from server.services.core.access import Scope
from server.services.core.feed import start_of
from server.web.event_streams import event_stream
from server.web.requests import WithRuntime, requires

router = APIRouter(prefix="/api/v1", tags=["anycast"])


@router.get(
    "/anycast/unusual-flows/stream",
    dependencies=[requires(Scope.READ)],
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def stream_unusual_flow_changes(
    request: Request,
    runtime: WithRuntime,
    service: Annotated[str | None, Query(description="Only this service's.")] = None,
    after: Annotated[str | None, Query(description="The last id seen, or 0 for all.")] = None,
    last_event_id: Annotated[str | None, Header(description="It overrides `after`.")] = None,
) -> Response:
    """Each change to a stored unusual flow, named `raised`, `updated` or `withdrawn`."""
    start = str(await start_of(runtime, TOPIC, after, last_event_id))
    changes = await flow_changes(runtime, service, start)

    async def messages() -> AsyncIterator[tuple[str, str, object]]:
        async with aclosing(changes):
            async for change in changes:
                flow = vars(change.flow) | {"id": str(change.flow.id)}
                flow["sourceClients"] = flow.pop("source_clients")
                data = {"cursor": change.cursor, "kind": change.kind, "flow": flow}
                yield change.cursor, change.kind.value.lower(), data

    return event_stream(request, messages(), start)
