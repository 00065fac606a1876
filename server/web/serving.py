"""Runs the app under uvicorn, and drains it on SIGTERM."""

import asyncio
import logging
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from server.errors import SetupError
from server.services.core.runtime import running
from server.settings import Settings
from server.store.embedded import keeper_runs
from server.web.middleware import is_loopback
from server.web.requests import State

log = logging.getLogger(__name__)


class Server(uvicorn.Server):
    """The caller runs the app's lifespan, so that a failed start is one plain message."""

    def __init__(self, app: FastAPI, settings: Settings) -> None:
        self._app = app
        super().__init__(
            uvicorn.Config(
                app,
                lifespan="off",
                log_config=None,
                access_log=False,
                server_header=False,
                ws_max_size=settings.max_body_bytes,
                timeout_graceful_shutdown=round(settings.drain_seconds),
                timeout_keep_alive=75,
            )
        )

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # uvicorn's own would raise the signal again, before the database has been closed

    def stop(self) -> None:
        """Finish the running requests and end open streams. A second call stops waiting."""
        state: State = self._app.state.hopscope
        state.stopping.set()
        self.force_exit, self.should_exit = self.should_exit, True


def bind(host: str, port: int) -> socket.socket:
    """The port is claimed before the slow part of the start, but answers only after it."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM
        )[0]
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        raise SetupError(f"cannot listen on {host} port {port}: {error.strerror}") from None
    return listener


async def run_server(app: FastAPI, settings: Settings) -> None:
    with bind(settings.host, settings.port) as listener:
        async with app.router.lifespan_context(app):
            if not is_loopback(settings.host) and await app.state.hopscope.gate.is_open():
                raise SetupError(
                    f"--host {settings.host} would let anyone in, as no token exists; "
                    "make one with `hopscope token create`"
                )
            server = Server(app, settings)
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, server.stop)
            listener.listen()
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            log.info("serving on http://%s:%d/", host, listener.getsockname()[1])
            lost = asyncio.Event()
            async with running(_watch_keeper(settings, server, lost)):
                await server.serve([listener])
            if lost.is_set():
                raise SetupError("the embedded database's keeper was killed; start again")
            log.info("stopped")


async def _watch_keeper(settings: Settings, server: Server, lost: asyncio.Event) -> None:
    """Nothing restarts the database without its keeper, so end, and let a supervisor restart."""
    if settings.database_url is None:
        while keeper_runs(settings.data_dir.expanduser()):  # noqa: ASYNC110
            await asyncio.sleep(2)
        lost.set()
        server.stop()
