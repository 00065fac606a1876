"""Embeddings of a graph, and routing on them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from server.engine.arrays import Points
from server.engine.embedding import evaluation, routers
from server.engine.embedding.evaluation import RoutingReport
from server.engine.embedding.labels import labels_of
from server.engine.embedding.layout import (
    Embedding,
    EmbeddingAlgorithm,
    EmbeddingOptions,
    EmbeddingSpace,
    embed_largest,
)
from server.engine.embedding.routers import RouteOutcome, Router
from server.engine.embedding.statistics import GraphStatistics, graph_statistics
from server.engine.geometry.boxes import Box
from server.engine.graph import Graph
from server.errors import BadInputError
from server.formats.graphs.export import attribute_columns, write_graphml
from server.formats.text.values import quoted
from server.records.graphs import Attributes
from server.services.core.cache import digest
from server.services.core.compute.executor import in_thread
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime
from server.services.graphs.sources import Source, load_graph

T = TypeVar("T")

_ANY_DIMENSIONS = (EmbeddingAlgorithm.RANDOM, EmbeddingAlgorithm.FRUCHTERMAN_REINGOLD)


@dataclass(frozen=True)
class Omitted:
    node_ids: list[str]
    node_count: int
    edge_count: int
    component_count: int
    self_loops: int
    repeated_edges: int


@dataclass(frozen=True)
class GreedyRoute:
    delivered: bool
    outcome: RouteOutcome
    hops: int
    shortest_hops: int
    nodes: list[str]
    points: Points


@dataclass(frozen=True)
class EmbeddedGraph:
    key: Hashable
    algorithm: EmbeddingAlgorithm
    drawing: Embedding
    points: Points
    space: EmbeddingSpace
    node_ids: list[str]
    node_names: list[str | None]
    node_attributes: list[Attributes]
    index: dict[str, int]
    root: str | None
    omitted: Omitted

    @property
    def bounds(self) -> Box:
        return Box.framing(self.points[:, :2])

    @property
    def edges(self) -> list[list[int]]:
        return list(self.drawing.edges.tolist())

    @property
    def parents(self) -> list[int] | None:
        return None if (parents := self.drawing.parents) is None else list(parents.tolist())

    @property
    def ring_positions(self) -> list[int] | None:
        return None if (places := self.drawing.ring_positions) is None else list(places.tolist())


async def embedding(
    runtime: Runtime,
    source: Source,
    algorithm: EmbeddingAlgorithm,
    options: EmbeddingOptions,
    root: str | None,
) -> EmbeddedGraph:
    _check_options(algorithm, options, root)
    graph = await load_graph(runtime, source, "max_embedding_nodes")
    options = replace(options, seed=options.seed % 2**32)
    if root is not None:
        if root not in graph.index:
            raise BadInputError(
                f"rootId: the graph has no node {quoted(root)}; choose one that it has"
            )
        options = replace(options, root=graph.index[root])
    key = "embedding", graph.fingerprint, algorithm, options

    async def compute() -> EmbeddedGraph:
        kept, others, drawing = await runtime.executor.run(
            embed_largest, len(graph), graph.edges, algorithm, options
        )
        part = await in_thread(graph.subgraph, kept)
        return EmbeddedGraph(
            key=key,
            algorithm=algorithm,
            drawing=drawing,
            points=drawing.points,
            space=drawing.kind,
            node_ids=part.ids,
            node_names=part.labels,
            node_attributes=part.attributes,
            index=part.index,
            root=None if drawing.parents is None else part.ids[np.argmin(drawing.parents)],
            omitted=_omitted(graph, part, others),
        )

    return await runtime.cache.get(key, compute)


async def route(
    runtime: Runtime,
    graph: EmbeddedGraph,
    source: str,
    target: str,
    router: Router,
    ttl: int | None,
) -> GreedyRoute:
    _check_ttl(ttl)
    ends = _node(graph, "source", source), _node(graph, "target", target)
    found = await runtime.executor.run(_route, graph.drawing, *ends, router, ttl)
    return GreedyRoute(
        delivered=found.outcome is RouteOutcome.DELIVERED,
        outcome=found.outcome,
        hops=len(found.nodes) - 1,
        shortest_hops=found.shortest_hops,
        nodes=[graph.node_ids[node] for node in found.nodes.tolist()],
        points=graph.points[found.nodes],
    )


async def evaluate(
    runtime: Runtime,
    graph: EmbeddedGraph,
    router: Router,
    ttl: int | None,
    attempts: int,
    seed: int,
) -> RoutingReport:
    _check_ttl(ttl)
    check_between("attemptsPerNode", attempts, 1, 1_000)
    return await _derive(runtime, graph, _evaluate, router, ttl, attempts, seed % 2**32)


async def crossings(runtime: Runtime, graph: EmbeddedGraph) -> int | None:
    return await _derive(runtime, graph, Embedding.crossings)


async def statistics(runtime: Runtime, graph: EmbeddedGraph) -> GraphStatistics:
    """Every embedding of a graph shares them."""
    count, edges = len(graph.node_ids), graph.drawing.edges
    return await runtime.cache.get(
        ("graph statistics", digest(count, edges)),
        lambda: runtime.executor.run(graph_statistics, count, edges),
    )


async def labels(runtime: Runtime, graph: EmbeddedGraph) -> list[list[list[int]]] | None:
    forest = graph.drawing.forest
    return None if forest is None else await runtime.executor.run(labels_of, forest)


async def graphml(runtime: Runtime, graph: EmbeddedGraph) -> str:
    return await runtime.executor.run(
        _graphml, graph.node_ids, graph.node_names, graph.node_attributes, graph.drawing
    )


async def _derive(
    runtime: Runtime, graph: EmbeddedGraph, function: Callable[..., T], *arguments: Hashable
) -> T:
    return await runtime.cache.get(
        (graph.key, function.__name__, arguments),
        lambda: runtime.executor.run(function, graph.drawing, *arguments),
    )


def _route(
    drawing: Embedding, source: int, target: int, router: Router, ttl: int | None
) -> routers.PacketRoute:
    return routers.route(drawing.space(), source, target, router, ttl)


def _evaluate(
    drawing: Embedding, router: Router, ttl: int | None, attempts: int, seed: int
) -> RoutingReport:
    return evaluation.evaluate(drawing.space(), router, ttl, attempts, seed)


def _graphml(
    ids: list[str], names: list[str | None], attributes: list[Attributes], drawing: Embedding
) -> str:
    axes = ["x", "y", "z", *(f"x{axis + 1}" for axis in range(3, drawing.points.shape[1]))]
    coordinates = dict(zip(axes, drawing.points.T, strict=False))
    return write_graphml(
        ids,
        drawing.edges,
        node_data={**attribute_columns(attributes), "label": names, **coordinates},
    )


def _omitted(graph: Graph, part: Graph, components: int) -> Omitted:
    ids = [name for name in graph.ids if name not in part.index]
    edges = len(graph.edges) - len(part.edges)
    return Omitted(ids, len(ids), edges, components, graph.self_loops, graph.repeated_edges)


def _node(graph: EmbeddedGraph, argument: str, name: str) -> int:
    if name in graph.index:
        return graph.index[name]
    left_out = name in graph.omitted.node_ids
    cause = "is outside the largest component" if left_out else "is not in the graph"
    raise BadInputError(f"{argument}: the node {quoted(name)} {cause}; choose one of `nodeIds`")


def _check_options(
    algorithm: EmbeddingAlgorithm, options: EmbeddingOptions, root: str | None
) -> None:
    check_between("dimensions", options.dimensions, 2, 16)
    check_between("iterations", options.iterations, 1, 10_000)
    check_between("trees", options.trees, 1, 16)
    if options.dimensions != 2 and algorithm not in _ANY_DIMENSIONS:
        raise BadInputError(
            f"dimensions: {algorithm.name} draws in 2; use FRUCHTERMAN_REINGOLD or RANDOM for more"
        )
    if root is not None and options.root is not None:
        raise BadInputError(
            "rootId and rootChoice both say where the tree starts; give one of them"
        )


def _check_ttl(ttl: int | None) -> None:
    if ttl is not None:
        check_between("ttl", ttl, 1, 500_000)
