"""HTTP downloads from services that are sometimes slow, busy or down."""

import asyncio
import logging
import random
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager
from typing import BinaryIO, cast

import httpx
from socksio import SOCKSError

from server.errors import BadInputError, BusyError, ForbiddenError, NotFoundError, SetupError
from server.integrations.headers import USER_AGENT, retry_after
from server.integrations.proxies import usable_proxies
from server.settings import Settings

log = logging.getLogger(__name__)

ATTEMPTS = 7
LONGEST_WAIT = 300
"""In multiples of the first."""
_LONGEST_RETRY_AFTER = 900
_IN_MEMORY_BYTES = 8 << 20
_REFUSAL_BYTES = 1 << 16

Explain = Callable[[bytes], str]
"""Finds the reason in the body of a refusal."""


class _TransientError(Exception):
    def __init__(self, reason: str, retry_after: float = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


def waits(first: float) -> Iterator[float]:
    """Doubling pauses, with jitter so that clients that failed together do not return together."""
    factor = 1
    while True:
        yield first * factor * random.uniform(0.75, 1)
        factor = min(2 * factor, LONGEST_WAIT)


class Downloader:
    def __init__(
        self, client: httpx.AsyncClient, settings: Settings, explain: Explain | None
    ) -> None:
        self._client = client
        self._explain = explain
        self._settings = settings

    @asynccontextmanager
    async def get(
        self,
        url: str,
        parameters: Mapping[str, str | int] | None = None,
        *,
        is_whole: Callable[[BinaryIO], bool] | None = None,
    ) -> AsyncIterator[BinaryIO]:
        """The whole body, in a temporary file. 429, 5xx and broken transfers are tried again."""
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
            file = cast(BinaryIO, spool)
            for attempt, wait in enumerate(waits(self._settings.atlas_retry_seconds), 1):
                try:
                    await self._save(url, parameters, file)
                    if is_whole and not is_whole(file):
                        raise _TransientError("the answer was cut off or is not JSON")
                    break
                except _TransientError as error:
                    if attempt == ATTEMPTS:
                        raise BusyError(
                            f"{_shown(url)} failed {ATTEMPTS} times: {error}; try again later"
                        ) from None
                    wait = max(wait, error.retry_after)
                    log.warning("%s: %s; trying again in %.0f s", _shown(url), error, wait)
                    await asyncio.sleep(wait)
            file.seek(0)
            yield file

    async def _save(
        self, url: str, parameters: Mapping[str, str | int] | None, file: BinaryIO
    ) -> None:
        file.seek(0)
        file.truncate()
        try:
            async with self._client.stream("GET", url, params=parameters) as response:
                await self._check_status(response, _shown(url))
                async for block in response.aiter_bytes(1 << 18):
                    await asyncio.to_thread(file.write, block)
                    self._settings.check(
                        "max_import_bytes", file.tell(), "the download", "ask for less"
                    )
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise SetupError("a download address is not an http:// or https:// URL") from None
        except (httpx.RequestError, SOCKSError) as error:
            # Only a failure to connect is quoted: other messages may repeat a header.
            detail = f" ({error})" if isinstance(error, httpx.ConnectError) else ""
            raise _TransientError(f"{type(error).__name__}{detail}") from None

    async def _check_status(self, response: httpx.Response, url: str) -> None:
        status = response.status_code
        if status == 200:
            return
        if status in (408, 429) or status >= 500:
            wait = retry_after(response.headers.get("retry-after", ""), _LONGEST_RETRY_AFTER)
            raise _TransientError(f"HTTP {status}", wait or 0)
        said = f"HTTP {status}"
        if self._explain:
            reason = self._explain(await anext(response.aiter_bytes(_REFUSAL_BYTES), b""))
            said += f": {reason!r}" if reason else ""
        if status in (401, 403):
            raise ForbiddenError(f"{url} refused access ({said})")
        if status in (404, 410):
            raise NotFoundError(f"{url} does not exist ({said})")
        raise BadInputError(f"{url} refused the request ({said})")


@asynccontextmanager
async def open_downloader(
    settings: Settings, headers: Mapping[str, str] | None = None, explain: Explain | None = None
) -> AsyncIterator[Downloader]:
    """httpx drops `Authorization` when a redirect leads to another site."""
    with usable_proxies():
        client = httpx.AsyncClient(
            headers={**USER_AGENT, **(headers or {})},
            timeout=httpx.Timeout(120, connect=15),
            follow_redirects=True,
        )
    async with client:
        yield Downloader(client, settings, explain)


def _shown(url: str) -> str:
    """Without the parts that may hold a secret."""
    return str(httpx.URL(url).copy_with(userinfo=b"", query=None))
