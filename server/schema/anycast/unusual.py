"""Unusual flows: who moved, and the routing behind it."""

from datetime import datetime
from typing import cast

import strawberry
from strawberry import ID, Parent

from server.records import anycast as records
from server.schema.anycast.services import AsnMigrants
from server.schema.core.context import Info
from server.schema.core.paging import Connection
from server.schema.core.scalars import ASN
from server.schema.events.events import Event
from server.services.anycast import migrants, routing, unusual

strawberry.enum(unusual.FlowChangeKind, name="UnusualFlowChangeKind")

_LOOKED_UP = {"cost": 50}
"""A replay of one step, or a few queries. A page of 100 flows can still ask for all of them."""


@strawberry.type
class Migrant:
    """A client that moved. One that a table knew only by a name has neither probe nor address."""

    probe_id: ID | None
    """Its number, if it is a probe."""
    address: str | None
    """As it is stored, which is cut to the service's `ipv4Prefix` or `ipv6Prefix`."""
    asn: ASN | None
    """The AS that its record states, else its probe's, else its address's."""
    time: datetime
    """Of its last request to the new instance before the step."""


@strawberry.type
class MigrantConnection(Connection):
    """A page of the clients of one flow."""

    nodes: list[Migrant]
    """Probes first."""


@strawberry.type
class FlowSelection:
    """Can be passed as a `Selection`."""

    probes: list[ID]
    """The migrants that traced this target, or else all probes that did; up to a layout's limit."""
    since: datetime
    """Half an hour before the step began."""
    until: datetime
    """Half an hour after it ended."""


@strawberry.type
class FlowRoutes:
    """The arguments of `radialLayout` that show the routes to one address around a flow."""

    target: str
    """For `target`."""
    selection: FlowSelection
    """For `selection`."""
    migrant_probes: int
    """How many of the flow's clients are probes that traced this target."""
    before: datetime
    """For `routes(at:)`: the start of the step."""
    after: datetime
    """For `routes(at:)`: when each of the probes has traced the target since it moved."""


@strawberry.type
class UnusualFlow:
    """A stored flow between two instances that are no usual pair."""

    id: strawberry.ID
    """It stays the same when late data changes the counts."""
    service: str
    """The service's name."""
    time: datetime
    """The end of the step."""
    source: str
    """The instance that the clients left."""
    target: str
    """The instance that they joined."""
    migrants: int
    """How many they are."""
    net: int
    """The migrants less those of the other direction, and never negative."""
    source_clients: int
    """The clients that the source had before the step."""

    @strawberry.field(metadata=_LOOKED_UP)
    @staticmethod
    async def by_asn(flow: Parent[records.UnusualFlow], info: Info) -> list[AsnMigrants]:
        """The migrants of each AS, the largest first. Empty once the observations are deleted."""
        return cast(list[AsnMigrants], await migrants.asns_of(info.context.runtime, flow))

    @strawberry.field(metadata=_LOOKED_UP)
    @staticmethod
    async def clients(
        flow: Parent[records.UnusualFlow], info: Info, first: int = 100
    ) -> list[Migrant]:
        """The clients that moved, probes first. `anycastMigrants` pages through all of them.

        Args:
            first: How many at most.
        """
        return cast(list[Migrant], await migrants.migrants_of(info.context.runtime, flow, first))

    @strawberry.field(metadata=_LOOKED_UP)
    @staticmethod
    async def events(flow: Parent[records.UnusualFlow], info: Info) -> list[Event]:
        """The events towards the service's `addresses` within half an hour, the nearest first."""
        return cast(list[Event], await routing.events_behind(info.context.runtime, flow))

    @strawberry.field(metadata=_LOOKED_UP)
    @staticmethod
    async def radial_layouts(flow: Parent[records.UnusualFlow], info: Info) -> list[FlowRoutes]:
        """One for each of the service's `addresses` that was traced then, most migrants first."""
        return cast(list[FlowRoutes], await routing.routes_behind(info.context.runtime, flow))


@strawberry.type
class UnusualFlowConnection(Connection):
    """A page of unusual flows."""

    nodes: list[UnusualFlow]
    """In time order."""


@strawberry.type
class UnusualFlowChange:
    """One entry of the feed of unusual flows."""

    cursor: str
    """Pass it as `after` to resume from here."""
    kind: unusual.FlowChangeKind
    """What happened."""
    flow: UnusualFlow
    """The flow as it was then."""
