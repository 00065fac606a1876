"""Embeddings for greedy routing."""

from typing import cast

from strawberry import ID

from server.engine.embedding.layout import EmbeddingAlgorithm, EmbeddingOptions
from server.engine.embedding.trees import RootChoice
from server.schema.core.context import Info
from server.schema.core.roots import layout
from server.schema.embedding.drawing import Embedding
from server.schema.graphs.sources import GraphSource, to_source
from server.services.layouts.embedding import drawing as service


@layout("embedding", {"graph.inline.nodes": "max_embedding_nodes"})
async def embedding(
    info: Info,
    graph: GraphSource,
    algorithm: EmbeddingAlgorithm,
    seed: int = 0,
    root_id: ID | None = None,
    root_choice: RootChoice | None = None,
    dimensions: int = 2,
    iterations: int = 100,
    trees: int = 4,
) -> Embedding:
    """Coordinates for a graph's nodes, to draw it and to route on with local knowledge alone.

    Args:
        graph: The graph. Only its largest component is embedded.
        algorithm: How nodes get their coordinates.
        seed: The same seed gives the same embedding.
        root_id: For the algorithms that draw a spanning tree: its root.
        root_choice: Instead of `rootId`. Absent: `HIGH_DEGREE`, or for `GUARANTEED` the highest.
        dimensions: From 2 to 16, for `FRUCHTERMAN_REINGOLD` and `RANDOM`.
        iterations: The steps of `FRUCHTERMAN_REINGOLD`.
        trees: From 1 to 16, for `GUARANTEED`. More give shorter routes and longer labels.
    """
    options = EmbeddingOptions(seed, root_choice, dimensions, iterations, trees)
    runtime = info.context.runtime
    return cast(
        Embedding, await service.embedding(runtime, to_source(graph), algorithm, options, root_id)
    )
