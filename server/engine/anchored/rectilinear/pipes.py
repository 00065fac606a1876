"""PipeEqualizer: one variable for the y of each horizontal path and the x of each vertical one."""

from dataclasses import dataclass, replace

import numpy as np

from server.engine.anchored.instance import AnchoredGraph, Obstacle, ObstacleKind, RegionNorm
from server.engine.arrays import Floats, Ints, Points
from server.engine.graph import components


@dataclass(frozen=True)
class Pipes:
    variables: Ints
    """For each vertex, the variables that are its x and its y."""
    low: Floats
    high: Floats
    open_edges: Ints
    """Edges between overlapping regions, which may run either way."""


def equalize(instance: AnchoredGraph) -> Pipes | Obstacle:
    """The variables and their intervals, or the obstacle that shows that there are none.

    The ends of an edge that can only be horizontal share their y, and likewise x for a vertical
    one. A shared variable must lie in the intersection of all its vertices' regions (section 7.3).
    """
    count, edges = len(instance), instance.edges
    low, high = _side(instance, -1), _side(instance, 1)
    can_share = low[edges].max(axis=1) <= high[edges].min(axis=1)
    if len(slanted := np.flatnonzero(~can_share.any(axis=1))):
        return instance.obstacle(ObstacleKind.SLANTED_EDGE, slanted[:1])
    must_share = can_share & ~can_share[:, ::-1]
    # Coordinate `axis` of vertex `v` is node 2v + axis of one graph for both axes.
    rows, axes = np.nonzero(must_share)
    variables = components(2 * count, 2 * edges[rows] + axes[:, None]).reshape(-1, 2)
    floor, ceiling = (np.full(variables.max(initial=-1) + 1, end) for end in (-np.inf, np.inf))
    np.maximum.at(floor, variables, low)
    np.minimum.at(ceiling, variables, high)
    if len(empty := np.flatnonzero(floor > ceiling)):
        members, (axis, *_) = np.nonzero(variables == empty[0])
        ends = members[low[members, axis].argmax()], members[high[members, axis].argmin()]
        path = _path(edges, np.flatnonzero(must_share[:, axis]), *ends)
        return instance.obstacle(ObstacleKind.UNEVEN_PATH, path)
    pipes = Pipes(variables, floor, ceiling, np.flatnonzero(can_share.all(axis=1)))
    return pipes if instance.metric is RegionNorm.LINF else _pin_tangents(instance, pipes)


def _pin_tangents(instance: AnchoredGraph, pipes: Pipes) -> Pipes:
    """A line that only touches a circle leaves the vertex one point, which tangents never reach."""
    anchors, variables, radii = instance.anchors, pipes.variables, instance.radii[:, None]
    touched = (pipes.low[variables] - anchors == radii) | (anchors - pipes.high[variables] == radii)
    pinned = touched[:, ::-1]
    low, high = pipes.low.copy(), pipes.high.copy()
    np.maximum.at(low, variables[pinned], anchors[pinned])
    np.minimum.at(high, variables[pinned], anchors[pinned])
    return replace(pipes, low=low, high=high)


def _side(instance: AnchoredGraph, sign: int) -> Points:
    """One side of each region's box, rounded inwards."""
    anchors, radii = instance.anchors, instance.radii[:, None]
    side = anchors + sign * radii
    return np.where(np.abs(side - anchors) > radii, np.nextafter(side, anchors), side)


def _path(edges: Ints, usable: Ints, start: int, end: int) -> list[int]:
    import networkx as nx

    graph = nx.Graph((*edges[edge].tolist(), {"number": edge}) for edge in usable)
    path = nx.shortest_path(graph, int(start), int(end))
    return [graph.edges[step]["number"] for step in nx.utils.pairwise(path)]
