"""The figures of table 6.1 for a connected graph."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.embedding.distribution import Distribution
from server.engine.embedding.evaluation import WORK
from server.engine.embedding.shortest import batches, count_hops
from server.engine.graph import adjacency, degrees
from server.engine.indices import grouped, inverse
from server.kernels import kernel


@dataclass(frozen=True)
class GraphStatistics:
    node_count: int
    edge_count: int
    degree: Distribution | None
    path_length: Distribution | None
    path_sources: int
    clustering: float


def graph_statistics(count: int, edges: Ints, *, work: int = WORK) -> GraphStatistics:
    """Degrees and clustering exactly; path lengths from as many sources as `work` pays for."""
    starts, neighbours, _ = adjacency(count, edges)
    histogram, tried = np.zeros(count, np.int64), 0
    for sources in batches(count, np.random.default_rng(0)):
        if work <= 0:
            break
        work -= count_hops(starts, neighbours, sources, histogram)
        tried += len(sources)
    return GraphStatistics(
        node_count=count,
        edge_count=len(edges),
        degree=Distribution.of(np.bincount(np.diff(starts))),
        path_length=Distribution.of(histogram),
        path_sources=tried,
        clustering=float(_clustering(count, edges).mean()) if count else 0.0,
    )


def _clustering(count: int, edges: Ints) -> Floats:
    """The share of each node's pairs of neighbours that are joined; 0 with fewer than two."""
    degree = degrees(count, edges)
    # With edges pointing to the better-connected end, no node has more than √(2m) of them.
    order = np.argsort(degree, kind="stable")
    arcs = np.sort(inverse(order)[edges], axis=1)
    starts, by_tail = grouped(arcs[:, 0], count)
    pairs = degree[order] * (degree[order] - 1) / 2
    return _triangles(starts, arcs[by_tail, 1]) / np.maximum(pairs, 1)


@kernel
def _triangles(starts: Ints, heads: Ints) -> Ints:
    count = len(starts) - 1
    triangles, joined_to = np.zeros(count, np.int64), np.full(count, -1)
    for a in range(count):
        for b in heads[starts[a] : starts[a + 1]]:
            joined_to[b] = a
        for b in heads[starts[a] : starts[a + 1]]:
            for c in heads[starts[b] : starts[b + 1]]:
                if joined_to[c] == a:
                    triangles[a] += 1
                    triangles[b] += 1
                    triangles[c] += 1
    return triangles
