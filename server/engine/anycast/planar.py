"""Planar parts of a graph, and embeddings that put as many instances as possible on the coast."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import rustworkx

from server.engine.anycast.steps import Pair

Dart = tuple[int, int, int]
"""One direction of an edge: from, to, and a tag that tells parallel edges apart."""
_FEWEST_COASTS, _MOST_COASTS, _COAST_BUDGET = 4, 16, 600
"""Greedy coasts to try, fewer for a large graph: the last number is shared among its instances."""


class PlanarGraph:
    """A graph that refuses whatever would make it non-planar."""

    def __init__(self, size: int, edges: Iterable[Pair] = ()) -> None:
        self._graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
        self._graph.add_nodes_from([None] * size)
        self._graph.add_edges_from_no_data(list(edges))

    @property
    def size(self) -> int:
        return self._graph.num_nodes()

    @property
    def edges(self) -> list[Pair]:
        return sorted(self._graph.edge_list())

    def remoteness(self, node: int) -> int:
        """The sum of the squared distances from a node to all others."""
        layers = rustworkx.bfs_layers(self._graph, [node])
        return sum(depth**2 * len(layer) for depth, layer in enumerate(layers))

    def add(self, edges: Sequence[Pair]) -> bool:
        """Add all of the edges or none."""
        added = self._graph.add_edges_from_no_data(edges)
        if rustworkx.is_planar(self._graph):
            return True
        for edge in added:
            self._graph.remove_edge_from_index(edge)
        return False

    def add_greedily(self, edges: Sequence[Pair]) -> list[Pair]:
        """Add each edge that still fits, in order, and return the others."""
        return [] if self.add(edges) else [edge for edge in edges if not self.add([edge])]

    def add_star(self, members: Sequence[int]) -> bool:
        centre = self._graph.add_node(None)
        if self.add([(member, centre) for member in members]):
            return True
        self._graph.remove_node(centre)
        return False


@dataclass(frozen=True)
class PlaneGraph:
    """A connected graph with a planar topology."""

    rotations: list[list[Dart]]
    """The darts that leave each node, anticlockwise."""
    outer: Dart
    """A dart with the outer face on its left."""

    def faces(self) -> list[list[Dart]]:
        """Each face as the darts that have it on their left, the outer face first."""
        following = {
            twin(dart): darts[place - 1]
            for darts in self.rotations
            for place, dart in enumerate(darts)
        }
        faces = []
        for dart in (self.outer, *following):
            face = []
            while dart in following:
                face.append(dart)
                dart = following.pop(dart)
            if face:
                faces.append(face)
        return faces


def twin(dart: Dart) -> Dart:
    return dart[1], dart[0], dart[2]


def embed(graph: PlanarGraph, instances: int) -> PlaneGraph:
    """Embed a connected graph with many of its first `instances` nodes on the outer face.

    The ocean is one more node, joined to every instance that planarity allows.
    """
    import networkx as nx

    ocean, edges = graph.size, graph.edges
    joined = nx.Graph()
    joined.add_nodes_from(range(ocean + 1))
    joined.add_edges_from(edges + _coast(ocean, edges, instances))
    embedding = nx.check_planarity(joined)[1]
    around = [list(embedding.neighbors_cw_order(node))[::-1] for node in range(ocean + 1)]
    coastal = around[ocean][0]
    before_ocean = around[coastal][around[coastal].index(ocean) - 1]
    rotations = [[(u, v, -1) for v in around[u] if v != ocean] for u in range(ocean)]
    return PlaneGraph(rotations, (coastal, before_ocean, -1))


def _coast(ocean: int, edges: list[Pair], instances: int) -> list[Pair]:
    """Of a few greedy choices, the one that leaves the instances least far inland."""
    degrees = np.bincount(np.ravel(edges))[:instances]
    rng = np.random.default_rng(0)
    choices = []
    for attempt in range(max(_FEWEST_COASTS, min(_MOST_COASTS, _COAST_BUDGET // instances))):
        ranks = degrees * (-1) ** attempt + attempt // 2 * 4 * rng.random(instances)
        wanted = [(int(node), ocean) for node in np.argsort(ranks, kind="stable")]
        graph = PlanarGraph(ocean + 1, edges)
        refused = set(graph.add_greedily(wanted))
        choices.append((graph.remoteness(ocean), [edge for edge in wanted if edge not in refused]))
        if not refused:
            break
    return min(choices)[1]
