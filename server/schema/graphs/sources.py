"""Graphs as the input of a drawing, and those that were imported."""

from datetime import datetime

import strawberry
from strawberry import ID, Maybe
from strawberry.scalars import JSON

from server.records.graphs import GraphNode
from server.schema.core.paging import Connection
from server.schema.core.selection import Selection, to_selection
from server.schema.graphs.generated import GeneratedGraph
from server.services.graphs import sources as service
from server.services.graphs.generated import Generated
from server.services.graphs.sources import GraphLevel

strawberry.enum(GraphLevel)


@strawberry.input
class NodeInput:
    """A node, with a position in your own units or a place on the Earth if it has one."""

    id: ID
    """Unique within the graph."""
    label: str | None = None
    """A name to show."""
    x: float | None = None
    """Grows to the right."""
    y: float | None = None
    """Grows downwards."""
    latitude: float | None = None
    """Degrees north, from -90 to 90."""
    longitude: float | None = None
    """Degrees east, from -180 to 360."""
    uncertainty: float | None = None
    """The radius within which the node lies: in kilometres for a place, else in your units."""
    attributes: JSON | None = None
    """An object of text, numbers and booleans, such as `{type: "router"}`. Layouts return it."""


@strawberry.input
class GraphInput:
    """An undirected graph. Self-loops and repeated edges are dropped and counted."""

    nodes: list[NodeInput] = strawberry.field(default_factory=list)
    """All nodes. When it is empty, the nodes are those that the edges name."""
    edges: list[list[ID]]
    """Pairs of node ids."""


@strawberry.input
class MeasuredGraph:
    """The graph that stored traceroutes form, with the known places of probes and routers."""

    selection: Selection | None = None
    """The traceroutes; all of them when absent."""
    level: GraphLevel = GraphLevel.AS
    """What the nodes are."""
    max_nodes: int | None = None
    """Keep only the links that most probe-target pairs take, up to this many nodes."""


@strawberry.input(one_of=True)
class GraphSource:
    """Where a graph comes from."""

    inline: Maybe[GraphInput]
    """Given in the request."""
    stored: Maybe[ID]
    """The name of an imported graph."""
    measured: Maybe[MeasuredGraph]
    """Formed by stored traceroutes."""
    generated: Maybe[GeneratedGraph]
    """Drawn at random from a model."""


@strawberry.type
class GraphEdge:
    """An undirected edge."""

    source: ID
    """One end."""
    target: ID
    """The other end."""


@strawberry.type
class StoredGraph:
    """An imported graph."""

    name: ID
    """What `GraphSource.stored` calls it."""
    imported_at: datetime
    """When it last changed."""
    node_count: int
    """Its nodes."""
    edge_count: int
    """Its edges, without those that were dropped."""
    placed_count: int
    """Nodes with a position or a place."""
    self_loops: int
    """Edges from a node to itself, which were dropped."""
    repeated_edges: int
    """Edges that the file gave again, in either direction, which were dropped."""


@strawberry.type
class StoredGraphConnection(Connection):
    """A page of imported graphs."""

    nodes: list[StoredGraph]
    """In order of name."""


def to_source(source: GraphSource) -> service.Source:
    if source.stored:
        return service.NamedGraph(source.stored.value)
    if source.generated:
        return Generated(**vars(source.generated.value))
    if source.measured:
        measured = source.measured.value
        return service.Measured(
            to_selection(measured.selection), measured.level, measured.max_nodes
        )
    assert source.inline
    inline = source.inline.value
    return service.InlineGraph([GraphNode(**vars(node)) for node in inline.nodes], inline.edges)
