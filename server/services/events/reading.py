"""Finds stored events."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta

from server.engine.times import to_microseconds, to_time
from server.records.events import Transition
from server.services.core.cache import digest
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.events.filters import EventFilter, conditions_of, stored_ids
from server.services.events.model import Event, describe
from server.services.probes import probe_asns
from server.store import events as store

_Number = Annotated[int, Meta(ge=0, le=2**56)]


async def list_events(
    runtime: Runtime, wanted: EventFilter, first: int, after: str | None, *, newest_first: bool
) -> Page[Event]:
    check_first(runtime.settings, first)
    cursor = read_cursor(after, tuple[_Number, _Number])
    conditions = await conditions_of(runtime, wanted, "filter")

    async def read_page() -> Page[Event]:
        async with runtime.database.read() as tx:
            rows = await store.select(
                tx,
                conditions,
                after=cursor and (to_time(cursor[0]), cursor[1]),
                limit=first + 1,
                newest_first=newest_first,
            )
        count = counter(runtime, store.count, conditions)
        events = await describe(runtime, list(map(Event.of, rows)))
        return page_of(events, first, lambda it: (to_microseconds(it.start), int(it.id)), count)

    key = "page of events", digest(conditions, cursor, first, newest_first)
    return await runtime.cache.get(key, read_page, await events_version(runtime))


async def load_events(
    runtime: Runtime, wanted: EventFilter, *, limit: str, argument: str = "filter"
) -> list[Event]:
    """All that match, in time order. More than the setting named `limit` are refused."""
    conditions = await conditions_of(runtime, wanted, argument)
    async with runtime.database.read() as tx:
        advice = "narrow it by since, until or minImpact"
        count = await store.count(tx, conditions)
        runtime.settings.check(limit, count, f"{argument}, in events", advice)
        rows = await store.select(tx, conditions)
    return await describe(runtime, list(map(Event.of, rows)))


async def find_events(runtime: Runtime, ids: Sequence[str]) -> dict[str, Event]:
    """Those of `ids` that exist, merged and withdrawn ones included."""
    async with runtime.database.read() as tx:
        rows = await store.select(tx, store.Conditions(ids=stored_ids(ids)))
    return {event.id: event for event in await describe(runtime, list(map(Event.of, rows)))}


async def find_transitions(runtime: Runtime, ids: Sequence[str]) -> dict[str, list[Transition]]:
    async with runtime.database.read() as tx:
        found = await store.transitions_of(tx, stored_ids(ids))
    return {str(event): transitions for event, transitions in found.items()}


async def events_version(runtime: Runtime) -> tuple[int, ...]:
    """A cache key that changes with any stored event, and with what filters look up."""
    return await runtime.versions(store.VERSION, "probes", "addresses")


async def asns_of_probes(
    runtime: Runtime, groups: Sequence[tuple[str, ...]]
) -> dict[tuple[str, ...], list[int]]:
    asns = await probe_asns(runtime)
    return {probes: sorted({asns[it] for it in probes if it in asns}) for probes in groups}
