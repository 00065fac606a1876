"""Routing events, and the declarations that inference uses."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import datetime
from typing import cast

from strawberry import ID

from server import records
from server.records.events import GroupKind
from server.schema.core.context import Info
from server.schema.core.roots import mutation, query, subscription
from server.schema.core.selection import Selection, to_selection
from server.schema.events.events import AddressGroup, Event, EventChange, EventConnection
from server.schema.events.filter import EventFilter, to_filter
from server.services.core.selection import check_range
from server.services.events import groups, live, on_request, reading, recomputing
from server.services.events.on_request import InferenceMethod


@query("GET /events")
async def events(
    info: Info,
    filter: EventFilter | None = None,
    first: int = 100,
    after: str | None = None,
    newest_first: bool = False,
) -> EventConnection:
    """Stored events, kept up to date as traceroutes arrive.

    Args:
        filter: Which ones.
        newest_first: Begin with the latest.
    """
    page = await reading.list_events(
        info.context.runtime, to_filter(filter), first, after, newest_first=newest_first
    )
    return cast(EventConnection, page)


@query("GET /events/{id}")
async def event(info: Info, id: ID) -> Event | None:
    """One stored event, even if it was merged or withdrawn.

    Args:
        id: Its id.
    """
    return cast(Event | None, await info.context.load(reading.find_events, id))


@query("POST /inferences", heavy=True)
async def infer_events(
    info: Info,
    selection: Selection | None = None,
    method: InferenceMethod = InferenceMethod.REFINED,
    min_impact: int | None = None,
    balancer_threshold: float | None = 0.2,
) -> list[Event]:
    """Inference on request; nothing is stored. A null threshold turns load-balancer folding off.

    Args:
        selection: The traceroutes to use. By default, all.
        method: How to infer.
        min_impact: Report events of at least this many probe-target pairs. When absent: 1 for
            REFINED, and 5 for EMPATHY.
        balancer_threshold: EMPATHY folds the next hops of a router that changes them in over this
            share of samples. REFINED learns balancers by other means, unless it is null.
    """
    found = await on_request.infer_events(
        info.context.runtime, to_selection(selection), method, min_impact, balancer_threshold
    )
    return cast(list[Event], found)


@subscription()
async def event_changes(
    info: Info, filter: EventFilter | None = None, after: str | None = None
) -> AsyncGenerator[EventChange, None]:
    """Each change to a stored event, in order.

    Args:
        filter: Only changes to events that match it.
        after: The cursor of the last change seen, or 0 for all. By default, from now.
    """
    changes = await live.event_changes(info.context.runtime, to_filter(filter), after)
    async with aclosing(changes):
        async for change in changes:
            yield cast(EventChange, change)


@mutation("POST /events/recompute", status=202)
async def recompute_events(
    info: Info,
    targets: list[str] | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> int:
    """Queue the inference of stored events afresh. Gives the number of targets queued.

    Args:
        targets: Addresses or names. By default, all.
        since: From this time.
        until: Up to this time.
    """
    check_range(since, until, "since")
    selection = records.Selection(
        None if targets is None else tuple(targets), None, None, since, until
    )
    return await recomputing.queue_inference(info.context.runtime, selection)


@query("GET /address-groups")
async def address_groups(info: Info) -> list[AddressGroup]:
    """The declared load balancers and router aliases, by name."""
    return cast(list[AddressGroup], await groups.list_groups(info.context.runtime))


@mutation("PUT /address-groups/{name:path}")
async def declare_address_group(
    info: Info, name: str, kind: GroupKind, addresses: list[str]
) -> AddressGroup:
    """Declare a load balancer or a router's aliases. Stored events are then inferred afresh.

    Args:
        name: Any name. A group that has it is replaced.
        kind: Why the addresses are interchangeable.
        addresses: Two or more, none of them in another group.
    """
    group = await groups.declare_group(info.context.runtime, name, kind, addresses)
    return cast(AddressGroup, group)


@mutation("DELETE /address-groups/{name:path}", status=204)
async def delete_address_group(info: Info, name: str) -> bool:
    """Take a declaration back. The answer is always true; an unknown name is an error.

    Args:
        name: The group's name.
    """
    await groups.delete_group(info.context.runtime, name)
    return True
