"""What an event tells of its suspects and its paths."""

from datetime import datetime

import strawberry
from strawberry import ID, Parent

from server.engine.times import moment
from server.records import SILENT_HOP, events
from server.schema.core.context import Info
from server.schema.core.scalars import ASN
from server.services.addresses import mapping as addresses
from server.services.events import model


@strawberry.type
class Cause:
    """A hop that may lie at the root of an event."""

    address: str
    """Its address; for a load balancer's lanes or a declared group, one that stands for all."""
    asn: ASN | None
    """Its AS at the time."""
    score: float
    """From 0 to 1: the share of the event's pairs that left it or took it up, times the share of
    its users that moved. EMPATHY does not rank, and gives 1."""
    bystanders: int | None
    """How many pairs went on crossing it. Null from EMPATHY."""

    @strawberry.field
    @staticmethod
    async def as_name(cause: Parent[model.Cause], info: Info) -> str | None:
        """The name of its AS."""
        return await info.context.load(addresses.as_names, cause.asn) if cause.asn else None


@strawberry.type
class SuspectLink:
    """The link by which the pairs reached the first cause. Silent hops may lie between its ends."""

    source: str
    """The end nearer the probes."""
    target: str
    """The end nearer the target."""
    source_asn: ASN | None
    """The AS of `source`."""
    target_asn: ASN | None
    """The AS of `target`."""


@strawberry.type
class EventPath:
    """One traceroute of an event."""

    rtt: float | None
    """Milliseconds to the last hop that answered."""
    reached: bool
    """The target answered."""

    @strawberry.field
    @staticmethod
    def time(sample: Parent[events.Sample]) -> datetime:
        """When it ran."""
        return moment(sample.time)

    @strawberry.field
    @staticmethod
    def hops(sample: Parent[events.Sample]) -> list[str | None]:
        """Each hop's address; null where nothing answered."""
        return [None if hop == SILENT_HOP else hop for hop in sample.path.split()]


@strawberry.type
class EventTransition:
    """What an event did to one probe-target pair."""

    probe: ID
    """The probe's id."""
    target: str
    """The target's address; its name if it never had one."""
    target_name: str | None
    """The name that was measured."""
    before: EventPath
    """Its last traceroute on the old path."""
    after: EventPath
    """Its first on the new one."""


@strawberry.type
class RadialSelection:
    """Can be passed as a `Selection`."""

    probes: list[ID]
    """The event's probes towards this target, up to the limit of a radial layout."""
    since: datetime
    """The first of their traceroutes before the event."""
    until: datetime
    """Just past the last of those that show it."""


@strawberry.type
class RadialArguments:
    """The arguments of `radialLayout` that show an event towards one target."""

    target: str
    """For `target`."""
    selection: RadialSelection
    """For `selection`."""
    expanded: list[ID]
    """For `expanded`: the suspect ASes."""
    before: datetime
    """For `routes(at:)`: an instant at which the probes are on their old paths."""
    after: datetime
    """For `routes(at:)`: the end of the first round that shows the new paths."""
