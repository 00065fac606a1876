"""Step 1 of section 3.1: a planar graph that stands for the migration graph."""

from dataclasses import dataclass
from itertools import combinations, islice

from server.engine.anycast.planar import Dart, PlanarGraph, PlaneGraph, embed
from server.engine.anycast.steps import Pair

# A dense graph can have exponentially many cliques, and a map has room for few of them.
_MOST_CLIQUES = 1000
"""A dense graph has exponentially many, so only the first are looked at."""


@dataclass(frozen=True)
class Backbone:
    graph: PlanarGraph
    """The instances, then one node for each clique that became a star."""
    dropped: list[Pair]


def find_backbone(instances: int, usage: dict[Pair, float]) -> Backbone:
    """Replace cliques by stars until the graph is planar, and drop the least-used pairs if none is.

    Stars can hinder as well as help, so this tries none, the large ones and all, and keeps the
    attempt that loses least.
    """
    pairs = sorted(usage, key=lambda pair: (-usage[pair], pair))
    plain = _grow(instances, [], pairs)
    if not plain.dropped:
        return plain
    cliques = _cliques(usage)
    attempts = [plain] + [
        _grow(instances, [clique for clique in cliques if len(clique) >= least], pairs)
        for least in (5, 4, 3)
        if any(min(len(clique), 5) == least for clique in cliques)
    ]
    return min(attempts, key=lambda it: (sum(usage[pair] for pair in it.dropped), len(it.dropped)))


def embed_backbone(backbone: Backbone, instances: int) -> PlaneGraph:
    """Embed the backbone, and turn each star into a face with the clique's members round it."""
    embedding = embed(backbone.graph, instances)
    rims: dict[Dart, list[Dart]] = {}
    for centre in range(instances, backbone.graph.size):
        members = [dart[1] for dart in embedding.rotations[centre]]
        for place, member in enumerate(members):
            beside = members[(place + 1) % len(members)], members[place - 1]
            rims[member, centre, -1] = [(member, other, centre) for other in beside]
    rotations = [
        [rim for dart in darts for rim in rims.get(dart, [dart])]
        for darts in embedding.rotations[:instances]
    ]
    return PlaneGraph(rotations, rims.get(embedding.outer, [embedding.outer])[-1])


def _cliques(usage: dict[Pair, float]) -> list[list[int]]:
    import networkx as nx

    found = islice(nx.find_cliques(nx.Graph(sorted(usage))), _MOST_CLIQUES)
    cliques = [sorted(clique) for clique in found if len(clique) > 2]
    return sorted(
        cliques, key=lambda it: (-len(it), -sum(usage[pair] for pair in combinations(it, 2)), it)
    )


def _grow(instances: int, cliques: list[list[int]], pairs: list[Pair]) -> Backbone:
    graph = PlanarGraph(instances)
    covered: set[Pair] = set()
    for clique in cliques:
        inside = set(combinations(clique, 2))
        if not inside <= covered and graph.add_star(clique):
            covered |= inside
    return Backbone(graph, graph.add_greedily([pair for pair in pairs if pair not in covered]))
