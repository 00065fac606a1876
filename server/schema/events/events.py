"""Routing events."""

from datetime import datetime
from typing import cast

import strawberry
from strawberry import ID, Parent

from server.records.events import Effect, GroupKind, Kind, Severity, Signal, Status
from server.schema.core.context import ON_REQUEST, Info
from server.schema.core.paging import Connection
from server.schema.core.scalars import ASN
from server.schema.events import filter as event_filter  # noqa: F401 (it names the enums)
from server.schema.events.parts import Cause, EventTransition, RadialArguments, SuspectLink
from server.schema.probes import Probe, load_probes
from server.services.events import model, reading
from server.services.events.live import ChangeKind
from server.services.events.on_request import InferenceMethod

strawberry.enum(InferenceMethod)
strawberry.enum(ChangeKind, name="EventChangeKind")
strawberry.enum(GroupKind, name="AddressGroupKind")


async def _related(event: model.Event, other: str | None, info: Info) -> "Event | None":
    if other is None:
        return None
    if event.found_with is not None:
        return cast(Event, event.found_with[other])
    return cast(Event, await info.context.load(reading.find_events, other))


@strawberry.type
class Event:
    """A change of path, reachability, delay or loss that some pairs saw together."""

    id: ID
    """A stored event keeps it as it grows. Those of `inferEvents` hold within one answer."""
    start: datetime
    """The change happened between `start` and `end`. For a flap, they span its switches."""
    end: datetime
    """See `start`."""
    time: datetime
    """The middle of that interval."""
    kind: Kind
    """Whether something went away or came up."""
    severity: Severity
    """How much it hurt."""
    summary: str
    """One line of English."""
    explanation: str
    """A few sentences for an operator: who, to where, what changed by how much, where, and the
    evidence."""
    signals: list[Signal]
    """What changed."""
    effect: Effect
    """What it meant for traffic."""
    confidence: float
    """From 0 to 1. It is 0.5 at the threshold, and where no evidence was weighed, as by EMPATHY."""
    impact: int
    """The number of probe-target pairs."""
    probe_ids: list[ID]
    """The ids of `probes`."""
    targets: list[str]
    """The addresses towards which paths changed, the most affected first."""
    target_names: list[str]
    """The names that were measured. `targets` keeps the addresses."""
    as_path_before: list[ASN]
    """The ASes on a typical pair's old way. Empty from EMPATHY."""
    as_path_after: list[ASN]
    """Those on its new way."""
    causes: list[Cause]
    """In the order of their scores."""
    suspect_link: SuspectLink | None
    """The link most likely to have failed or come up. Null from EMPATHY."""
    suspect_asn: ASN | None
    """The AS of the likeliest cause that has one."""
    rtt_before: float | None
    """The median of its pairs, in milliseconds. Null if most lost or regained their target."""
    rtt_after: float | None
    """The same on the new paths."""
    rtt_change: float | None
    """The median of each pair's change."""
    loss_before: float | None
    """The share of packets lost, from 0 to 1. Null unless loss or reachability changed."""
    loss_after: float | None
    """The same afterwards."""
    pairs_lost: int
    """How many pairs stopped reaching their target."""
    pairs_regained: int
    """How many began to reach it."""
    status: Status
    """Whether later traceroutes have overtaken it."""
    revision: int
    """It rises with each change that is announced."""
    raised_at: datetime | None
    """When it was first stored."""
    updated_at: datetime | None
    """When its revision last rose."""

    @strawberry.field
    @staticmethod
    async def probes(event: Parent[model.Event], info: Info) -> list[Probe]:
        """The affected probes, in the order of their ids."""
        return await load_probes(info, event.probe_ids)

    @strawberry.field
    @staticmethod
    async def impacted_asns(event: Parent[model.Event], info: Info) -> list[ASN]:
        """The ASes of those probes."""
        asns = await info.context.load(reading.asns_of_probes, tuple(event.probe_ids))
        return cast(list[ASN], asns)

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def transitions(event: Parent[model.Event], info: Info) -> list[EventTransition]:
        """Each pair's path before and after."""
        found = event.found_transitions
        found = found or await info.context.load(reading.find_transitions, event.id)
        return cast(list[EventTransition], found or [])

    @strawberry.field
    @staticmethod
    async def ends(event: Parent[model.Event], info: Info) -> "Event | None":
        """The earlier event that this one took back: for a recovery, its onset."""
        return await _related(event, event.ends_id, info)

    @strawberry.field
    @staticmethod
    async def ended_by(event: Parent[model.Event], info: Info) -> "Event | None":
        """The later event that took it back: for an onset, its recovery."""
        return await _related(event, event.ended_by_id, info)

    @strawberry.field
    @staticmethod
    async def merged_into(event: Parent[model.Event], info: Info) -> "Event | None":
        """The event of which a MERGED one became part."""
        return await _related(event, event.merged_into_id, info)

    @strawberry.field
    @staticmethod
    def radial_layouts(event: Parent[model.Event], info: Info) -> list[RadialArguments]:
        """The arguments that open its radial layout, for each of `targets`."""
        most_probes = info.context.runtime.settings.max_radial_probes
        return cast(list[RadialArguments], event.radial_arguments(most_probes))


@strawberry.type
class EventConnection(Connection):
    """A page of events."""

    nodes: list[Event]
    """In the order of their starts."""


@strawberry.type
class EventChange:
    """News of a stored event."""

    cursor: str
    """Pass it as `after` to go on from here."""
    kind: ChangeKind
    """What happened to the event."""
    time: datetime
    """When that was stored."""
    event: Event
    """The event as it is now, which in a replay may be later than this change."""


@strawberry.type
class AddressGroup:
    """Addresses that the refined method takes as one hop."""

    name: str
    """The operator's name for it."""
    kind: GroupKind
    """Why they are interchangeable."""
    addresses: list[str]
    """The first stands for all among an event's causes."""
