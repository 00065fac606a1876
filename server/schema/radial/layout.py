"""The radial layout."""

from datetime import datetime
from typing import cast

import strawberry
from strawberry import ID, Parent

from server.engine.radial.drawing import Projection
from server.schema.core.context import ON_REQUEST, Info
from server.schema.core.geometry import Bounds
from server.schema.core.scalars import Floats
from server.schema.radial.answers import (
    AsCycle,
    BgpCheck,
    LoadBalancer,
    NodeDeparture,
    PointOfFailure,
    ProbeComparison,
    RouteComparison,
    RouteReachability,
)
from server.schema.radial.focus import RadialFocus
from server.schema.radial.parts import (
    RadialCluster,
    RadialEdge,
    RadialFlow,
    RadialNode,
    RadialQuality,
    RadialRoute,
    RadialTree,
)
from server.schema.radial.time import (
    RouteChange,
    RouteChangeConnection,
    RouteHistogram,
    RoutePeak,
    RouteSeries,
)
from server.services.layouts.radial import answers
from server.services.layouts.radial.layout import Layout

Self = Parent[Layout]


@strawberry.type
class RadialLayout:
    """Centred on the target at (0, 0). Nodes and clusters hold for the whole time range."""

    target: str
    """The target's address or name, as it is stored."""
    projection: Projection
    """How it is laid on the plane."""
    since: datetime
    """The start of the time axis: the selection's, or else the first traceroute."""
    until: datetime
    """The end of the time axis: the selection's, or else just after the last traceroute."""
    first_seen: datetime
    """The time of the first traceroute."""
    last_seen: datetime
    """The time of the last traceroute."""
    probes: list[ID]
    """The probes that have a traceroute in the selection."""
    bounds: Bounds
    """A box around all marks, with a margin."""
    nodes: list[RadialNode]
    """The target comes first."""
    clusters: list[RadialCluster]
    """Expanded and collapsed ones, by AS number."""
    edges: list[RadialEdge]
    """Every edge that a route takes at some time."""
    crossings: int
    """Between edges that share no end node, as the returned polylines are drawn."""
    quality: RadialQuality
    """How well it reads."""
    focus: RadialFocus | None
    """The old and the new way, if `focusEvent` was given."""

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def handle(layout: Self) -> str:
        """Pass it as `previous` for the next window, and what remains keeps its order."""
        return await answers.handle(layout)

    @strawberry.field
    @staticmethod
    async def routes(layout: Self, at: datetime | None = None) -> list[RadialRoute]:
        """Each probe's latest route at or before that instant.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return cast(list[RadialRoute], await answers.routes(layout, at))

    @strawberry.field
    @staticmethod
    async def flows(layout: Self, at: datetime | None = None) -> list[RadialFlow]:
        """The routes that have not disappeared, with equal ones together. The largest comes first.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return cast(list[RadialFlow], await answers.flows(layout, at))

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def peak(layout: Self) -> RoutePeak | None:
        """When the most probes were off their usual ways. Null if no drawn route ever changes."""
        return cast(RoutePeak | None, await answers.peak(layout))

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def trees(layout: Self) -> list[RadialTree]:
        """The routes that never change in this expansion, in groups."""
        return cast(list[RadialTree], await answers.trees(layout))

    @strawberry.field
    @staticmethod
    async def added_rtts(layout: Self, at: datetime | None = None) -> Floats:
        """The `addedRtt` of each of `edges`, in their order; null where no route has both times.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return cast(Floats, await answers.added_rtts(layout, at))

    @strawberry.field
    @staticmethod
    async def added_losses(layout: Self, at: datetime | None = None) -> Floats:
        """The `addedLoss` of each of `edges`, in their order; null where no route takes it.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return cast(Floats, await answers.added_losses(layout, at))

    @strawberry.field
    @staticmethod
    async def changes(
        layout: Self,
        info: Info,
        since: datetime | None = None,
        until: datetime | None = None,
        probes: list[ID] | None = None,
        first: int = 100,
        after: str | None = None,
    ) -> RouteChangeConnection:
        """Every change of a drawn route. Replaying them gives the routes at any instant.

        Args:
            since: Only from this time on.
            until: Only before this time.
            probes: Only those of these probes.
        """
        runtime = info.context.runtime
        page = await answers.list_changes(runtime, layout, since, until, probes, first, after)
        return cast(RouteChangeConnection, page)

    @strawberry.field
    @staticmethod
    async def transition(layout: Self, start: datetime, end: datetime) -> list[RouteChange]:
        """The net changes when a cursor jumps from one instant to another: one a probe at most.

        Args:
            start: Where the cursor is.
            end: Where it goes, which may be earlier.
        """
        return cast(list[RouteChange], await answers.transition(layout, start, end))

    @strawberry.field
    @staticmethod
    async def next_change(layout: Self, at: datetime) -> datetime | None:
        """The time of the first change after an instant.

        Args:
            at: The instant.
        """
        return await answers.step(layout, at, backwards=False)

    @strawberry.field
    @staticmethod
    async def previous_change(layout: Self, at: datetime) -> datetime | None:
        """The time of the last change before an instant.

        Args:
            at: The instant.
        """
        return await answers.step(layout, at, backwards=True)

    @strawberry.field
    @staticmethod
    async def histogram(layout: Self, bins: int = 120) -> RouteHistogram:
        """When routes changed.

        Args:
            bins: From 1 to 10,000.
        """
        return cast(RouteHistogram, await answers.histogram(layout, bins))

    @strawberry.field
    @staticmethod
    async def series(layout: Self, probes: list[ID] | None = None) -> list[RouteSeries]:
        """Each probe's RTT, loss and hop count over time.

        Args:
            probes: Only these, in this order.
        """
        return cast(list[RouteSeries], await answers.series(layout, probes))

    @strawberry.field
    @staticmethod
    async def probes_through(layout: Self, node: ID, at: datetime | None = None) -> list[ID]:
        """The probes whose routes pass a node.

        Args:
            node: The id of a node or a cluster, in this or any other expansion, or of a group.
            at: The instant. Absent: at any time.
        """
        return cast(list[ID], await answers.probes_through(layout, node, at))

    @strawberry.field
    @staticmethod
    async def reachability(layout: Self, at: datetime | None = None) -> RouteReachability:
        """Who reaches the target, and how far it is.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return cast(RouteReachability, await answers.reachability(layout, at))

    @strawberry.field
    @staticmethod
    async def single_points_of_failure(
        layout: Self, info: Info, at: datetime | None = None, first: int = 10
    ) -> list[PointOfFailure]:
        """Nodes that several routes pass, ranked by the probes that have no known way round.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        points = await answers.points_of_failure(info.context.runtime, layout, at, first)
        return cast(list[PointOfFailure], points)

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def load_balancers(layout: Self) -> list[LoadBalancer]:
        """Routers that spread a probe's packets, first those that most probes saw do so."""
        return cast(list[LoadBalancer], await answers.balancers(layout))

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def as_cycles(layout: Self) -> list[AsCycle]:
        """Cycles between ASes, the largest first."""
        return cast(list[AsCycle], await answers.as_cycles(layout))

    @strawberry.field
    @staticmethod
    async def departures(
        layout: Self,
        info: Info,
        min_probes: int = 3,
        window_seconds: float | None = None,
        first: int = 20,
    ) -> list[NodeDeparture]:
        """Nodes that many probes left together, the largest group first.

        A probe that leaves a node again and again, as under load balancing, does not count.

        Args:
            min_probes: At least this many.
            window_seconds: Within this time. Absent: 1.5 times the usual interval of a probe.
        """
        runtime = info.context.runtime
        found = await answers.departures(runtime, layout, min_probes, window_seconds, first)
        return cast(list[NodeDeparture], found)

    @strawberry.field
    @staticmethod
    async def compare_probes(
        layout: Self, probe: ID, other: ID, at: datetime | None = None
    ) -> ProbeComparison:
        """Whether two probes are treated alike.

        Args:
            probe: One probe.
            other: The other.
            at: The instant. Absent: `lastSeen`.
        """
        return cast(ProbeComparison, await answers.compare_probes(layout, probe, other, at))

    @strawberry.field
    @staticmethod
    async def compare_routes(
        layout: Self, probe: ID, before: datetime, after: datetime
    ) -> RouteComparison:
        """What changed for one probe between two instants.

        Args:
            probe: The probe.
            before: The first instant.
            after: The second instant.
        """
        return cast(RouteComparison, await answers.compare_routes(layout, probe, before, after))

    @strawberry.field
    @staticmethod
    async def bgp_consistency(
        layout: Self, info: Info, at: datetime | None = None
    ) -> list[BgpCheck]:
        """For each probe, whether its AS path agrees with the imported `bgp-paths`.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return cast(list[BgpCheck], await answers.bgp_consistency(info.context.runtime, layout, at))
