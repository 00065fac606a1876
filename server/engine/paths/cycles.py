"""Make a union of paths acyclic by reversing whole subpaths (Di Bartolomeo, section 3.7).

Reversing single edges can drag a probe below its target. What goes back in a traceroute is a
stretch of hops, so the well-trodden paths fix the hierarchy and a rare stretch that contradicts
them is turned round in one piece.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, pairwise
from typing import Generic, TypeVar

import numpy as np

Vertex = TypeVar("Vertex", bound=Hashable)


def backward_edges(
    paths: Sequence[Sequence[Vertex]], weights: Sequence[float] | None = None
) -> set[tuple[Vertex, Vertex]]:
    """The edges to reverse so that no cycle is left. Only edges on a cycle are ever chosen.

    A weight is the number of traceroutes that took the path. A vertex repeated at once is one
    visit, so a path may be given as the AS of each of its hops.
    """
    walks = [[vertex for vertex, _ in groupby(path)] for path in paths]
    components = strong_components(dict.fromkeys(chain.from_iterable(map(pairwise, walks))))
    component_of = {vertex: n for n, members in enumerate(components) for vertex in members}
    stretches: dict[int, dict[tuple[Vertex, ...], float]] = defaultdict(lambda: defaultdict(float))
    for number, walk in enumerate(walks):
        for component, run in groupby(walk, component_of.get):
            if component is not None and len(stretch := tuple(run)) > 1:
                stretches[component][stretch] += 1 if weights is None else weights[number]
    return {edge for inside in stretches.values() for edge in _untangle(inside)}


def strong_components(edges: Iterable[tuple[Vertex, Vertex]]) -> list[list[Vertex]]:
    """The sets of two or more vertices that all reach each other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    index: dict[Vertex, int] = {}
    ends = [index.setdefault(vertex, len(index)) for edge in edges for vertex in edge]
    if not ends:
        return []
    matrix = coo_array((np.ones(len(ends) // 2), (ends[::2], ends[1::2])), (len(index),) * 2)
    labels = connected_components(matrix, connection="strong")[1].tolist()
    sizes = Counter(labels)
    members = defaultdict(list)
    for vertex, label in zip(index, labels, strict=True):
        if sizes[label] > 1:
            members[label].append(vertex)
    return list(members.values())


def _untangle(paths: Mapping[tuple[Vertex, ...], float]) -> Iterator[tuple[Vertex, Vertex]]:
    """The backward edges of one strongly connected component."""
    traffic: dict[tuple[Vertex, Vertex], float] = defaultdict(float)
    for path, weight in paths.items():
        for edge in pairwise(path):
            traffic[edge] += weight
    trusted = _heaviest_acyclic(traffic)

    def turn(path: tuple[Vertex, ...]) -> tuple[bool, bool, float]:
        lightest = min(traffic[edge] for edge in pairwise(path))
        return not trusted.issuperset(pairwise(path)), len(set(path)) < len(path), -lightest

    graph: _Hierarchy[Vertex] = _Hierarchy()
    for path in sorted(paths, key=turn):
        start = 0
        for end in range(1, len(path)):
            if path[end] in graph or path[end] in path[start:end] or end == len(path) - 1:
                graph.add_subpath(path[start : end + 1])
                start = end
    return (edge for edge in traffic if graph.reaches(edge[1], edge[0]))


def _heaviest_acyclic(traffic: Mapping[tuple[Vertex, Vertex], float]) -> set[tuple[Vertex, Vertex]]:
    """What remains when the lightest edges are removed until there is no cycle."""
    graph: _Hierarchy[Vertex] = _Hierarchy()
    kept = set()
    for tail, head in sorted(traffic, key=lambda edge: -traffic[edge]):
        if graph.reaches(head, tail):
            break
        graph.add_edge(tail, head)
        kept.add((tail, head))
    return kept


class _Hierarchy(Generic[Vertex]):
    """A growing acyclic graph that knows what each vertex reaches, as a set of bits."""

    def __init__(self) -> None:
        self._bit: dict[Vertex, int] = {}
        self._reach: dict[Vertex, int] = {}
        self._tails: dict[Vertex, list[Vertex]] = defaultdict(list)

    def __contains__(self, vertex: Vertex) -> bool:
        return vertex in self._bit

    def reaches(self, tail: Vertex, head: Vertex) -> bool:
        return bool(self._reach.get(tail, 0) & self._bit.get(head, 0))

    def add_edge(self, tail: Vertex, head: Vertex) -> None:
        for vertex in (tail, head):
            if vertex not in self._bit:
                self._bit[vertex] = self._reach[vertex] = 1 << len(self._bit)
        if self.reaches(tail, head):
            return
        self._tails[head].append(tail)
        gained, waiting = self._reach[head], [tail]
        while waiting:
            vertex = waiting.pop()
            if (reach := self._reach[vertex] | gained) != self._reach[vertex]:
                self._reach[vertex] = reach
                waiting += self._tails[vertex]

    def add_subpath(self, path: Sequence[Vertex]) -> None:
        """Add a path whose inner vertices are new, backwards if forwards would close a cycle."""
        if path[-1] in path[:-1]:
            # A loop has no direction that fits: it goes out forwards and its last edge returns.
            self.add_subpath(path[:-1])
            path = path[-2:]
        # The last edge first, so that what the path reaches is passed upstream only once.
        for head, tail in pairwise(path if self.reaches(path[-1], path[0]) else path[::-1]):
            self.add_edge(tail, head)
