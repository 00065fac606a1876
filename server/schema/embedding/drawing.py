"""A drawing of a graph, used as coordinates for routing."""

from typing import cast

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from server.engine.embedding.layout import EmbeddingAlgorithm, EmbeddingSpace
from server.engine.embedding.routers import Router
from server.engine.embedding.trees import RootChoice
from server.schema.core.context import HEAVY, ON_REQUEST, Info
from server.schema.core.geometry import Bounds
from server.schema.core.scalars import Long, Points
from server.schema.embedding.routing import GraphStatistics, GreedyRoute, RoutingReport
from server.services.layouts.embedding import drawing as service

strawberry.enum(EmbeddingAlgorithm)
strawberry.enum(EmbeddingSpace)
strawberry.enum(RootChoice)

_PART = {"cost": HEAVY["cost"] // 10}
"""Low enough that one query can compare the three routers on several embeddings."""


@strawberry.type
class OmittedPart:
    """What of the graph is not in the embedding, which holds only the largest component."""

    node_ids: list[ID]
    """The nodes of the other components."""
    node_count: int
    """Their number."""
    edge_count: int
    """The edges of the other components."""
    component_count: int
    """The other components."""
    self_loops: int
    """Edges from a node to itself, which were dropped."""
    repeated_edges: int
    """Edges that were given again, which were dropped."""


@strawberry.type
class Embedding:
    """Coordinates for the largest component of a graph. All lists of nodes are in one order."""

    algorithm: EmbeddingAlgorithm
    """What made it."""
    space: EmbeddingSpace
    """How routers measure distance in it."""
    node_ids: list[ID]
    """The nodes, in the order of the graph."""
    node_names: list[str | None]
    """The name to show for each, if it has one."""
    node_attributes: list[JSON] = strawberry.field(metadata=ON_REQUEST)
    """For each, an object with whatever else its source says of it, such as its `type`."""
    bounds: Bounds
    """Around the first two coordinates of the points, with a margin."""
    points: Points
    """Each node's place. Every coordinate is from 0 to 1,000."""
    edges: list[list[int]]
    """Pairs of places in `nodeIds`, counted from 0."""
    root: ID | None
    """The root of the spanning tree, if a tree is drawn."""
    parents: list[int] | None
    """If a tree is drawn: the place in `nodeIds` of each node's parent, and -1 for the root."""
    ring_positions: list[int] | None
    """On a ring: each node's place, clockwise from 0 at twelve o'clock."""
    omitted: OmittedPart
    """What was left out."""

    @strawberry.field
    async def labels(self, info: Info) -> list[list[list[int]]] | None:
        """For `GUARANTEED`: each node's coordinates, one list `[path, depth, ...]` a tree.

        In one tree, take the last pair at which two lists still name the same path, and call the
        smaller of its two depths the fork. The nodes are the sum of their lists' last numbers, less
        twice the fork, apart. Their distance is the least of that over the trees.
        """
        return await service.labels(info.context.runtime, _graph(self))

    @strawberry.field(metadata=_PART)
    async def route(
        self,
        info: Info,
        source: ID,
        target: ID,
        router: Router = Router.GREEDY,
        ttl: int | None = None,
    ) -> GreedyRoute:
        """Send one packet.

        Args:
            source: Where it starts.
            target: Where it should go.
            router: How each hop is chosen.
            ttl: The most hops. Absent: 100, or 50 with lookahead; for `GUARANTEED`, always enough.
        """
        found = await service.route(info.context.runtime, _graph(self), source, target, router, ttl)
        return cast(GreedyRoute, found)

    @strawberry.field(metadata=_PART)
    async def evaluate(
        self,
        info: Info,
        router: Router = Router.GREEDY,
        attempts_per_node: int = 5,
        seed: int = 0,
        ttl: int | None = None,
    ) -> RoutingReport:
        """Send packets from every node to others chosen at random.

        Args:
            router: How each hop is chosen.
            attempts_per_node: Packets from each node, up to 1,000.
            seed: Chooses the targets. One seed gives the same ones on every embedding of a graph.
            ttl: The most hops, as for `route`.
        """
        runtime = info.context.runtime
        report = await service.evaluate(runtime, _graph(self), router, ttl, attempts_per_node, seed)
        return cast(RoutingReport, report)

    @strawberry.field(metadata=_PART)
    async def crossings(self, info: Info) -> Long | None:
        """The pairs of straight edges that cross. Null in more than two dimensions."""
        return cast(Long | None, await service.crossings(info.context.runtime, _graph(self)))

    @strawberry.field(metadata=_PART)
    async def statistics(self, info: Info) -> GraphStatistics:
        """Degrees, shortest paths and clustering."""
        return cast(GraphStatistics, await service.statistics(info.context.runtime, _graph(self)))

    @strawberry.field(metadata=_PART)
    async def graphml(self, info: Info) -> str:
        """The drawing as a GraphML document."""
        return await service.graphml(info.context.runtime, _graph(self))


def _graph(embedding: Embedding) -> service.EmbeddedGraph:
    return cast(service.EmbeddedGraph, embedding)
