"""The parts of a radial drawing."""

from datetime import datetime
from typing import cast

import strawberry
from strawberry import ID, Parent

from server.engine.radial import drawing, graph, scene
from server.schema.core.context import ON_REQUEST, Info
from server.schema.core.scalars import ASN, Points
from server.services.layouts.radial import answers, layout, places

RadialNodeKind = strawberry.enum(graph.NodeKind, name="RadialNodeKind")
RadialProjection = strawberry.enum(drawing.Projection, name="RadialProjection")
ProbeGrouping = strawberry.enum(layout.ProbeGrouping)


@strawberry.type
class RadialPlace:
    """Where a node is in the world."""

    country: str | None
    """The ISO 3166 code."""
    city: str | None
    """Known only for routers."""
    latitude: float | None
    """Degrees north."""
    longitude: float | None
    """Degrees east."""


@strawberry.type
class RadialNode:
    """A disc in the drawing. A collapsed cluster is one node of kind CLUSTER, with its id."""

    id: ID
    """The same in every window and expansion."""
    key: ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    kind: graph.NodeKind
    """What it stands for."""
    label: str
    """A probe's id, a hop's address or name, a cluster's id, `*`, or what a group holds."""
    name: str | None
    """The name of its exchange or its AS, if such names have been imported."""
    address: str | None
    """A router's address, or its name if it had none. The target's, if it has only one."""
    cluster: ID | None
    """The cluster in which it lies. The target lies in none."""
    asn: ASN | None
    """Its AS, or the AS on both sides of it."""
    ixp: str | None
    """The Internet exchange on whose LAN it is."""
    layer: int
    """Its ring, counted from 0 at the target."""
    x: float
    """Grows to the right."""
    y: float
    """Grows downwards."""
    radius: float
    """No two discs overlap."""
    probe_count: int
    """The probes whose routes pass it at some time."""
    probes: list[ID]
    """The probes whose routes start here. Each probe is in exactly one node."""
    probe_asns: list[ASN]
    """The ASes of those probes, first the one with the most."""

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def place(node: Parent[scene.Node], info: Info) -> RadialPlace | None:
        """A router's imported location, or what a node's probes have in common. An AS has none."""
        if node.kind is graph.NodeKind.CLUSTER:
            return None
        whereabouts = node.address, tuple(node.probes)
        return cast(RadialPlace | None, await info.context.load(places.find_places, whereabouts))


@strawberry.type
class RadialCluster:
    """An AS, drawn as a sector of a ring. No two overlap."""

    id: ID
    """`AS` and the number, as in AS3333."""
    key: ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    asn: ASN | None
    """Its number."""
    name: str | None
    """Its name, if AS names have been imported."""
    expanded: bool
    """Its vertices are drawn."""
    vertex_count: int
    """The nodes that it holds when it is expanded."""
    probes: list[ID]
    """The probes that it hosts."""
    inner_radius: float
    """Its side towards the target."""
    outer_radius: float
    """Its side away from the target."""
    start_angle: float
    """Radians, clockwise from twelve o'clock. In LEFT_TO_RIGHT, angles give only the order."""
    end_angle: float
    """Greater than `startAngle`, and at most 2π."""
    outline: Points
    """A closed polygon: the sector, or a rectangle in LEFT_TO_RIGHT."""


@strawberry.type
class RadialEdge:
    """Two nodes that follow each other in a route, directed as the packets went."""

    id: ID
    """The ids of its source and its target, joined by `>`."""
    key: ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    source: ID
    """The node that the packets left."""
    target: ID
    """The node that they came to."""
    weight: int
    """The traceroutes that took it."""
    reversed: bool
    """It leads away from the target, as part of a cycle or as a rare side way of an overview."""
    points: Points
    """From the centre of the source to the centre of the target."""
    probe_count: int
    """The probes that take it at some time."""
    usual_probe_count: int
    """Those that take it on their usual way, which is the one that each takes most often."""
    hidden_hops: int
    """The most hops that this edge stands for, beyond its ends. Only an overview hides any."""
    width: float
    """A stroke width that follows `probeCount`."""

    @strawberry.field
    @staticmethod
    def added_rtt(edge: Parent[scene.Edge], at: datetime | None = None) -> float | None:
        """The median rise in RTT along it, in milliseconds, over the routes that take it.

        It can be negative, as routers answer with different delays and by different ways back.
        `addedRtts` of the layout gives the same for all edges, faster.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return answers.measures_of(edge, at)[0]

    @strawberry.field
    @staticmethod
    def added_loss(edge: Parent[scene.Edge], at: datetime | None = None) -> float | None:
        """The share of packets, from 0 to 1, that is lost from there on to the end of its routes.

        A router that answers rarely and forwards well adds none. `addedLosses` of the layout gives
        the same for all edges, faster.

        Args:
            at: The instant. Absent: `lastSeen`.
        """
        return answers.measures_of(edge, at)[1]


@strawberry.type
class RadialFlow:
    """Probes that take the same nodes at an instant."""

    nodes: list[ID]
    """From the probes' node to the target, or to the last node that they came to."""
    reached: bool
    """The target answered."""
    usual: bool
    """These are the nodes that each of the probes takes most often."""
    probes: list[ID]
    """Whose routes they are."""


@strawberry.type
class RadialRoute:
    """One probe's way at an instant, as a metro line."""

    probe: ID
    """The probe."""
    nodes: list[ID]
    """From the probe's node to the target, or to the last hop that answered."""
    reached: bool
    """The target answered."""
    static: bool
    """The probe has these nodes throughout the time range."""
    tree: int | None
    """If it is static, the index of its tree, whose routes share one track."""
    color: int
    """From 0 to 11. It depends only on the probe's id."""
    stale: bool
    """It has disappeared: the probe has not reported for three of its usual intervals."""
    time: datetime
    """When it was measured."""
    address: str
    """The address to which it was measured."""
    hop_count: int
    """The distance to its last hop that answered, silent hops included."""
    rtt: float | None
    """Milliseconds to that hop."""
    loss: float | None
    """The share of packets that it left unanswered; 1 if the probe lost its target."""
    as_path: list[ASN]
    """The ASes that it passes, from the probe's on."""
    points: Points
    """Through the centre of each node, and on a track of its own along each edge."""


@strawberry.type
class RadialTree:
    """Static routes that end in one node, and never part once they have met."""

    index: int
    """Its place in the list."""
    color: int
    """The colour of its first probe."""
    probes: list[ID]
    """Whose routes they are."""
    edges: list[ID]
    """The edges that they take."""


@strawberry.type
class RadialQuality:
    """How well a drawing reads, measured from its coordinates."""

    crossings: int
    """Points where edges that share no end node cross, as the returned polylines are drawn."""
    weighted_crossings: float
    """The same, each counted as the product of its two edges' weights."""
    reversed_edges: int
    """Edges that lead away from the target."""
    spacing: float
    """The median distance from a node to its nearest, in pixels, when fitted to 1200 × 800."""
    ink: float
    """The mean length of an edge, divided by that median distance."""
    median_detour: float
    """Of a route's drawn length, divided by the straight distance between its two ends."""
    high_detour: float
    """The 95th percentile of the same. Each way of each probe counts once."""
