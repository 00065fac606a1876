"""What is known of one pair: how it is doing now, and when its RTT changed."""

from datetime import datetime

import strawberry
from strawberry import Parent

from server.records.events import PathState
from server.schema.core.context import Info
from server.schema.core.paging import Connection
from server.schema.probes import Probe, load_probes
from server.services.events import health

strawberry.enum(PathState)


@strawberry.type
class PathHealth:
    """How a probe's path to one target is doing, beside its own baseline."""

    target: str
    """The name that is measured, or else the address."""
    family: int
    """4 or 6. A name that is measured over both is two pairs."""
    state: PathState
    """The worst that holds."""
    since: datetime
    """When that state began."""
    last_seen: datetime
    """The time of its last traceroute."""
    period: float
    """The usual seconds between two of its traceroutes; 0 after only one."""
    rtt: float | None
    """Milliseconds in its last traceroute, to the target or to the last hop that answered."""
    usual_rtt: float | None
    """Its baseline, before any rise that is still going on."""
    loss: float | None
    """The share of packets lost in about its last five traceroutes, from 0 to 1."""

    @strawberry.field
    @staticmethod
    async def probe(pair: Parent[health.PathHealth], info: Info) -> Probe:
        """The probe."""
        return (await load_probes(info, [pair.probe_id]))[0]


@strawberry.type
class PathHealthConnection(Connection):
    """A page of pairs."""

    nodes: list[PathHealth]
    """In the order of target and probe."""


@strawberry.type
class RttChange:
    """A lasting change in the level or the spread of one pair's RTT, however small."""

    time: datetime
    """The time of the first traceroute after it."""
    before: float | None
    """The median milliseconds since the change before. Null while nothing answered."""
    after: float | None
    """The same up to the next change."""
