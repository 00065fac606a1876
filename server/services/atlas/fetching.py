"""Imports a measurement's results window by window, with the probes that made them."""

import asyncio
import io
import re
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import BinaryIO

from server.errors import BadInputError
from server.integrations.atlas.rest import Atlas, Measurement
from server.services.imports import Summary
from server.settings import Settings

Store = Callable[[str, BinaryIO], Awaitable[Summary]]
"""Imports a file of some kind, here or on a server."""

_DEFAULT_SPAN = 86_400
_FIRST_WINDOW, _SHORTEST_WINDOW = 3_600, 60
_WINDOW_BYTES = 32 << 20
_PROBE_ID = re.compile(rb'"prb_id"\s*:\s*(\d{1,10})(?=\D)')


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
        self._known_probes: set[int] = set()

    async def windows(self, since: float, until: float) -> AsyncIterator[Window]:
        """Each is committed before it is given. They grow or shrink towards a handy size."""
        longest = self._settings.atlas_window_seconds
        start, span = int(since), min(_FIRST_WINDOW, longest)
        while start < int(until):
            stop = min(start + span, int(until))
            async with self._atlas.results(self._measurement, start, stop) as file:
                size = file.seek(0, io.SEEK_END)
                summary = await self.store(file)
            yield Window(start, stop, summary)
            fitting = min(span * _WINDOW_BYTES // max(size, 1), 2 * span)
            start, span = stop, min(max(fitting, _SHORTEST_WINDOW), longest)

    async def store(self, results: BinaryIO) -> Summary:
        """Probes come first, so that inference on the results already knows their ASes."""
        probes = await asyncio.to_thread(_probes_in, results)
        if not probes:
            return Summary()
        async for page in self._atlas.probes(probes - self._known_probes):
            await self._keep_what_is_sound("probes", io.BytesIO(page))
        self._known_probes |= probes
        results.seek(0)
        return await self._keep_what_is_sound("traceroutes", results)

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


def _probes_in(file: BinaryIO) -> set[int]:
    file.seek(0)
    probes, tail = set(), b""
    while block := file.read(1 << 20):
        probes.update(_PROBE_ID.findall(tail + block))
        tail = block[-40:]
    return set(map(int, probes))
