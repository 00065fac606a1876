"""Anycast services and their migrations."""

from datetime import datetime
from enum import Enum
from typing import Any

import strawberry
from strawberry import Maybe, Parent

from server.engine.anycast import steps
from server.engine.anycast.steps import LoadMeasure
from server.schema.core.context import ON_REQUEST, Info
from server.schema.core.scalars import ASN
from server.services.addresses.mapping import as_names
from server.services.anycast import migrations

strawberry.enum(migrations.GraphOrigin, name="MigrationGraphOrigin")


@strawberry.enum
class AnycastMeasure(Enum):
    """What the load of an instance is."""

    CLIENTS = "clients"
    """The clients that belong to it at the step."""
    QUERIES = "queries"
    """The queries that it got since the step before."""


@strawberry.input
class AnycastSelection:
    """Steps fall at since + k × stepSeconds, for k from 1, up to and including `until`."""

    service: str
    """The name under which the observations were imported."""
    since: datetime | None = None
    """By default just before the first observation, but at most 288 steps before `until`."""
    until: datetime | None = None
    """By default the first step after the last observation."""
    step_seconds: int = 300
    """The time between steps."""
    focus_asn: ASN | None = None
    """An AS whose part of each load and each flow is wanted."""
    usual_pairs: list[list[str]] | None = None
    """The migration graph. Absent: the stored one, or else one learnt from the history."""
    measure: AnycastMeasure = AnycastMeasure.CLIENTS
    """The load that a map or a streamgraph shows."""


def to_anycast_selection(chosen: AnycastSelection) -> migrations.AnycastSelection:
    fields: dict[str, Any] = vars(chosen) | {"measure": LoadMeasure(chosen.measure.value)}
    return migrations.AnycastSelection(**fields)


@strawberry.type
class InstanceLoad:
    """One instance at one step."""

    instance: str
    """Its name."""
    clients: int
    """The clients whose last request before the step came here, and has not expired."""
    queries: float
    """The queries that came here since the step before."""
    focus_clients: int | None
    """Those of the clients that are in the focus AS. Null without one."""
    focus_queries: float | None
    """Those of the queries that came from the focus AS. Null without one."""
    focus_share: float | None
    """`focusClients` as a share of `clients`. Null without a focus AS."""


@strawberry.type
class AsnMigrants:
    """The part of a flow that is in one AS."""

    asn: ASN | None
    """Null for the clients whose AS is not known."""
    migrants: int
    """How many they are."""

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def as_name(part: Parent[steps.AsnMigrants], info: Info) -> str | None:
        """The name of the AS."""
        return await info.context.load(as_names, part.asn) if part.asn else None


@strawberry.type
class Flow:
    """The clients that belonged to one instance at the step before, and now to another."""

    source: str
    """The instance that they left."""
    target: str
    """The instance that they joined."""
    migrants: int
    """How many they are."""
    net: int
    """This direction's migrants less the other's, and never negative."""
    usual: bool
    """The two instances are a usual pair."""
    by_asn: list[AsnMigrants]
    """The migrants of each AS, the largest first."""
    focus_migrants: int | None
    """Those of the migrants that are in the focus AS. Null without one."""


@strawberry.type
class AnycastStep:
    """The service at one instant, and what happened since the step before."""

    time: datetime
    """The instant. A request at exactly this time belongs to the next step."""
    loads: list[InstanceLoad]
    """One for each instance of the service, by name."""
    flows: list[Flow]
    """Each direction that had migrants."""
    timeouts: float
    """Queries that got no reply."""
    errors: float
    """Queries that were refused, failed, or got a reply without a name."""
    unrecognised: float
    """Queries answered under a name that no pattern maps to a site."""


@strawberry.type
class AnycastMigrations:
    """Loads and flows, step by step."""

    instances: list[str]
    """In the order of each step's `loads`."""
    usual_pairs: list[list[str]]
    """The migration graph by which flows were judged."""
    graph_origin: migrations.GraphOrigin
    """Where that graph came from."""
    steps: list[AnycastStep]
    """In time order."""


@strawberry.type
class AnycastInstance:
    """A site of an anycast service."""

    name: str
    """What the patterns make of its servers' names."""
    servers: list[str]
    """The names that map to it."""
    queries: float
    """All that are stored."""


@strawberry.type
class UnrecognisedName:
    """An answer that no pattern maps to a site. It often comes from a middlebox."""

    name: str
    """In lower case."""
    queries: float
    """All that are stored."""


@strawberry.type
class AnycastService:
    """An anycast service, its settings, and totals of what is stored."""

    name: str
    """The `service` of its imports."""
    first_seen: datetime | None
    """The time of the first observation."""
    last_seen: datetime | None
    """The time of the last observation."""
    instances: list[AnycastInstance]
    """By name."""
    unrecognised_names: list[UnrecognisedName]
    """Commonest first."""
    timeouts: float
    """Queries that got no reply."""
    errors: float
    """Queries that were refused, failed, or got a reply without a name."""
    site_patterns: list[str] | None
    """Its own patterns. Null: defaults are chosen to suit its answers."""
    patterns_in_force: list[str]
    """Its own patterns, or the defaults that were chosen. With none, every name is a site."""
    usual_pairs: list[list[str]] | None
    """The stored migration graph. Null: one is learnt from the history."""
    expiry_seconds: int
    """How long a silent client still belongs to its instance."""
    resolution_seconds: int
    """A captured client's queries within such a span are stored as one observation."""
    ipv4_prefix: int
    """The bits of an IPv4 address that are stored."""
    ipv6_prefix: int
    """The bits of an IPv6 address that are stored."""
    addresses: list[str]
    """Its own addresses and host names, which tie its flows to traceroutes and routing events."""


@strawberry.input
class AnycastServiceChanges:
    """An absent field stays as it is, and null restores its default."""

    site_patterns: Maybe[list[str] | None]
    """Regular expressions. The first to match a whole server name, in any case, gives the site:
    its group `site`, else its first group, else the name. They also apply to stored data."""
    usual_pairs: Maybe[list[list[str]] | None]
    """The migration graph, as pairs of instances."""
    expiry_seconds: Maybe[int | None]
    """How long a silent client still belongs to its instance."""
    resolution_seconds: Maybe[int | None]
    """For later captures: a divisor of 60. Steps on its multiples are exact. By default 1."""
    ipv4_prefix: Maybe[int | None]
    """For later imports: cut IPv4 addresses to this many bits, so that a network is one client."""
    ipv6_prefix: Maybe[int | None]
    """For later imports: cut IPv6 addresses to this many bits."""
    addresses: Maybe[list[str] | None]
    """The service's own addresses and host names. Imports of RIPE Atlas results add to them."""
