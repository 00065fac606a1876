"""The union of all routes, with vertices and clusters as in section 3.4 of the thesis."""

from collections import defaultdict
from dataclasses import dataclass
from enum import Enum
from itertools import chain

import numpy as np
from msgspec import Struct

from server.engine.arrays import Ints
from server.engine.indices import owners, starts_of
from server.engine.paths.history import SILENT, History

TARGET = 0
"""The target's vertex, which exists even when no route reaches it."""


class NodeKind(Enum):
    """What a node of a radial drawing stands for."""

    PROBE = "PROBE"
    """Where a route starts."""
    ROUTER = "ROUTER"
    """A hop that answered. One with a private address belongs to a single probe."""
    SILENT = "SILENT"
    """One or more hops in a row that did not answer, between two given neighbours."""
    TARGET = "TARGET"
    """The centre, which is drawn even if no route reaches it."""
    CLUSTER = "CLUSTER"
    """A collapsed AS."""
    GROUP = "GROUP"
    """In an overview: probes that go the same way, with the small ASes that host them."""


class Vertex(Struct, gc=False):
    """A struct, because a plan goes to a worker for every expansion and these pickle fast."""

    id: str
    kind: NodeKind
    label: str
    address: str | None = None
    asn: int = 0
    """Its own AS, or the one that surrounds it on its routes; 0 when there is neither."""
    ixp: str | None = None


@dataclass(frozen=True)
class PathGraph:
    vertices: list[Vertex]
    routes: list[tuple[int, ...]]
    """Distinct vertex sequences, each starting at its probe."""
    route_counts: list[int]
    """How many traceroutes took each."""
    edges: Ints
    """Rows of (tail, head), directed as the packets went."""
    edge_counts: Ints


@dataclass(frozen=True)
class Walks:
    """How each row of a history runs through the graph."""

    route: Ints
    """By row."""
    spelling: Ints
    """By row: its entry in `starts`."""
    starts: Ints
    vertices: Ints
    hops: Ints
    """Spelling `s` has the steps `starts[s]:starts[s + 1]`. A step has its vertex, and the index of
    its hop in the traceroute, which for the probe is -1."""


def cluster_id(asn: int) -> str:
    return f"AS{asn}"


def merge_paths(history: History, target: str) -> tuple[PathGraph, Walks]:
    """Merge every traceroute into one graph. All the history's addresses are the one target."""
    columns = np.column_stack((history.probe, history.target, history.path, history.reached))
    shape = columns.max(axis=0) + 1
    _, firsts, spelling = np.unique(
        np.ravel_multi_index(tuple(columns.T), shape), return_index=True, return_inverse=True
    )
    names = _Vertices(history, target)
    routes: dict[tuple[int, ...], int] = {}
    route_of: list[int] = []
    starts, vertices, hops = [0], list[int](), list[int]()
    for probe, address, path, reached in columns[firsts].tolist():
        route, indices = names.walk(probe, address, path, reached)
        route_of.append(routes.setdefault(route, len(routes)))
        vertices += route
        hops += indices
        starts.append(len(hops))
    walks = Walks(
        np.array(route_of)[spelling], spelling, np.array(starts), np.array(vertices), np.array(hops)
    )
    counts = np.bincount(walks.route).tolist()
    _adopt_surrounded(names.vertices, list(routes))
    return join_routes(names.vertices, list(routes), counts), walks


def join_routes(
    vertices: list[Vertex], routes: list[tuple[int, ...]], counts: list[int]
) -> PathGraph:
    starts = starts_of(np.fromiter(map(len, routes), np.int64))
    steps, route = np.fromiter(chain.from_iterable(routes), np.int64), owners(starts)
    inside = np.flatnonzero(np.diff(route) == 0)
    _, firsts, edge = np.unique(steps[inside] << 32 | steps[inside + 1], True, True)
    # A route that loops counts once on each edge.
    taker, taken = np.divmod(np.unique(route[inside] << 32 | edge), 1 << 32)
    traffic = np.bincount(taken, np.array(counts)[taker]).astype(np.int64)
    in_turn = np.argsort(firsts)
    edges = steps[inside[firsts[in_turn], None] + np.arange(2)]
    return PathGraph(vertices, routes, counts, edges, traffic[in_turn])


class _Vertices:
    """Gives each hop its vertex. An id depends on the hop alone, so it holds in any window."""

    def __init__(self, history: History, target: str) -> None:
        self._history = history
        self._local = history.address_local.tolist()
        self._hops, self._starts = history.paths.hops.tolist(), history.paths.starts.tolist()
        self._asns = history.address_asns.tolist()
        self._numbers: dict[str, int] = {target: TARGET}
        asns = set(history.target_asns.tolist())
        address = history.targets[0] if len(history.targets) == 1 else None
        asn = asns.pop() if len(asns) == 1 else 0
        self.vertices = [Vertex(target, NodeKind.TARGET, target, address, asn)]

    def walk(
        self, probe: int, target: int, path: int, reached: bool
    ) -> tuple[tuple[int, ...], list[int]]:
        history = self._history
        name, goal = history.probes[probe], history.targets[target]
        route = [self._add(f"probe:{name}", NodeKind.PROBE, name, int(history.probe_asns[probe]))]
        indices = [-1]
        silent = False
        hops = self._hops[self._starts[path] : self._starts[path + 1]]
        for index, hop in enumerate(hops):
            if hop == SILENT:
                silent = True
                continue
            # The target may be only the runner-up at the last hop, and still have answered.
            arrived = history.paths.addresses[hop] == goal or (reached and index == len(hops) - 1)
            vertex = TARGET if arrived else self._router(hop, name)
            if silent:
                between = f"*{self.vertices[route[-1]].id}|{self.vertices[vertex].id}"
                route.append(self._add(between, NodeKind.SILENT, "*", 0))
                indices.append(index - 1)
                silent = False
            if vertex != route[-1]:
                route.append(vertex)
                indices.append(index)
            if vertex == TARGET:
                break
        return tuple(route), indices

    def _router(self, hop: int, probe: str) -> int:
        address = self._history.paths.addresses[hop]
        name = f"{address}@{probe}" if self._local[hop] else address
        number = self._numbers.get(name)
        if number is None:
            number = self._add(name, NodeKind.ROUTER, address, self._asns[hop])
            self.vertices[number].address = address
            self.vertices[number].ixp = self._history.address_ixps.get(hop)
        return number

    def _add(self, name: str, kind: NodeKind, label: str, asn: int) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self.vertices)
            self.vertices.append(Vertex(name, kind, label, asn=asn))
        return self._numbers[name]


def _adopt_surrounded(vertices: list[Vertex], routes: list[tuple[int, ...]]) -> None:
    """Put a vertex with no AS into the one on both its sides, unless its routes disagree."""
    asns = [vertex.asn for vertex in vertices]
    candidates: dict[int, set[int]] = defaultdict(set)
    for route in routes:
        before = 0
        unknown: list[int] = []
        for vertex in route:
            if not asns[vertex]:
                unknown.append(vertex)
                continue
            if unknown and asns[vertex] == before:
                for surrounded in unknown:
                    candidates[surrounded].add(before)
            before, unknown = asns[vertex], []
    for vertex, around in candidates.items():
        if len(around) == 1:
            vertices[vertex].asn = around.pop()
