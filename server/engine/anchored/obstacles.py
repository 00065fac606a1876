"""Proofs that no drawing exists which need no search."""

from collections.abc import Callable

import numpy as np

from server.engine.anchored.faults import Faults
from server.engine.anchored.instance import AnchoredGraph, Obstacle, ObstacleKind
from server.engine.anchored.overlaps import clearance
from server.engine.arrays import Ints

_PLANARITY_WORK = 60_000
"""Edges to test in all while narrowing a non-planar graph down."""


def fixed_contact(instance: AnchoredGraph, faults: Faults) -> Obstacle | None:
    """A contact at the true places among vertices that cannot move."""
    ends = instance.items()[faults.contact_pairs]
    fixed = np.flatnonzero((instance.radii[ends] == 0).all(axis=(1, 2)))
    if not len(fixed):
        return None
    pair = faults.contact_pairs[fixed[0]]
    edges = pair[pair < len(instance.edges)]
    return instance.obstacle(ObstacleKind.FIXED_CONTACT, edges, ends[fixed[0]].ravel())


def forced_crossing(instance: AnchoredGraph, faults: Faults) -> Obstacle | None:
    """Observation 2, for one pair of edges at a time.

    Two edges stop crossing only when an end of one passes over the other. If no end's region
    reaches the other edge's hull, they cross wherever their ends go.
    """
    first, second = instance.edges[faults.crossing_pairs].transpose(1, 0, 2)
    fixed = (instance.radii[first] + instance.radii[second] == 0).all(axis=1)
    room = np.where(fixed, np.inf, clearance(instance, first, second))
    if not (room > 0).any():
        return None
    return instance.obstacle(ObstacleKind.FORCED_CROSSING, faults.crossing_pairs[room.argmax()])


def high_degree(instance: AnchoredGraph) -> Obstacle | None:
    """A rectilinear drawing has room for four edges at a vertex."""
    crowded = np.flatnonzero(np.bincount(instance.edges.ravel()) > 4)
    if not len(crowded):
        return None
    edges = np.flatnonzero((instance.edges == crowded[0]).any(axis=1))
    return instance.obstacle(ObstacleKind.HIGH_DEGREE, edges[:5])


def not_planar(instance: AnchoredGraph) -> Obstacle | None:
    """A non-planar subgraph: a subdivided K5 or K3,3, unless narrowing to one takes too long."""
    # By Euler's formula, any 3n - 5 edges are too many.
    edges = list(range(min(len(instance.edges), 3 * len(instance))))
    if _is_planar(instance.edges[edges]):
        return None
    edges.sort(key=lambda edge: instance.anchors[instance.edges[edge], 0].sum())
    kept = narrow(edges, lambda rest: not _is_planar(instance.edges[rest]), _PLANARITY_WORK)
    return instance.obstacle(ObstacleKind.NOT_PLANAR, kept)


def narrow(items: list[int], still_fails: Callable[[list[int]], bool], work: int) -> list[int]:
    """Drop ever smaller runs of items while the rest fails, trying `work` items in all."""
    size = len(items)
    while size > 1:
        size, start = (size + 1) // 2, 0
        while start < len(items):
            rest = items[:start] + items[start + size :]
            if (work := work - len(rest) - 20) < 0:
                return items
            if still_fails(rest):
                items = rest
            else:
                start += size
    return items


def _is_planar(edges: Ints) -> bool:
    import rustworkx

    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    # Renumbered, so that a small part of a large graph is small.
    ends = np.unique(edges, return_inverse=True)[1].reshape(-1, 2)
    graph.extend_from_edge_list([(a, b) for a, b in ends.tolist()])
    return rustworkx.is_planar(graph)
