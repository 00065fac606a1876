"""Seeded random services."""

from itertools import combinations

import networkx as nx
import numpy as np

from server.engine.anycast.steps import AnycastStep, Flow, InstanceLoad, MapInput
from server.engine.times import to_time


def regional_graph(size, seed=0, core=5):
    """Sites that exchange clients with their nearest, and a core in which all do."""
    places = np.random.default_rng(seed).random((size, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    graph = nx.minimum_spanning_tree(nx.from_numpy_array(distances))
    graph.add_edges_from((a, int(b)) for a in range(size) for b in distances[a].argsort()[1:3])
    graph.add_edges_from(combinations(distances[0].argsort()[:core].tolist(), 2))
    return graph


def scene_of(graph, seed=0, steps=3, swing=0.3, **viewport):
    """Loads span 100 to 1 and wander. In the last of several steps the first site has none."""
    rng = np.random.default_rng(seed)
    names = [f"site{number:03}" for number in range(len(graph))]
    usual = {tuple(sorted(edge)) for edge in graph.edges}
    sizes = rng.permutation(np.geomspace(50, 5000, len(names)))
    result = []
    for step in range(steps):
        loads = np.clip(sizes * rng.lognormal(0, swing, len(names)), 50, 5000).astype(int).tolist()
        if 0 < step == steps - 1:
            loads[0] = 0
        moving = usual | {tuple(sorted(rng.integers(len(names), size=2).tolist()))}
        flows = [
            Flow(names[a], names[b], migrants, migrants, (a, b) in usual)
            for a, b in sorted(moving)
            if a != b and (migrants := int(rng.random() * min(loads[a], loads[b]) / 10))
        ]
        rows = [
            InstanceLoad(it, n, 10.0 * n, n // 4, n) for it, n in zip(names, loads, strict=True)
        ]
        result.append(AnycastStep(to_time(300_000_000 * (step + 1)), rows, flows))
    return MapInput(names, [(names[a], names[b]) for a, b in sorted(usual)], result, **viewport)


GRAPHS = {
    "one": nx.empty_graph(1),
    "two": nx.path_graph(2),
    "triangle": nx.complete_graph(3),
    "ring": nx.cycle_graph(5),
    "star": nx.star_graph(6),
    "clique": nx.complete_graph(7),
    "islands": nx.disjoint_union_all([nx.wheel_graph(5), nx.path_graph(2), nx.empty_graph(2)]),
    "regional": regional_graph(18),
    "tangle": nx.gnp_random_graph(10, 0.55, seed=3),
}
