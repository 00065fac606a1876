"""Traceroutes, down to each reply, and their targets."""

from datetime import datetime
from typing import cast

import strawberry

from server.schema.core.context import Info
from server.schema.core.paging import Connection
from server.schema.core.scalars import ASN, Long
from server.schema.probes import Probe, load_probes
from server.services.traceroutes.reading import StoredTraceroute, failure_of, hops_of


@strawberry.type
class MplsLabel:
    """One entry of the label stack that a router quoted."""

    label: int
    """The label."""
    ttl: int | None
    """The TTL in the entry."""
    traffic_class: int | None
    """The three bits once called EXP."""


@strawberry.type
class Reply:
    """One answer to one packet."""

    address: str | None
    """The responder."""
    name: str | None
    """The responder's name, if the tool looked it up."""
    rtt: float | None
    """Milliseconds."""
    ttl: int | None
    """What was left of the reply's own TTL."""
    size: int | None
    """Bytes."""
    quoted_ttl: int | None
    """The TTL in the quoted packet, if it was reported."""
    quoted_target: str | None
    """The destination in the quoted packet, if it was not the target."""
    tos: int | None
    """The type of service."""
    mpls: list[MplsLabel]
    """The quoted label stack, from the top."""
    late: bool
    """It came after the tool had moved on, so it may belong to an earlier hop."""
    duplicate: bool
    """Its packet had been answered already."""
    error: str | None
    """An ICMP error as traceroute marks it, without the `!`: N, H, A, P, p, or its code."""
    tcp_flags: str | None
    """The flags of a TCP reply, as letters."""
    mtu: int | None
    """From a packet-too-big message."""


@strawberry.type
class HopSummary:
    """What mtr and its kin report in place of single replies. Times are in milliseconds."""

    sent: int | None
    """Packets sent."""
    loss: float | None
    """Per cent lost."""
    last: float | None
    """The latest time."""
    mean: float | None
    """The mean time."""
    worst: float | None
    """The longest time."""
    deviation: float | None
    """The standard deviation of the times."""


@strawberry.type
class Hop:
    """What answered at one TTL."""

    ttl: int
    """The TTL. Atlas's hop 255 shows that the target is reachable, not how far it is."""
    address: str | None
    """The commonest responder, the first on a tie; late and duplicate replies do not vote."""
    name: str | None
    """That responder's name. Some tools report a name and no address."""
    rtt: float | None
    """That responder's lowest time, in milliseconds."""
    asn: ASN | None
    """The AS that announced the address at the time."""
    replies: list[Reply]
    """Every reply, from any responder."""
    lost: int
    """Packets that were reported as unanswered."""
    summary: HopSummary | None
    """Statistics, from tools that report no single replies."""


@strawberry.type
class Traceroute:
    """One run from a probe towards a target."""

    target: str | None
    """Null when the run never learnt an address: a failed name lookup, or a report that names
    none."""
    target_name: str | None
    """The name that was asked for, if it was not an address."""
    time: datetime
    """When it started."""
    reached: bool
    """The target's own address answered."""
    measurement: Long | None
    """The RIPE Atlas measurement."""
    flow: int | None
    """The Paris flow id."""

    @strawberry.field
    @staticmethod
    async def probe(run: strawberry.Parent[StoredTraceroute], info: Info) -> Probe:
        """Where it was run."""
        return (await load_probes(info, [run.probe_id]))[0]

    @strawberry.field
    @staticmethod
    async def hops(run: strawberry.Parent[StoredTraceroute], info: Info) -> list[Hop]:
        """One per TTL, without the silent ones at the end. An answered Atlas hop 255 comes last."""
        return cast(list[Hop], await info.context.load(hops_of, run))

    @strawberry.field
    @staticmethod
    def failure(run: strawberry.Parent[StoredTraceroute]) -> str | None:
        """Why the tool gave up, in its own words."""
        return failure_of(run)


@strawberry.type
class TracerouteConnection(Connection):
    """A page of traceroutes."""

    nodes: list[Traceroute]
    """In time order, then in import order."""


@strawberry.type
class Target:
    """An address towards which traceroutes are stored."""

    address: str
    """In its canonical spelling."""
    names: list[str]
    """The names that resolved to it."""
    probe_count: int
    """How many probes measured it."""
    traceroute_count: Long
    """How many traceroutes to it are stored."""
    first_seen: datetime
    """The time of the first of them."""
    last_seen: datetime
    """The time of the last of them."""


@strawberry.type
class TargetConnection(Connection):
    """A page of targets."""

    nodes: list[Target]
    """In the order of their addresses, as text."""
