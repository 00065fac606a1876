"""Measurements, results and probes from the RIPE Atlas REST API."""

import io
from collections.abc import AsyncIterator, Iterable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from functools import partial
from typing import BinaryIO, TypeVar

import msgspec
from msgspec import Raw, Struct

from server.errors import BadInputError, BusyError, ForbiddenError, NotFoundError
from server.integrations.downloads import Downloader, open_downloader
from server.settings import Settings

_Shape = TypeVar("_Shape")

PROBES_A_PAGE = 500
_LONGEST_DOCUMENT = 32 << 20
_LONGEST_QUOTE = 300
_ENDED = ("stopped", "forced to stop", "no suitable probes", "failed", "archived", "denied")


class _Status(Struct):
    name: str = ""


class Measurement(Struct):
    type: str
    is_public: bool | None = None
    is_oneoff: bool | None = None
    start_time: float | None = None
    stop_time: float | None = None
    status: _Status | None = None

    def has_ended(self, now: float) -> bool:
        if self.stop_time is not None:
            return self.stop_time <= now
        return self.status is not None and self.status.name.lower() in _ENDED


class _Refusal(Struct):
    error: "_Refusal | None" = None
    title: str = ""
    detail: str = ""
    errors: "tuple[_Refusal, ...]" = ()


class _Probe(Struct):
    id: int


class _ProbePage(Struct):
    results: list[Raw]
    next: str | None = None


class Atlas:
    def __init__(self, downloader: Downloader, settings: Settings) -> None:
        self._downloader = downloader
        self._base = settings.atlas_api_url.rstrip("/")
        self._has_key = bool(settings.atlas_key and settings.atlas_key.get_secret_value())

    async def traceroute_measurement(self, number: int) -> Measurement:
        try:
            measurement = await self._document(f"measurements/{number}/", {}, Measurement)
        except NotFoundError:
            raise NotFoundError(f"RIPE Atlas has no measurement {number}; check the id") from None
        except ForbiddenError as error:
            advice = (
                "Correct or unset HOPSCOPE_ATLAS_KEY: a wrong key is refused even for public data"
                if self._has_key
                else "Set HOPSCOPE_ATLAS_KEY to a key that may read its results"
            )
            raise ForbiddenError(f"{error}. {advice}") from None
        if measurement.type != "traceroute":
            raise BadInputError(
                f"measurement {number} is of the type {measurement.type[:20]!r}; "
                "name a traceroute measurement"
            )
        return measurement

    def results(self, number: int, start: int, stop: int) -> AbstractAsyncContextManager[BinaryIO]:
        """A JSON array. Atlas does not say whether `stop` is included, so let windows touch."""
        url = f"{self._base}/measurements/{number}/results/"
        return self._downloader.get(url, {"start": start, "stop": stop}, is_whole=_is_whole_json)

    async def probes(self, ids: Iterable[int]) -> AsyncIterator[bytes]:
        """JSON arrays of those probes that Atlas knows."""
        wanted = sorted(ids)
        while wanted:
            asked = wanted[:PROBES_A_PAGE]
            parameters = {"id__in": ",".join(map(str, asked)), "page_size": str(PROBES_A_PAGE)}
            page = await self._document("probes/", parameters, _ProbePage)
            got = {probe.id for probe in _decode(msgspec.json.encode(page.results), list[_Probe])}
            if got:
                yield msgspec.json.encode(page.results)
            # Asking again for the rest, in place of following `next`, keeps the key on one host.
            done = got if page.next and got.intersection(asked) else set(asked)
            wanted = [probe for probe in wanted if probe not in done]

    async def _document(self, path: str, parameters: dict[str, str], shape: type[_Shape]) -> _Shape:
        url = f"{self._base}/{path}"
        async with self._downloader.get(url, parameters, is_whole=_is_whole_json) as file:
            return _decode(file.read(_LONGEST_DOCUMENT), shape)


@asynccontextmanager
async def open_atlas(settings: Settings) -> AsyncIterator[Atlas]:
    key = settings.atlas_key.get_secret_value() if settings.atlas_key else None
    headers = {"Authorization": f"Key {key}"} if key else {}
    async with open_downloader(settings, headers, partial(_own_words, key)) as client:
        yield Atlas(client, settings)


def _own_words(key: str | None, body: bytes) -> str:
    """What Atlas says in a refusal, without the key, which it may repeat."""
    try:
        refusal = msgspec.json.decode(body, type=_Refusal)
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
        return ""
    error = refusal.error or refusal
    details = dict.fromkeys([error.detail or error.title, *(part.detail for part in error.errors)])
    words = "; ".join(filter(None, details))
    return (words.replace(key, "…") if key else words)[:_LONGEST_QUOTE]


def _decode(text: bytes, shape: type[_Shape]) -> _Shape:
    try:
        return msgspec.json.decode(text, type=shape)
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError) as error:
        raise BusyError(
            f"RIPE Atlas gave an answer of an unknown form ({error}); check HOPSCOPE_ATLAS_API_URL"
        ) from None


def _is_whole_json(file: BinaryIO) -> bool:
    """Results are streamed, so a failure on the far side can end a body that began with 200."""
    file.seek(0)
    first = file.read(64).lstrip()[:1]
    file.seek(max(file.seek(0, io.SEEK_END) - 64, 0))
    return first + file.read().rstrip()[-1:] in (b"[]", b"{}")
