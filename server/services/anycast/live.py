"""Live maps. Listeners who ask for the same map share one computation of each frame."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from server.engine.anycast.migrations import Clock
from server.engine.anycast.steps import AnycastStep
from server.errors import BadInputError, BusyError
from server.records.anycast import SECOND
from server.services.anycast.catalogue import get_service
from server.services.anycast.changes import STEPS_TOPIC
from server.services.anycast.maps import MapKind, check_viewport, continue_map, scene_of
from server.services.anycast.migrations import (
    DEFAULT_STEPS,
    AnycastSelection,
    clock_of,
    migrations_at,
)
from server.services.core import feed
from server.services.core.cache import digest
from server.services.core.runtime import Runtime

_FIRST_STEPS = 12
"""Without `since`, the steps for which a new live map is arranged."""


@dataclass(frozen=True)
class FrameUpdate:
    frame: Any
    corrected: bool
    rearranged: bool


class _LiveMap:
    """Draws the steps that have changed, continuing one plan for as long as the graph stays."""

    def __init__(
        self, runtime: Runtime, kind: MapKind, selection: AnycastSelection, *viewport: float
    ) -> None:
        self._runtime, self._kind = runtime, kind
        self._selection, self._viewport = selection, viewport
        self._origin: int | None = None
        self._graph: object = None
        self._plan: object = None
        self._shown: dict[datetime, AnycastStep] = {}

    async def advance(self, since: int | None) -> list[FrameUpdate]:
        """The frames that observations from `since` on have changed. At first, only the latest."""
        runtime, selection, first_call = self._runtime, self._selection, self._origin is None
        service = await get_service(runtime, selection.service, "selection.service")
        if self._origin is None or service.extent is None:
            clock = clock_of(runtime, service, selection, "selection")
            clock = clock if selection.since else _last(clock, _FIRST_STEPS)
            self._origin = clock.since % clock.step
        else:
            step = selection.step_seconds * SECOND
            last = (service.extent[1] - self._origin) // step
            start = last if since is None else min((since - self._origin) // step, last)
            clock = _last(Clock(self._origin + start * step, step, last - start + 1), DEFAULT_STEPS)
        found = await migrations_at(runtime, service, clock, selection)
        rearranged = (found.instances, found.usual_pairs) != self._graph
        steps = [
            step
            for step in found.steps
            if (rearranged or self._shown.get(step.time) != step)
            and (selection.since is None or step.time > selection.since)
        ]
        if not steps:
            return []
        scene = scene_of(runtime, replace(found, steps=steps), selection, *self._viewport)
        drawn, self._plan = await runtime.executor.run(
            continue_map, self._kind, scene, None if rearranged else self._plan
        )
        frames = drawn.frames[-1:] if first_call else drawn.frames
        latest = max(self._shown, default=None)
        self._graph = found.instances, found.usual_pairs
        self._shown = dict(
            sorted((self._shown | {it.time: it for it in steps}).items())[-DEFAULT_STEPS:]
        )
        return [
            FrameUpdate(
                frame, latest is not None and frame.time <= latest, rearranged and not place
            )
            for place, frame in enumerate(frames)
        ]


def _last(clock: Clock, most: int) -> Clock:
    count = min(clock.count, most)
    return Clock(clock.until - count * clock.step, clock.step, count)


class _Channel:
    """One live map and its listeners. One who falls far behind loses the oldest frames."""

    def __init__(self, runtime: Runtime, service: str, live: _LiveMap) -> None:
        self.inboxes: dict[asyncio.Event, deque[FrameUpdate]] = {}
        self.latest: FrameUpdate | None = None
        self.task = asyncio.create_task(self._run(runtime, service, live))
        self.task.add_done_callback(lambda _: self._deliver([]))

    async def _run(self, runtime: Runtime, service: str, live: _LiveMap) -> None:
        start = await feed.start_of(runtime, STEPS_TOPIC, None)
        self._deliver(await live.advance(None))
        async for entries in feed.follow(runtime, [STEPS_TOPIC], start):
            if times := [entry.payload["since"] for entry in entries if entry.subject == service]:
                since = min((time for time in times if time is not None), default=None)
                self._deliver(await self._patiently(live, since))

    @staticmethod
    async def _patiently(live: _LiveMap, since: int | None) -> list[FrameUpdate]:
        while True:
            try:
                return await live.advance(since)
            except BusyError:
                await asyncio.sleep(1)

    def _deliver(self, updates: list[FrameUpdate]) -> None:
        for update in updates:
            if self.latest is None or update.frame.time >= self.latest.frame.time:
                self.latest = FrameUpdate(update.frame, corrected=False, rearranged=True)
        for woken, inbox in self.inboxes.items():
            inbox.extend(updates)
            woken.set()


_channels: dict[tuple[int, bytes], _Channel] = {}


async def follow_map(
    runtime: Runtime, kind: MapKind, selection: AnycastSelection, width: float, height: float
) -> AsyncGenerator[FrameUpdate, None]:
    """The latest frame, then each that is new or corrected."""
    check_viewport(width, height)
    if selection.until is not None:
        raise BadInputError("selection.until: a live map has no end; leave it out")
    key = id(runtime.cache), digest(kind, selection, width, height)
    if (channel := _channels.get(key)) is None or channel.task.done():
        limited = replace(runtime, executor=runtime.for_queries.executor)
        live = _LiveMap(limited, kind, selection, width, height)
        channel = _channels[key] = _Channel(runtime, selection.service, live)
    woken, inbox = asyncio.Event(), deque(filter(None, [channel.latest]), 2 * DEFAULT_STEPS)
    channel.inboxes[woken] = inbox
    try:
        while True:
            woken.clear()
            while inbox:
                yield inbox.popleft()
            if channel.task.done():
                channel.task.result()
            await woken.wait()
    finally:
        del channel.inboxes[woken]
        if not channel.inboxes:
            channel.task.cancel()
            if _channels.get(key) is channel:
                del _channels[key]
