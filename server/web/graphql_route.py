"""GraphQL over HTTP, singly or in batches, and over a WebSocket."""

import asyncio
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import msgspec
from starlette.requests import HTTPConnection, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect
from strawberry.asgi import GraphQL
from strawberry.exceptions import ConnectionRejectionError
from strawberry.http import process_result
from strawberry.schema.exceptions import CannotGetOperationTypeError, InvalidOperationTypeError
from strawberry.types.graphql import OperationType

from server.errors import BadInputError, HopscopeError
from server.schema.core.context import Allowance, Context
from server.services.core.access import Caller
from server.web.executable import Schema
from server.web.graphiql import graphiql_page
from server.web.persisted import PersistedQueries, PersistedQuery
from server.web.problems import headers_for
from server.web.requests import (
    JSONResponse,
    encode_json,
    identify,
    read_body,
    state_of,
    tagged,
    while_connected,
)

_REVOKED = 4401  # the WebSocket close code of graphql-ws for "unauthorized"


@dataclass
class _SocketContext(Context):
    socket: WebSocket | None = None
    connection_params: Any = None


class _Extensions(msgspec.Struct, rename="camel"):
    persisted_query: PersistedQuery | None = None


class _Operation(msgspec.Struct, rename="camel"):
    query: str | None = None
    variables: dict[str, Any] | None = None
    operation_name: str | None = None
    extensions: _Extensions | None = None


class GraphQLOverHttp:
    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._persisted = PersistedQueries()

    async def answer(self, request: Request) -> Response:
        request.state.route = "/graphql"
        if request.method != "POST" and not {"query", "extensions"} & request.query_params.keys():
            return graphiql_page()
        try:
            context = Context(state_of(request).runtime, await identify(request))
            sent = _operations(request, await read_body(request))
            run = self._run_batch if isinstance(sent, list) else self._run
            body = await while_connected(request, run(request, context, sent))
        except HopscopeError as error:
            status = 400 if error.status == BadInputError.status else error.status
            headers = headers_for(error) | {"Cache-Control": "no-store"}
            return JSONResponse(_refusal(error), status, headers)
        if request.method != "POST" and "errors" not in body:
            return tagged(request, encode_json(body))
        return JSONResponse(body)

    async def _run_batch(self, request: Request, context: Context, batch: Any) -> Any:
        """In order, so that an operation sees what those before it have changed."""
        if not batch:
            raise BadInputError("the batch is empty; send at least one operation")
        limits, bodies = context.runtime.settings, []
        limits.check("max_batch_operations", len(batch), "the batch's operations", "send fewer")
        context = replace(context, allowance=Allowance())
        for operation in batch:
            try:
                bodies.append(await self._run(request, context, operation))
            except HopscopeError as error:
                bodies.append(_refusal(error))
            context.admit = partial(_count, request, context.caller)  # the first came counted
        return bodies

    async def _run(self, request: Request, context: Context, operation: Any) -> Any:
        text = operation.query
        if operation.extensions and operation.extensions.persisted_query:
            text = self._persisted.text_of(operation.extensions.persisted_query, text)
        if not text:
            raise BadInputError("query: there is none; send a GraphQL document")
        allowed = {OperationType.QUERY}
        if request.method == "POST":
            allowed.add(OperationType.MUTATION)
        try:
            result = await self._schema.execute(
                text, operation.variables, context, None, operation.operation_name or None, allowed
            )
        except CannotGetOperationTypeError as error:
            raise BadInputError(error.as_http_error_reason()) from None
        except InvalidOperationTypeError:
            raise BadInputError(
                "query: a mutation needs POST, and a subscription needs a WebSocket"
            ) from None
        return process_result(result)


def _operations(request: Request, body: bytes) -> _Operation | list[_Operation]:
    # A form of another site cannot send this type without the browser asking first.
    if request.method == "POST" and "application/json" not in request.headers.get(
        "content-type", ""
    ):
        raise BadInputError("Content-Type: send the request as application/json")
    try:
        if request.method == "POST":
            return _BODY.decode(body)
        fields = {
            name: msgspec.json.decode(text) if name in ("variables", "extensions") else text
            for name, text in request.query_params.items()
            if text
        }
        return msgspec.convert(fields, _Operation)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BadInputError(f"the request is not GraphQL's JSON: {error}") from None


_BODY: msgspec.json.Decoder[_Operation | list[_Operation]] = msgspec.json.Decoder(
    _Operation | list[_Operation]
)


def _count(connection: HTTPConnection, caller: Caller) -> None:
    state_of(connection).gate.admit(caller, connection.client.host if connection.client else "")


def _refusal(error: HopscopeError) -> dict[str, Any]:
    return {"errors": [{"message": str(error), "extensions": {"code": error.code}}]}


class GraphQLOverSocket(GraphQL[Context, None]):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self.run(WebSocket(scope, receive, send))
        finally:
            if watcher := scope.get("hopscope.watcher"):
                watcher.cancel()

    async def get_context(self, request: Request | WebSocket, response: Any) -> Context:
        """It may do nothing until `on_ws_connect` has said who is calling."""
        assert isinstance(request, WebSocket)
        return _SocketContext(state_of(request).runtime, Caller(), socket=request)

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
        context.admit = lambda: _count(socket, context.caller)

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
