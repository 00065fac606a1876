"""Answers to an operator's questions about the routes to one target."""

from datetime import datetime

import strawberry
from strawberry import ID

from server.engine.paths import as_paths
from server.engine.radial import questions
from server.schema.core.scalars import ASN

RttShift = strawberry.enum(questions.RttShift)
BgpVerdict = strawberry.enum(as_paths.BgpVerdict)


@strawberry.type
class RouteReachability:
    """Who reaches the target at an instant, and how far it is."""

    probe_count: int
    """The probes that have a route then."""
    reached: list[ID]
    """Those to which the target answered."""
    unreached: list[ID]
    """The others."""
    median_hop_count: float | None
    """Over the probes that reach it."""
    median_rtt: float | None
    """Milliseconds, over the probes that reach it."""


@strawberry.type
class PointOfFailure:
    """A node on which several probes rely."""

    node: ID
    """A router, or a whole AS if that is collapsed."""
    probes: list[ID]
    """The probes that pass it at the instant."""
    share: float
    """Their share of all that have a route, from 0 to 1."""
    dependent_probes: list[ID]
    """Those of them that were never seen to take a way round it."""


@strawberry.type
class LoadBalancer:
    """A router whose next hop keeps changing for one probe, or differs within one traceroute."""

    router: ID
    """Its node's id when its cluster is expanded."""
    node: ID
    """The node that shows it in this expansion."""
    next_hops: list[str]
    """The addresses between which it chooses."""
    probes: list[ID]
    """The probes that saw it choose."""


@strawberry.type
class AsCycle:
    """ASes that all lead to each other, in the routes of the time range taken together."""

    asns: list[ASN]
    """In rising order."""
    looping_probes: list[ID]
    """The probes that leave one of them and enter it again within a single traceroute."""


@strawberry.type
class NodeDeparture:
    """A node that many probes left together."""

    node: ID
    """A router, a collapsed AS, or the target when they ceased to reach it."""
    start: datetime
    """The first traceroute without it."""
    end: datetime
    """When the last of the probes was first seen without it."""
    probes: list[ID]
    """The probes that left."""


@strawberry.type
class RouteSummary:
    """One route, whatever is expanded."""

    probe: ID
    """The probe."""
    time: datetime
    """When it was measured."""
    reached: bool
    """The target answered."""
    hop_count: int
    """The distance to its last hop that answered."""
    rtt: float | None
    """Milliseconds to that hop."""
    as_path: list[ASN]
    """The ASes that it passes, from the probe's on."""
    hops: list[ID]
    """Its nodes after the probe, as in the fully expanded drawing."""


@strawberry.type
class RouteComparison:
    """One probe's route at two instants."""

    first: RouteSummary
    """The route before."""
    second: RouteSummary
    """The route after."""
    hops_removed: list[ID]
    """Only in the first."""
    hops_added: list[ID]
    """Only in the second."""
    asns_removed: list[ASN]
    """Only in the first."""
    asns_added: list[ASN]
    """Only in the second."""
    hop_count_change: int
    """Positive if it grew longer."""
    rtt_change: float | None
    """Milliseconds; positive if it grew slower."""
    rtt_shift: questions.RttShift
    """Whether that change is worth noting."""


@strawberry.type
class ProbeComparison:
    """Two probes' routes at one instant."""

    first: RouteSummary
    """That of `probe`."""
    second: RouteSummary
    """That of `other`."""
    alike: bool
    """They meet before the target, and take the same routers from there on."""
    meet_at: ID | None
    """The first router that both pass."""
    part_at: ID | None
    """The router after which they differ again."""
    common_asns: list[ASN]
    """The ASes that both pass."""
    rtt_shift: questions.RttShift
    """Whether their RTTs differ enough to note."""


@strawberry.type
class BgpCheck:
    """Whether one probe's packets go the way that BGP announced."""

    probe: ID
    """The probe."""
    verdict: as_paths.BgpVerdict
    """The outcome."""
    measured: list[ASN]
    """The ASes that its traceroute passed."""
    announced: list[ASN]
    """The announced path that it follows furthest, from the first of its ASes that has one."""
    parts_at: ASN | None
    """If they differ: the last AS on which they agree."""
    announced_next: ASN | None
    """Where the announced path goes from there; null if it ends there."""
    measured_next: ASN | None
    """Where the packets went instead."""
