"""Unusual flows: listed, and followed live."""

from collections.abc import AsyncGenerator
from dataclasses import dataclass
from datetime import datetime
from enum import Enum

import msgspec

from server.errors import BadInputError
from server.records.anycast import UnusualFlow
from server.services.anycast.catalogue import get_service
from server.services.anycast.routing import flows_of_event
from server.services.core import feed as following
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.core.selection import check_range
from server.store.anycast import flows
from server.store.anycast.flows import FlowFilter

__all__ = [
    "TOPIC",
    "FlowChange",
    "FlowChangeKind",
    "FlowFilter",
    "flow_changes",
    "list_flows",
]


TOPIC = "anycast-flows"


class FlowChangeKind(Enum):
    """What happened to a stored unusual flow."""

    RAISED = "RAISED"
    """It is new."""
    UPDATED = "UPDATED"
    """Later data changed its counts."""
    WITHDRAWN = "WITHDRAWN"
    """Later data or a change of the migration graph undid it, and it was deleted."""


@dataclass(frozen=True)
class FlowChange:
    cursor: str
    kind: FlowChangeKind
    flow: UnusualFlow


async def list_flows(
    runtime: Runtime, wanted: FlowFilter, first: int, after: str | None, event: str | None = None
) -> Page[UnusualFlow]:
    check_first(runtime.settings, first)
    check_range(wanted.since, wanted.until, "since")
    if wanted.service is not None:
        await get_service(runtime, wanted.service, "service")
    if event is not None:
        wanted = await flows_of_event(runtime, wanted, event)
    place = read_cursor(after, tuple[datetime, int])
    if place and not (place[0].tzinfo and 1900 < place[0].year < 2200 and 0 <= place[1] < 2**63):
        raise BadInputError("after: not a cursor of this list; pass a page's endCursor")

    async with runtime.database.read() as tx:
        rows = await flows.find(tx, wanted, place, first + 1)
    count = counter(runtime, flows.count, wanted)
    return page_of(rows, first, lambda flow: (flow.time, flow.id), count)


async def flow_changes(
    runtime: Runtime, service: str | None, after: str | None
) -> AsyncGenerator[FlowChange, None]:
    """Checks its arguments at once, and then gives the changes as they come."""
    start = await following.start_of(runtime, TOPIC, after)
    if service is not None:
        await get_service(runtime, service, "service")

    async def changes() -> AsyncGenerator[FlowChange, None]:
        async for entries in following.follow(runtime, [TOPIC], start):
            for entry in entries:
                flow = msgspec.convert(entry.payload, UnusualFlow)
                if service in (None, flow.service):
                    yield FlowChange(str(entry.id), FlowChangeKind(entry.kind), flow)

    return changes()
