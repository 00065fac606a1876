"""The RIPE Atlas result stream: `[type, payload]` messages on a WebSocket."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import msgspec
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, WebSocketException

from server.errors import BusyError
from server.formats.text.json_records import UNREADABLE
from server.settings import Settings

_SUBSCRIBE_SECONDS = 30
_BATCH_BYTES = 8 << 20
_MESSAGE = msgspec.json.Decoder(tuple[str, msgspec.Raw])


class StreamError(BusyError):
    """The stream could not be had, or it ended."""


class Subscription:
    def __init__(self, socket: ClientConnection) -> None:
        self._socket = socket

    async def results(self, seconds: float) -> list[bytes]:
        """What arrives within this time. Raises `StreamError` once nothing more can."""
        results: list[bytes] = []
        size = 0
        try:
            async with asyncio.timeout(seconds):
                while size < _BATCH_BYTES:
                    kind, payload = await self.message()
                    if kind == "atlas_result":
                        results.append(payload)
                        size += len(payload)
        except TimeoutError:
            pass
        except ConnectionClosed:
            if not results:  # else the next call says so
                raise StreamError("the RIPE Atlas stream was closed") from None
        return results

    async def message(self) -> tuple[str, bytes]:
        try:
            kind, payload = _MESSAGE.decode(await self._socket.recv())
        except UNREADABLE:
            return "", b""
        if kind in ("atlas_error", "atlas_unsubscribed"):
            said = bytes(payload)[:200].decode(errors="replace")
            raise StreamError(f"the RIPE Atlas stream sent {kind}: {said!r}")
        return kind, bytes(payload)


@asynccontextmanager
async def subscribe(settings: Settings, measurement: int) -> AsyncIterator[Subscription]:
    """The block is entered once Atlas has confirmed. The stream has public results only."""
    url = settings.atlas_stream_url
    with _as_stream_error():
        socket = await connect(
            url if "?" in url else f"{url}?client=hopscope",
            max_size=settings.max_record_bytes,
            max_queue=1024,
            close_timeout=1,
        )
    try:
        subscription = Subscription(socket)
        request = ["atlas_subscribe", {"streamType": "result", "msm": measurement}]
        with _as_stream_error():
            async with asyncio.timeout(_SUBSCRIBE_SECONDS):
                await socket.send(msgspec.json.encode(request).decode())
                while (await subscription.message())[0] != "atlas_subscribed":
                    pass
        yield subscription
    finally:
        await socket.close()


@contextmanager
def _as_stream_error() -> Iterator[None]:
    try:
        yield
    except (OSError, WebSocketException) as error:
        reason = str(error) or type(error).__name__
        raise StreamError(f"the RIPE Atlas stream cannot be reached: {reason}") from None
