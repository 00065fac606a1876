"""The parts of a radial drawing."""

from datetime import datetime

import strawberry
from strawberry import ID, Parent

from server.engine.radial import drawing, graph, scene
from server.schema.core.scalars import ASN, Points
from server.services.layouts.radial import answers

RadialNodeKind = strawberry.enum(graph.NodeKind, name="RadialNodeKind")
RadialProjection = strawberry.enum(drawing.Projection, name="RadialProjection")


@strawberry.type
class RadialNode:
    """A disc in the drawing. A collapsed cluster is one node of kind CLUSTER, with its id."""

    id: ID
    """The same in every window and expansion."""
    kind: graph.NodeKind
    """What it stands for."""
    label: str
    """A probe's id, a hop's address or name, a cluster's id, or `*`."""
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


@strawberry.type
class RadialCluster:
    """An AS, drawn as a sector of a ring. No two overlap."""

    id: ID
    """`AS` and the number, as in AS3333."""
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
    source: ID
    """The node that the packets left."""
    target: ID
    """The node that they came to."""
    weight: int
    """The traceroutes that took it."""
    reversed: bool
    """It leads away from the target, because it is part of a cycle."""
    points: Points
    """From the centre of the source to the centre of the target."""

    @strawberry.field
    @staticmethod
    def added_rtt(edge: Parent[scene.Edge], at: datetime) -> float | None:
        """The median rise in RTT along it, in milliseconds, over the routes that take it.

        It can be negative, as routers answer with different delays and by different ways back.
        `addedRtts` of the layout gives the same for all edges, faster.

        Args:
            at: The instant.
        """
        return answers.added_rtt(edge, at)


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
    """How tangled a drawing is."""

    crossings: int
    """Points where edges that share no end node cross, as the returned polylines are drawn."""
    weighted_crossings: float
    """The same, each counted as the product of its two edges' weights."""
    reversed_edges: int
    """Edges that lead away from the target."""
