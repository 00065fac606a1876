"""Anchored drawings."""

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from server.engine.anchored import Verdict
from server.engine.anchored.instance import ObstacleKind, RegionNorm, Style
from server.schema.core.geometry import PlacedNode
from server.schema.core.scalars import Points
from server.schema.graphs.placed import GeographicDrawing
from server.schema.graphs.projections import MapProjection
from server.schema.graphs.sources import GraphEdge
from server.services.layouts.anchored.drawing import UnplacedNodes

__all__ = ["AnchoredDrawing", "NodeDelta", "RegionNorm", "Style", "UnplacedNodes"]

strawberry.enum(RegionNorm, name="Metric")
strawberry.enum(Style, name="DrawingStyle")
strawberry.enum(Verdict, name="AnchoredVerdict")
strawberry.enum(ObstacleKind)
strawberry.enum(UnplacedNodes)


@strawberry.input
class NodeDelta:
    """How far one vertex may move."""

    id: ID
    """The vertex."""
    delta: float
    """In the units of `delta`. 0 pins the vertex."""


@strawberry.type
class AnchoredVertex(PlacedNode):
    """A vertex, where it is drawn and where it truly is."""

    label: str | None
    """A name to show."""
    type: str | None
    """Its attribute `type`."""
    attributes: JSON
    """An object with whatever else its source says of it."""
    anchor_x: float
    """Of its true place."""
    anchor_y: float
    """Of its true place."""
    delta: float
    """The radius of its region."""
    moved: float
    """Its distance from its anchor, in the metric that was asked for."""
    inferred: bool
    """It had no anchor, and was given one among its neighbours."""
    latitude: float | None
    """Of the place where it is drawn. Null for a graph in your own units."""
    longitude: float | None
    """Of the place where it is drawn. Null for a graph in your own units."""


@strawberry.type
class Obstacle:
    """A part of the graph that has no anchored drawing even on its own."""

    kind: ObstacleKind
    """Why it has none."""
    nodes: list[ID]
    """The vertices at fault."""
    edges: list[GraphEdge]
    """The edges at fault."""


@strawberry.type
class OverlapProperties:
    """Which overlaps are absent. An edge's pipe is the convex hull of its regions, less those."""

    a: bool
    """No two regions overlap."""
    b: bool
    """No region overlaps the pipe of another vertex's edge."""
    c: bool
    """No two pipes overlap, unless their edges share a vertex."""


@strawberry.type
class AnchoredDrawing(GeographicDrawing):
    """With x and y given, positions and `delta` are in your units; with places, in kilometres."""

    summary: str
    """What moving the vertices gained, such as "31 crossings to 11"."""
    verdict: Verdict
    """Whether there is a drawing with no crossing at all."""
    reason: str | None
    """Why the verdict is not FOUND, in a sentence that calls nodes by their labels."""
    obstacle: Obstacle | None
    """The proof behind IMPOSSIBLE."""
    nodes: list[PlacedNode]
    """Where the vertices are drawn. Unless FOUND, this is the least-crossed drawing that was met,
    whose edges need not be horizontal or vertical."""
    vertices: list[AnchoredVertex]
    """The same nodes in the same order, with their anchors and regions."""
    crossings: int | None
    """Pairs of edges that cross. Never more than `trueCrossings`."""
    crossing_points: Points
    """Where they cross; 20,000 of them at most."""
    true_crossings: int
    """Pairs of edges that cross when every vertex is at its anchor."""
    contacts: int
    """Vertices on an edge that is not theirs, and pairs of vertices at one point."""
    smallest_delta: float | None
    """With `minimizeDelta`, the smallest delta that gave a drawing, which is this one."""
    properties: OverlapProperties
    """Which of the properties A, B and C hold."""
    projection: MapProjection | None
    """How places became x and y. Null for a graph in your own units."""
    dropped_nodes: list[ID]
    """Nodes left out for lack of an anchor."""
