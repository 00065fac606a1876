"""Imports a measurement's results window by window, with the probes that made them."""

import asyncio
import io
import logging
import re
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import BinaryIO

from server.errors import BadInputError, HopscopeError
from server.integrations.atlas.rest import PROBES_A_PAGE, Atlas, Measurement
from server.services.imports import Summary
from server.settings import Settings

log = logging.getLogger(__name__)

Store = Callable[[str, BinaryIO], Awaitable[Summary]]
"""Imports a file of some kind, here or on a server."""

_DEFAULT_SPAN = 86_400
_FIRST_WINDOW, _SHORTEST_WINDOW = 3_600, 60
_WINDOW_BYTES = 32 << 20
_NUMBERS = re.compile(rb'"(prb_id|timestamp|stored_timestamp)"\s*:\s*(\d{1,10})(?!\d)')
_PROBES_SECONDS = 10
"""The longest that results wait for the details of their probes."""
_PROBES_PAUSE = 60
"""After a failure to get those, in multiples of `atlas_retry_seconds`."""
_PROBES_FRESH_SECONDS = 86_400
"""Probes move now and then, so their details are asked for again after this long."""
_USUAL_SHARE = 0.9
"""The share of results whose delay counts as Atlas's. The rest is that of single probes."""


@dataclass(frozen=True)
class Window:
    start: int
    stop: int
    summary: Summary


class Fetcher:
    def __init__(self, settings: Settings, atlas: Atlas, store: Store, measurement: int) -> None:
        self._settings = settings
        self._atlas = atlas
        self._store = store
        self._measurement = measurement
        self._known_probes: dict[int, float] = {}
        """When each was last asked for."""
        self._probes_paused_until = 0.0
        self.probes_without_details: set[int] = set()
        self.bytes_a_second = 0.0
        """How much the measurement yields, by the last window that had results."""
        self.storage_delay = 0.0
        """Seconds from measuring to storing at Atlas, by the same window."""
        self.newest = 0.0
        """The time of the newest result in any window."""

    async def windows(self, since: float, until: float) -> AsyncIterator[Window]:
        """Each is committed before it is given. They grow or shrink towards a handy size."""
        longest, start = self._settings.atlas_window_seconds, int(since)
        fitting = _WINDOW_BYTES / self.bytes_a_second if self.bytes_a_second else _FIRST_WINDOW
        while start < int(until):
            span = min(max(int(fitting), _SHORTEST_WINDOW), longest)
            stop = min(start + span, int(until))
            async with self._atlas.results(self._measurement, start, stop) as file:
                size = file.seek(0, io.SEEK_END)
                numbers = await asyncio.to_thread(_numbers_in, file)
                summary = await self._store_results(file, numbers)
            if times := numbers[b"timestamp"]:
                self.newest = max(self.newest, min(max(times), stop))
                self.bytes_a_second = size / max(stop - start, _FIRST_WINDOW)
                self.storage_delay = _usual_delay(times, numbers[b"stored_timestamp"])
            yield Window(start, stop, summary)
            start, fitting = stop, min(span * _WINDOW_BYTES / max(size, 1), 2 * span)

    async def store(self, results: BinaryIO) -> Summary:
        return await self._store_results(results, await asyncio.to_thread(_numbers_in, results))

    async def add_probes(self) -> None:
        """Store the details that are still wanted. Results can do without, so this never fails."""
        wanted, now = set(self.probes_without_details), time.monotonic()
        if not wanted or now < self._probes_paused_until:
            return
        try:
            async with asyncio.timeout(_PROBES_SECONDS + len(wanted) / PROBES_A_PAGE):
                pages = [page async for page in self._atlas.probes(wanted)]
            for page in pages:
                await self._keep_what_is_sound("probes", io.BytesIO(page))
        except (HopscopeError, TimeoutError) as error:
            log.warning("no details of %d probes: %s", len(wanted), str(error) or "no answer")
            pause = _PROBES_PAUSE * self._settings.atlas_retry_seconds
            self._probes_paused_until = time.monotonic() + pause
        else:
            self.probes_without_details -= wanted
            self._known_probes |= dict.fromkeys(wanted, now)

    async def _store_results(self, results: BinaryIO, numbers: dict[bytes, list[int]]) -> Summary:
        """Probes come first, so that inference on the results already knows their ASes."""
        stale = time.monotonic() - _PROBES_FRESH_SECONDS
        probes = set(numbers[b"prb_id"])
        self.probes_without_details |= {
            probe for probe in probes if self._known_probes.get(probe, stale) <= stale
        }
        await self.add_probes()
        results.seek(0)
        return await self._keep_what_is_sound("traceroutes", results) if probes else Summary()

    async def _keep_what_is_sound(self, kind: str, file: BinaryIO) -> Summary:
        """A window of nothing but bad records must not hold up those after it."""
        summary = Summary()
        try:
            return await self._store(kind, file)
        except BadInputError as error:
            summary.note_break(str(error))
            return summary


def time_span(
    measurement: Measurement, since: float | None, until: float | None, *, grace: float
) -> tuple[float, float]:
    """What to ask for, within the measurement's life. By default its last day.

    Probes may start a run up to `grace` seconds after a measurement has stopped.
    """
    now = time.time()
    end = min(now if until is None else until, now, (measurement.stop_time or now) + grace)
    if since is None and measurement.is_oneoff and measurement.start_time:
        return measurement.start_time, min(end, measurement.start_time + _DEFAULT_SPAN)
    return max(end - _DEFAULT_SPAN if since is None else since, measurement.start_time or 0), end


def _numbers_in(file: BinaryIO) -> dict[bytes, list[int]]:
    """The probe ids and the two kinds of time, in the order of the results."""
    file.seek(0)
    numbers: dict[bytes, list[int]] = defaultdict(list)
    tail = b""
    while text := tail + (block := file.read(1 << 20)):
        whole = text.rfind(b",") + 1 if block else len(text)
        for name, value in _NUMBERS.findall(text, 0, whole):
            numbers[name].append(int(value))
        tail = text[whole:][-100:]
    return numbers


def _usual_delay(measured: list[int], stored: list[int]) -> int:
    if len(measured) != len(stored):  # old results do not say when they were stored
        return 0
    delays = sorted(late - early for early, late in zip(measured, stored, strict=True))
    return delays[int(_USUAL_SHARE * len(measured))]
