"""GraphQL over HTTP and WebSocket."""

import asyncio
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
from cross_web import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect
from strawberry.asgi import GraphQL
from strawberry.exceptions import ConnectionRejectionError

from server.errors import BadInputError, HopscopeError
from server.schema.core.context import Context
from server.services.core.access import Caller
from server.web.problems import headers_for
from server.web.requests import (
    JSONResponse,
    encode_json,
    identify,
    read_body,
    state_of,
    while_connected,
)

_REVOKED = 4401  # the WebSocket close code of graphql-ws for "unauthorized"


@dataclass
class _SocketContext(Context):
    socket: WebSocket | None = None
    connection_params: Any = None


class GraphQLRoute(GraphQL[Context, None]):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            response = await self._answer(Request(scope, receive))
            await response(scope, receive, send)
            return
        socket = WebSocket(scope, receive, send)
        try:
            await self.run(socket)
        finally:
            if watcher := scope.get("hopscope.watcher"):
                watcher.cancel()

    async def _answer(self, request: Request) -> Response:
        request.state.route = "/graphql"
        if request.method == "GET" and "query" not in request.query_params:
            return FileResponse(Path(__file__).with_name("graphiql.html"))
        try:
            await read_body(request)
            return await while_connected(request, self.run(request))
        except HTTPException as error:
            return _refusal(BadInputError(error.reason), error.status_code)
        except HopscopeError as error:
            return _refusal(error, error.status)

    async def get_context(self, request: Request | WebSocket, response: Any) -> Context:
        runtime = state_of(request).runtime
        if isinstance(request, WebSocket):
            return _SocketContext(runtime, Caller(), socket=request)
        return Context(runtime, await identify(request))

    async def pick_websocket_subprotocol(self, request: WebSocket) -> str | None:
        """The newer protocol whenever it is offered, as only that one also carries queries."""
        return next((name for name in self.protocols if name in request["subprotocols"]), None)

    async def on_ws_connect(self, context: Context) -> dict[str, object]:
        """Browsers cannot set a socket's headers, so the token may come in the first message."""
        assert isinstance(context, _SocketContext) and context.socket is not None
        socket, sent = context.socket, context.connection_params
        fields = {name.lower(): value for name, value in (sent or {}).items()}
        authorization = str(fields.get("authorization") or socket.headers.get("authorization", ""))
        try:
            context.caller = await identify(socket, authorization)
        except HopscopeError as error:
            raise ConnectionRejectionError({"message": str(error), "code": error.code}) from None
        address = socket.client.host if socket.client else ""
        context.admit = lambda: state_of(socket).gate.admit(context.caller, address)

        async def close_when_revoked() -> None:
            await state_of(socket).gate.until_changed(authorization, context.caller)
            context.caller = Caller()
            with suppress(RuntimeError, WebSocketDisconnect):  # the client had left already
                await socket.close(_REVOKED, "the token is no longer valid")

        socket.scope["hopscope.watcher"] = asyncio.create_task(close_when_revoked())
        return {}

    def decode_json(self, data: str | bytes) -> object:
        try:
            return msgspec.json.decode(data, type=dict[str, Any])
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            raise json.JSONDecodeError(str(error), "", 0) from None

    def encode_json(self, data: object) -> str:
        return encode_json(data).decode()


def _refusal(error: HopscopeError, status: int) -> Response:
    body = {"errors": [{"message": str(error), "extensions": {"code": error.code}}]}
    return JSONResponse(body, status, headers_for(error))
