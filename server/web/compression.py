"""Starlette's gzip, done by ISA-L, which is several times as fast as zlib."""

from functools import cached_property
from typing import Any

from isal import isal_zlib
from starlette.datastructures import Headers
from starlette.middleware.gzip import GZipResponder, IdentityResponder
from starlette.types import ASGIApp, Receive, Scope, Send

_SMALLEST = 2048
_IN_A_THREAD = 1 << 20


class Compressed:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self.app
        if scope["type"] == "http" and "gzip" in Headers(scope=scope).get("accept-encoding", ""):
            app = _Responder(app, _SMALLEST, thread_minimum_size=_IN_A_THREAD)
        elif scope["type"] == "http":
            app = IdentityResponder(app, _SMALLEST)
        await app(scope, receive, send)


class _Responder(GZipResponder):
    @cached_property
    def compressor(self) -> Any:
        return isal_zlib.compressobj(1, wbits=16 + isal_zlib.MAX_WBITS)
