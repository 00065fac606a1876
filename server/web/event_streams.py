"""Server-sent events."""

import asyncio
from collections.abc import AsyncIterator

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from server.services.core.runtime import running
from server.web.requests import encode_json, finishes_first, state_of

_HEARTBEAT_SECONDS = 15


def event_stream(
    request: Request, events: AsyncIterator[tuple[str, str, object]], start: str
) -> Response:
    """Server-sent events from `(id, name, data)`. It ends on a revocation and on shutdown.

    `start` is the cursor that they follow, so that a client can resume before it has had any.
    """
    state, authorization = state_of(request), request.headers.get("authorization")
    outgoing: asyncio.Queue[bytes | None] = asyncio.Queue(1)

    async def relay() -> None:
        async for cursor, name, data in events:
            head = f"id: {cursor}\nevent: {name}\ndata: ".encode()
            await outgoing.put(head + encode_json(data) + b"\n\n")

    async def relay_until_ended() -> None:
        relaying = asyncio.ensure_future(relay())
        revoked = state.gate.until_changed(authorization, request.state.caller)
        failed = await finishes_first(relaying, revoked, state.stopping.wait())
        await outgoing.put(None)
        if failed:
            relaying.result()

    async def body() -> AsyncIterator[bytes]:
        yield f"retry: 2000\nid: {start}\n\n".encode()
        async with running(relay_until_ended()):
            while True:
                try:
                    chunk = await asyncio.wait_for(outgoing.get(), _HEARTBEAT_SECONDS)
                except TimeoutError:
                    chunk = b": still here\n\n"
                if chunk is None:
                    return
                yield chunk

    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return StreamingResponse(body(), media_type="text/event-stream", headers=headers)
