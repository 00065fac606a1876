"""The Retina layout."""

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from server.engine.retina import RetinaEmbedder
from server.schema.core.context import ON_REQUEST
from server.schema.core.scalars import Floats, Points
from server.schema.graphs.placed import GeographicDrawing
from server.schema.graphs.projections import MapProjection

__all__ = ["AreaInput", "RetinaEmbedder", "RetinaLayout", "RetinaPosition"]

strawberry.enum(RetinaEmbedder)


@strawberry.input
class AreaInput:
    """The part of the map to show. Without a centre, it is centred on the graph."""

    latitude: float | None = None
    """Of the centre, for a graph with places."""
    longitude: float | None = None
    """Of the centre, for a graph with places."""
    x: float | None = None
    """Of the centre, for a graph in your own units."""
    y: float | None = None
    """Of the centre, for a graph in your own units."""
    zoom: float = 1
    """At 1 the whole graph fits; at 2 the map is twice as large."""
    rotation: float = 0
    """How far the map is turned clockwise, in radians."""


@strawberry.input
class RetinaPosition:
    """Where a node was in an earlier layout of the same viewport."""

    id: ID
    """The node."""
    x: float
    """Its `x` then."""
    y: float
    """Its `y` then."""


@strawberry.type
class AreaOfInterest:
    """The part of the map that is shown. It can be sent back as an `AreaInput`."""

    latitude: float | None
    """Of the centre, for a graph with places."""
    longitude: float | None
    """Of the centre, for a graph with places."""
    x: float | None
    """Of the centre, for a graph in your own units."""
    y: float | None
    """Of the centre, for a graph in your own units."""
    zoom: float
    """At 1 the whole graph fits."""
    rotation: float
    """Radians clockwise."""


@strawberry.type
class RetinaNode:
    """A node on the logical layer."""

    id: ID
    """The node."""
    key: ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    label: str | None
    """A name to show."""
    type: str | None
    """Its attribute `type`."""
    attributes: JSON
    """An object with whatever else its source says of it."""
    x: float
    """Grows to the right."""
    y: float
    """Grows downwards."""
    start_x: float
    """Where to animate it from: its previous position, or the point where it enters."""
    start_y: float
    """See `startX`."""
    placed: bool
    """Its place is known."""
    in_sight: bool
    """Its place lies in the area. A placed node that is not in sight is linked to one that is."""
    leader: Points | None
    """From the node to its place on the geographic layer, when that is known and in view."""
    uncertainty: Points | None
    """The outline, on the geographic layer, within which a node in sight is known to lie."""


@strawberry.type
class RetinaLayout(GeographicDrawing):
    """A graph on a logical layer above its map. All in the viewport's units, after perspective."""

    logical_layer: Points
    """The corners of the upper layer, clockwise from the far left."""
    geographic_layer: Points
    """The corners of the lower layer, clockwise from the far left."""
    nodes: list[RetinaNode]
    """Those in sight, those linked to them, and those with no place that belong with them."""
    hidden_nodes: int
    """How many nodes of the graph are not shown, with those that `maxNodes` left out."""
    area: AreaOfInterest
    """What the geographic layer shows."""
    projection: MapProjection | None
    """How places become map coordinates. Null when your own x and y are the map's."""
    matrix: Floats
    """3 × 3, by rows. It takes [x, y, 1] on the map to [wX, wY, w], where X, Y is in the viewport
    on the geographic layer. w is not positive behind the camera."""
    crossings: int
    """On the logical layer, among edges with both ends placed. Estimated past 6,000 edges."""
    true_crossings: int
    """Among the same edges, with every node at its place."""
    crossing_reduction: float
    """The share of `trueCrossings` that is gone: 1 for all, and negative when some were added."""
    edge_homogeneity: float
    """From 0 to 1, where all edges look equally long."""
    node_separation: float
    """The least distance between two nodes over the viewport's diagonal; 1 for fewer than two."""
