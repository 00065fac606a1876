"""Routes as metro lines: each has its own track on every edge that it ever uses.

A probe whose route changes is a line by itself. The others are grouped into trees, one line each,
which spares ink and still leaves every probe just one way to follow.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, pairwise
from zlib import crc32

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.radial.graph import PathGraph

COLORS = 12
_TRACK = 2.4
_WIDEST, _WIDEST_BAND = 14.0, 22.0
_WIDTH_POWER = 0.7
"""An edge's width grows by this power of its probes, so that thin ones can still be told apart."""
_FULL_WIDTH_PROBES = 8
"""No edge is widest with fewer probes."""


@dataclass(frozen=True)
class Lines:
    """A probe is known here by its vertex, and a line by its first probe."""

    paths: list[tuple[int, ...]]
    """The distinct node sequences of this drawing, each taken by one probe."""
    path_edges: list[tuple[int, ...]]
    path_probe: list[int]
    path_of_route: Ints
    tree_of: dict[int, int | None]
    """By probe: its entry in `trees`, or None if its route changes."""
    trees: list[list[int]]
    tracks: list[list[int]]
    """By edge: its lines."""
    widths: Floats
    """By edge: from its first track to its last."""
    probe_counts: Ints
    """By node: the probes that ever pass it."""
    edge_probe_counts: Ints

    def line_of(self, probe: int) -> int:
        tree = self.tree_of[probe]
        return probe if tree is None else self.trees[tree][0]


def color_of(probe: str) -> int:
    """From the name alone, so that it is the same in every drawing."""
    return (
        int(probe) * 5 if probe.isascii() and probe.isdigit() else crc32(probe.encode())
    ) % COLORS


def edge_widths(probes: Ints | Floats, *, is_overview: bool) -> Floats:
    """Stroke widths for edges that carry this many probes."""
    share = probes / probes.max(initial=_FULL_WIDTH_PROBES)
    widest = _WIDEST_BAND if is_overview else _WIDEST
    return np.asarray(np.maximum(widest * share**_WIDTH_POWER, 0.5).round(2))


def group_lines(graph: PathGraph, node_of: Ints, edges: Ints) -> Lines:
    """`node_of` is negative for a vertex that lies on an edge."""
    nodes = node_of.tolist()
    numbers: dict[tuple[int, tuple[int, ...]], int] = {}
    path_of_route = []
    for route in graph.routes:
        shown = [node for vertex in route if (node := nodes[vertex]) >= 0]
        path = tuple([node for node, _ in groupby(shown)])
        path_of_route.append(numbers.setdefault((route[0], path), len(numbers)))
    paths_of: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for probe, path in numbers:
        paths_of[probe].append(path)
    trees = _plant_trees({probe: own[0] for probe, own in paths_of.items() if len(own) == 1})
    tree_of: dict[int, int | None] = dict.fromkeys(paths_of)
    tree_of |= {probe: number for number, tree in enumerate(trees) for probe in tree}

    edge_of = {(tail, head): n for n, (tail, head) in enumerate(edges.tolist())}
    distinct = {path for _, path in numbers}
    ways = {path: tuple([edge_of[edge] for edge in pairwise(path)]) for path in distinct}
    path_edges = [ways[path] for _, path in numbers]
    tracks: list[set[int]] = [set() for _ in edge_of]
    for (probe, _), way in zip(numbers, path_edges, strict=True):
        tree = tree_of[probe]
        for edge in way:
            tracks[edge].add(probe if tree is None else trees[tree][0])
    visits = [node for own in paths_of.values() for node in set().union(*own)]
    crossed = {
        (probe, edge) for (probe, _), way in zip(numbers, path_edges, strict=True) for edge in way
    }
    return Lines(
        paths=[path for _, path in numbers],
        path_edges=path_edges,
        path_probe=[probe for probe, _ in numbers],
        path_of_route=np.array(path_of_route),
        tree_of=tree_of,
        trees=trees,
        tracks=[sorted(lines) for lines in tracks],
        widths=np.minimum(_TRACK * (np.array([len(lines) for lines in tracks]) - 1), _WIDEST),
        probe_counts=np.bincount(visits, minlength=node_of.max() + 1),
        edge_probe_counts=np.bincount([edge for _, edge in crossed], minlength=len(edges)),
    )


def _plant_trees(paths: dict[int, tuple[int, ...]]) -> list[list[int]]:
    """Add each path to the first tree that ends where it ends and leaves each node as it does."""
    forests: dict[int, list[tuple[dict[int, int], list[int]]]] = defaultdict(list)
    planted: dict[tuple[int, ...], list[int]] = {}
    for probe, path in paths.items():
        if path in planted:
            planted[path].append(probe)
            continue
        turns = list(pairwise((*path, -1)))
        forest = forests[path[-1]]
        fitting = (tree for tree in forest if all(tree[0].get(u, v) == v for u, v in turns))
        successor, members = next(fitting, ({}, []))
        if not members:
            forest.append((successor, members))
        members.append(probe)
        # A path with a loop is no tree, so nothing may join it.
        if len(set(path)) == len(path):
            successor.update(turns)
            planted[path] = members
        else:
            successor.update(dict.fromkeys(path, -2))
    return [members for forest in forests.values() for _, members in forest]
