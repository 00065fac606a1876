"""Anycast services, migrations, unusual flows and maps."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import datetime
from typing import cast

from strawberry import ID

from server.schema.anycast.maps import CountryMap, CountryUpdate, OctopusMap, OctopusUpdate
from server.schema.anycast.services import (
    AnycastMigrations,
    AnycastSelection,
    AnycastService,
    AnycastServiceChanges,
    to_anycast_selection,
)
from server.schema.anycast.unusual import (
    MigrantConnection,
    UnusualFlowChange,
    UnusualFlowConnection,
)
from server.schema.core.context import Info
from server.schema.core.roots import given, layout, mutation, query, subscription
from server.schema.core.scalars import ASN, Long
from server.services.anycast import catalogue, editing, migrants, migrations, unusual
from server.services.anycast.live import follow_map
from server.services.anycast.maps import MapKind, anycast_map


@query("GET /anycast/services")
async def anycast_services(info: Info) -> list[AnycastService]:
    """The anycast services, by name."""
    return cast(list[AnycastService], await catalogue.list_services(info.context.runtime))


@query("GET /anycast/services/{name:path}")
async def anycast_service(info: Info, name: str) -> AnycastService | None:
    """One anycast service.

    Args:
        name: Its name.
    """
    return cast(AnycastService | None, await catalogue.find_service(info.context.runtime, name))


@layout("anycast-migrations")
async def anycast_migrations(info: Info, selection: AnycastSelection) -> AnycastMigrations:
    """The load of each instance and the clients that moved, step by step.

    Args:
        selection: The service and its steps.
    """
    found = await migrations.anycast_migrations(
        info.context.runtime, to_anycast_selection(selection)
    )
    return cast(AnycastMigrations, found)


@layout("octopus")
async def octopus_map(
    info: Info, selection: AnycastSelection, width: float = 1600, height: float = 900
) -> OctopusMap:
    """An animated map with a circle for each instance.

    Args:
        selection: The service and its steps.
        width: Of the viewport.
        height: Of the viewport.
    """
    chosen, runtime = to_anycast_selection(selection), info.context.runtime
    return cast(OctopusMap, await anycast_map(runtime, MapKind.OCTOPUS, chosen, width, height))


@layout("country")
async def country_map(
    info: Info, selection: AnycastSelection, width: float = 1600, height: float = 900
) -> CountryMap:
    """An animated map with a country for each instance.

    Args:
        selection: The service and its steps.
        width: Of the viewport.
        height: Of the viewport.
    """
    chosen, runtime = to_anycast_selection(selection), info.context.runtime
    return cast(CountryMap, await anycast_map(runtime, MapKind.COUNTRY, chosen, width, height))


@query("GET /anycast/unusual-flows")
async def unusual_flows(
    info: Info,
    service: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    min_migrants: int = 1,
    first: int = 100,
    after: str | None = None,
    event: ID | None = None,
) -> UnusualFlowConnection:
    """Stored unusual flows, kept up to date as observations arrive.

    Args:
        service: Only this service's.
        since: Only those of steps at or after this time.
        until: Only those of steps before this time.
        min_migrants: Only those with at least this many migrants.
        event: Only those that have this routing event among their `events`.
    """
    wanted = unusual.FlowFilter(service, since, until, min_migrants)
    page = await unusual.list_flows(info.context.runtime, wanted, first, after, event)
    return cast(UnusualFlowConnection, page)


@query("GET /anycast/migrants", heavy=True)
async def anycast_migrants(
    info: Info,
    service: str,
    time: datetime,
    source: str,
    target: str,
    step_seconds: int = 300,
    asn: ASN | None = None,
    first: int = 100,
    after: str | None = None,
) -> MigrantConnection:
    """The clients of one flow, usual or not.

    Args:
        service: The service's name.
        time: The end of the step.
        source: The instance that they left.
        target: The instance that they joined.
        step_seconds: The length of the step.
        asn: Only those in this AS.
    """
    flow = migrants.FlowAt(service, time, step_seconds, source, target)
    page = await migrants.list_migrants(info.context.runtime, flow, asn, first, after)
    return cast(MigrantConnection, page)


@subscription()
async def unusual_flow_changes(
    info: Info, service: str | None = None, after: str | None = None
) -> AsyncGenerator[UnusualFlowChange, None]:
    """Each change to the stored unusual flows.

    Args:
        service: Only this service's.
        after: The cursor of the last change seen, or 0 for all. By default, from now.
    """
    async with aclosing(
        await unusual.flow_changes(info.context.runtime, service, after)
    ) as changes:
        async for change in changes:
            yield cast(UnusualFlowChange, change)


@subscription(heavy=True)
async def octopus_frames(
    info: Info, selection: AnycastSelection, width: float = 1600, height: float = 900
) -> AsyncGenerator[OctopusUpdate, None]:
    """The latest frame of an octopus map, then each that is new or corrected.

    Args:
        selection: With no `until`. With `since`, the map continues that of the same query.
        width: Of the viewport.
        height: Of the viewport.
    """
    chosen, runtime = to_anycast_selection(selection), info.context.runtime
    async with aclosing(follow_map(runtime, MapKind.OCTOPUS, chosen, width, height)) as updates:
        async for update in updates:
            yield cast(OctopusUpdate, update)


@subscription(heavy=True)
async def country_frames(
    info: Info, selection: AnycastSelection, width: float = 1600, height: float = 900
) -> AsyncGenerator[CountryUpdate, None]:
    """The latest frame of a country map, then each that is new or corrected.

    Args:
        selection: With no `until`. With `since`, the map continues that of the same query.
        width: Of the viewport.
        height: Of the viewport.
    """
    chosen, runtime = to_anycast_selection(selection), info.context.runtime
    async with aclosing(follow_map(runtime, MapKind.COUNTRY, chosen, width, height)) as updates:
        async for update in updates:
            yield cast(CountryUpdate, update)


@mutation("PATCH /anycast/services/{name:path}")
async def configure_anycast_service(
    info: Info, name: str, input: AnycastServiceChanges
) -> AnycastService:
    """Change a service's settings or migration graph, making the service if it is new.

    Args:
        name: Its name.
        input: The fields to change.
    """
    service = await editing.configure_service(info.context.runtime, name, given(input))
    return cast(AnycastService, service)


@mutation("POST /anycast/learn")
async def learn_migration_graph(
    info: Info, name: str, until: datetime | None = None
) -> AnycastService:
    """Learn a service's usual pairs from its history and store them, in place of any stored ones.

    Args:
        name: The service's name.
        until: The end of the history. By default its last observation.
    """
    return cast(AnycastService, await editing.learn_graph(info.context.runtime, name, until))


@mutation("DELETE /anycast/observations")
async def delete_anycast_observations(info: Info, name: str, until: datetime) -> Long:
    """Delete a service's old observations, and say how many there were. Its flows stay.

    Args:
        name: The service's name.
        until: The whole hours before this time are deleted.
    """
    return Long(await editing.delete_observations(info.context.runtime, name, until))


@mutation("DELETE /anycast/services/{name:path}", status=204)
async def delete_anycast_service(info: Info, name: str) -> bool:
    """Delete a service and all its data. The answer is always true; an unknown one is an error.

    Args:
        name: Its name.
    """
    await editing.delete_service(info.context.runtime, name)
    return True
