"""The RIPE Atlas result stream: `[type, payload]` messages on a WebSocket.

Atlas allows an address only a few connections, so all subscriptions share one.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import msgspec
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from server.errors import BusyError
from server.settings import Settings

_CONFIRM_SECONDS = 30
_UNREAD_BYTES = 64 << 20
"""Past this much unread, a subscription ends, and the rest is left to the REST API."""
_MESSAGE = msgspec.json.Decoder(tuple[str, msgspec.Raw])
_UNREADABLE = (msgspec.DecodeError, ValueError, RecursionError)


class StreamError(BusyError):
    """The stream could not be had, or it ended."""


class _Subject(msgspec.Struct):
    """The measurement that a result, or an answer to a request, is about."""

    msm_id: int | None = None
    msm: int | None = None


class Subscription:
    """The results of one measurement, held until they are read."""

    def __init__(self) -> None:
        self.answered = asyncio.Event()
        self._ended = asyncio.Event()
        self._reason = ""
        self._results: list[bytes] = []
        self._size = 0

    async def results(self, seconds: float) -> list[bytes]:
        """What has arrived after this time. Raises `StreamError` once nothing more can."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._ended.wait(), seconds)
        results, self._results, self._size = self._results, [], 0
        if not results:
            self.check()
        return results

    def check(self) -> None:
        if self._ended.is_set():
            raise StreamError(self._reason)

    def add(self, result: bytes) -> None:
        if self._size > _UNREAD_BYTES:
            self.end("results came from the RIPE Atlas stream faster than they could be stored")
        if not self._ended.is_set():
            self._results.append(result)
            self._size += len(result)

    def end(self, reason: str) -> None:
        self._reason = self._reason or reason
        self._ended.set()
        self.answered.set()


class _Connection:
    def __init__(self, socket: ClientConnection) -> None:
        self.socket = socket
        self.subscriptions: dict[int, Subscription] = {}
        self.reading = asyncio.create_task(self._read())

    async def send(self, kind: str, measurement: int) -> None:
        # The backlog is what Atlas received in the last minutes, which REST does not have yet.
        parameters = {"streamType": "result", "msm": measurement, "sendBacklog": True}
        with suppress(WebSocketException):  # then reading ends too, and tells the subscriptions
            await self.socket.send(msgspec.json.encode([kind, parameters]).decode())

    async def _read(self) -> None:
        try:
            with suppress(WebSocketException):
                async for message in self.socket:
                    with suppress(*_UNREADABLE):
                        self._deliver(*_MESSAGE.decode(message))
        finally:
            for subscription in self.subscriptions.values():
                subscription.end("the RIPE Atlas stream was closed")

    def _deliver(self, kind: str, payload: msgspec.Raw) -> None:
        concerned = list(self.subscriptions.values())
        with suppress(*_UNREADABLE):
            subject = msgspec.json.decode(payload, type=_Subject)
            if (number := subject.msm_id or subject.msm) is not None:
                concerned = [self.subscriptions[number]] if number in self.subscriptions else []
        waiting = [it for it in concerned if not it.answered.is_set()]
        if kind == "atlas_result" and concerned:
            concerned[0].add(bytes(payload))
        elif kind == "atlas_subscribed" and waiting:
            waiting[0].answered.set()
        elif kind == "atlas_error" or (kind == "atlas_unsubscribed" and not waiting):
            said = bytes(payload)[:200].decode(errors="replace")
            for subscription in waiting or concerned:
                subscription.end(f"the RIPE Atlas stream sent {kind}: {said!r}")


class Stream:
    """Connects for the first subscription, and hangs up after the last."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._connection: _Connection | None = None
        self._asking = asyncio.Lock()
        """One request at a time, since a refusal need not say which it answers."""
        self._failure = ""
        self._failed_until = 0.0

    @asynccontextmanager
    async def subscribe(self, measurement: int) -> AsyncIterator[Subscription]:
        """The block is entered once Atlas has confirmed. The stream has public results only."""
        subscription, connection = Subscription(), None
        try:
            async with self._asking:
                connection = await self._connected()
                connection.subscriptions[measurement] = subscription
                await connection.send("atlas_subscribe", measurement)
                try:
                    await asyncio.wait_for(subscription.answered.wait(), _CONFIRM_SECONDS)
                except TimeoutError:
                    subscription.end("the RIPE Atlas stream did not confirm the subscription")
            subscription.check()
            yield subscription
        finally:
            if connection is not None:
                await self._leave(connection, measurement)

    async def _leave(self, connection: _Connection, measurement: int) -> None:
        del connection.subscriptions[measurement]
        if connection.subscriptions:
            await connection.send("atlas_unsubscribe", measurement)
            return
        if connection is self._connection:
            self._connection = None
        await connection.socket.close()
        await connection.reading

    async def _connected(self) -> _Connection:
        if self._connection is not None and not self._connection.reading.done():
            return self._connection
        if time.monotonic() < self._failed_until:  # one attempt answers for all who wait
            raise StreamError(self._failure)
        url = self._settings.atlas_stream_url
        try:
            socket = await connect(
                url if "?" in url else f"{url}?client=hopscope",
                proxy=_general_proxy(url) or True,
                max_size=self._settings.max_record_bytes,
                max_queue=1024,
                close_timeout=1,
            )
        except (OSError, ValueError, WebSocketException) as error:
            # The message about a wrong proxy address would repeat its password.
            reason = getattr(error, "msg", None) or str(error) or type(error).__name__
            self._failure = f"the RIPE Atlas stream cannot be reached: {reason}"
            self._failed_until = time.monotonic() + self._settings.atlas_retry_seconds
            raise StreamError(self._failure) from None
        self._connection = _Connection(socket)
        return self._connection


def _general_proxy(url: str) -> str | None:
    """`ALL_PROXY`, if it applies. The websockets library knows only the other variables."""
    proxies, parts = getproxies(), urlsplit(url)
    if proxies.keys() & {parts.scheme, "socks", "https"} or proxy_bypass(parts.netloc):
        return None
    return proxies.get("all")
