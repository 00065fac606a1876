"""What routes share: the server's state, access rules and JSON bodies."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Awaitable, Coroutine
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np
from fastapi import Depends, Security
from fastapi.security import HTTPBearer
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import Response

from server.errors import BadInputError
from server.services.core.access import Caller, Gate, Scope
from server.services.core.runtime import Runtime

T = TypeVar("T")


@dataclass(frozen=True)
class State:
    runtime: Runtime
    gate: Gate
    stopping: asyncio.Event = field(default_factory=asyncio.Event)
    """Set when the server begins to drain."""


def state_of(connection: HTTPConnection) -> State:
    state: State = connection.app.state.hopscope
    return state


async def _runtime(request: Request) -> Runtime:
    return state_of(request).runtime


async def _query_runtime(request: Request) -> AsyncIterator[Runtime]:
    runtime = state_of(request).runtime.for_one_query()
    with runtime.executor.governing_threads():
        yield runtime


WithRuntime = Annotated[Runtime, Depends(_runtime)]
WithQueryRuntime = Annotated[Runtime, Depends(_query_runtime)]


async def identify(connection: HTTPConnection, authorization: str | None = None) -> Caller:
    """The caller, who must be allowed something and be within the rate limit."""
    gate = state_of(connection).gate
    caller = await gate.identify(authorization or connection.headers.get("authorization"))
    if not caller.scopes:
        caller.require(Scope.READ)
    gate.admit(caller, connection.client.host if connection.client else "")
    connection.state.caller = caller
    return caller


class _Rule(HTTPBearer):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scheme_name="token")
        self.scope = scope

    async def __call__(self, request: Request) -> Caller:  # type: ignore[override]
        caller = await identify(request)
        caller.require(self.scope)
        return caller


def requires(scope: Scope) -> Any:
    """A dependency that every route must have. It gives the `Caller`."""
    return Security(_Rule(scope), scopes=[scope])


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str):
        return str.__str__(value)
    raise NotImplementedError(type(value))


encode_json = msgspec.json.Encoder(enc_hook=_plain).encode


class JSONResponse(Response):
    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return encode_json(content)


def tagged(request: Request, content: bytes) -> Response:
    """JSON with an `ETag`, or 304 if the client has it already."""
    # The tag is weak because the body may be compressed on its way out.
    tag = f'"{hashlib.blake2b(content, digest_size=12).hexdigest()}"'
    headers = {"ETag": f"W/{tag}", "Cache-Control": "private, no-cache"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type="application/json")


async def body_chunks(request: Request, limit: str) -> AsyncIterator[bytes]:
    """The body, refused as soon as it is known to be over the setting named `limit`."""
    check = state_of(request).runtime.settings.check
    declared, size = request.headers.get("content-length", ""), 0
    if declared.isdecimal():
        check(limit, int(declared[:30]), "the body, in bytes", "send it in parts")
    async for chunk in request.stream():
        size += len(chunk)
        check(limit, size, "the body, in bytes", "send it in parts")
        yield chunk


async def read_body(request: Request) -> bytes:
    return b"".join([chunk async for chunk in body_chunks(request, "max_body_bytes")])


async def read_json(request: Request, shape: Any = dict[str, Any]) -> Any:
    """The body as a msgspec type. An empty body is an empty object."""
    try:
        return msgspec.json.decode(await read_body(request) or b"{}", type=shape)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BadInputError(f"the body is not the JSON that this route takes: {error}") from None


async def while_connected(request: Request, work: Coroutine[Any, Any, T]) -> T:
    """Do the work, but stop it if the client leaves. The body must have been read."""

    async def departure() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    task = asyncio.ensure_future(work)
    if not await finishes_first(task, departure()):
        raise ClientDisconnect
    return task.result()


async def finishes_first(task: "asyncio.Future[Any]", *rivals: Awaitable[Any]) -> bool:
    futures = [task, *map(asyncio.ensure_future, rivals)]
    try:
        await asyncio.wait(futures, return_when=asyncio.FIRST_COMPLETED)
        return task.done()
    finally:
        for future in futures:
            future.cancel()
