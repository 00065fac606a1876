"""Changes to stored events, as they happen."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import cast

from server.records.events import Status
from server.services.core import feed
from server.services.core.runtime import Runtime
from server.services.events.filters import EventFilter, conditions_of
from server.services.events.model import Event, describe
from server.store import events as store
from server.store.feed import Entry

TOPIC = "events"
"""In the feed. An entry's kind is a `ChangeKind`, and its subject the event's id."""


class ChangeKind(StrEnum):
    """What happened to an event."""

    RAISED = "RAISED"
    """It is new, or stands again after it was merged or withdrawn."""
    UPDATED = "UPDATED"
    """Its pairs, interval, kind, signals, effect, severity, first cause or links changed."""
    MERGED = "MERGED"
    """It became part of the event in its `mergedInto`."""
    WITHDRAWN = "WITHDRAWN"
    """Later traceroutes explained it away."""


@dataclass(frozen=True)
class EventChange:
    cursor: str
    kind: ChangeKind
    time: datetime
    event: Event


async def event_changes(
    runtime: Runtime, wanted: EventFilter, after: str | None
) -> AsyncGenerator[EventChange, None]:
    """Check the arguments and fix the starting point now; the changes come as they are read."""
    wanted = replace(wanted, statuses=list(Status) if wanted.statuses is None else wanted.statuses)
    await conditions_of(runtime, wanted, "filter")
    return _follow(runtime, wanted, await feed.start_of(runtime, TOPIC, after))


async def _follow(
    runtime: Runtime, wanted: EventFilter, start: int
) -> AsyncGenerator[EventChange, None]:
    batches = cast(AsyncGenerator[list[Entry], None], feed.follow(runtime, [TOPIC], start))
    async with aclosing(batches):
        async for entries in batches:
            events = await _matching(runtime, wanted, entries)
            for entry in entries:
                if event := events.get(entry.subject):
                    yield EventChange(
                        str(entry.id), ChangeKind(entry.kind), entry.created_at, event
                    )


async def _matching(
    runtime: Runtime, wanted: EventFilter, entries: list[Entry]
) -> dict[str, Event]:
    ids = {entry.subject for entry in entries}
    if wanted.ids is not None:
        ids.intersection_update(wanted.ids)
    conditions = await conditions_of(runtime, replace(wanted, ids=list(ids)), "filter")
    async with runtime.database.read() as tx:
        rows = await store.select(tx, conditions)
    return {event.id: event for event in await describe(runtime, list(map(Event.of, rows)))}
