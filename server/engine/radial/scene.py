"""A drawing together with its measurements: its parts by name, and its routes at an instant."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from statistics import median

import numpy as np

from server.engine.arrays import Floats, Points
from server.engine.radial.drawing import Drawing
from server.engine.radial.graph import TARGET, NodeKind, PathGraph, cluster_id
from server.engine.radial.lines import color_of
from server.engine.radial.metro import Metro
from server.engine.radial.runs import Runs
from server.engine.times import moment


@dataclass(slots=True)
class Node:
    id: str
    kind: NodeKind
    label: str
    address: str | None
    cluster: str | None
    asn: int | None
    ixp: str | None
    layer: int
    x: float
    y: float
    radius: float
    probe_count: int


@dataclass(slots=True)
class Cluster:
    id: str
    asn: int
    name: str | None
    expanded: bool
    vertex_count: int
    probes: list[str]
    inner_radius: float
    outer_radius: float
    start_angle: float
    end_angle: float
    outline: Points


@dataclass(slots=True)
class Edge:
    id: str
    source: str
    target: str
    weight: int
    reversed: bool
    points: Points
    scene: "Scene"
    number: int


@dataclass(slots=True)
class Route:
    probe: str
    nodes: list[str]
    reached: bool
    static: bool
    tree: int | None
    color: int
    stale: bool
    time: datetime
    address: str
    hop_count: int
    rtt: float | None
    as_path: tuple[int, ...]
    points: Points


@dataclass(slots=True)
class Tree:
    index: int
    color: int
    probes: list[str]
    edges: list[str]


class Scene:
    def __init__(
        self, graph: PathGraph, runs: Runs, drawing: Drawing, as_names: Mapping[int, str]
    ) -> None:
        self.graph, self.runs, self.drawing = graph, runs, drawing
        self.metro = Metro(drawing)
        self.path = drawing.lines.path_of_route[runs.route]
        """By run: its entry in `drawing.lines.paths`."""
        self.nodes = _nodes(graph, drawing)
        self.clusters = _clusters(graph, drawing, as_names)
        self._added_rtts: dict[float, Floats] = {}

    @property
    def edges(self) -> list[Edge]:
        """Made anew each time. They refer to the scene, and a cycle would outlive its use."""
        return _edges(self)

    def ids(self, nodes: Sequence[int]) -> list[str]:
        return [self.drawing.nodes.ids[node] for node in nodes]

    def nodes_of(self, run: int) -> tuple[int, ...]:
        return self.drawing.lines.paths[int(self.path[run])]

    def vertices_of(self, run: int) -> tuple[int, ...]:
        return self.graph.routes[int(self.runs.route[run])]

    def routes(self, at: float) -> list[Route]:
        runs, history = self.runs, self.runs.history
        latest = runs.latest(at)
        routes = []
        for run, hops in zip(latest, runs.hop_counts(np.array(latest, int)).tolist(), strict=True):
            vertices = self.vertices_of(run)
            tree = self.drawing.lines.tree_of[vertices[0]]
            route = Route(
                probe=runs.name(run),
                nodes=self.ids(self.nodes_of(run)),
                reached=vertices[-1] == TARGET,
                static=tree is not None,
                tree=tree,
                color=color_of(runs.name(run)),
                stale=bool(runs.expiry[run] <= at),
                time=moment(runs.time[run]),
                address=history.targets[history.target[runs.row[run]]],
                hop_count=hops,
                rtt=runs.rtt(run),
                as_path=runs.as_path(run).asns,
                points=self.metro.line(self.path[run]),
            )
            routes.append(route)
        return routes

    def trees(self) -> list[Tree]:
        lines = self.drawing.lines
        edges_of = dict(zip(lines.path_probe, lines.path_edges, strict=True))
        trees, drawn = [], self.edges
        for index, members in enumerate(lines.trees):
            probes = [self.graph.vertices[probe].label for probe in members]
            edges = sorted({edge for probe in members for edge in edges_of[probe]})
            trees.append(Tree(index, color_of(probes[0]), probes, [drawn[e].id for e in edges]))
        return trees

    def added_rtts(self, at: float) -> Floats:
        """By edge: the median rise in RTT along it, over the routes on it at `at`; else NaN."""
        if (known := self._added_rtts.get(at)) is not None:
            return known
        rises: dict[int, list[float]] = defaultdict(list)
        node_of = self.drawing.node_of.tolist()
        for run in self.runs.current(at):
            times = self.runs.history.rtts_of(self.runs.row[run]).tolist()
            rtts = [0.0, *(times[index] for index in self.runs.hop_indices(run))]
            hops = pairwise(zip(self.vertices_of(run), rtts, strict=True))
            visible = [far - near for (u, near), (v, far) in hops if node_of[u] != node_of[v]]
            for edge, rise in zip(
                self.drawing.lines.path_edges[self.path[run]], visible, strict=True
            ):
                if np.isfinite(rise):
                    rises[edge].append(rise)
        medians = np.full(len(self.drawing.edges), np.nan)
        medians[list(rises)] = [round(median(values), 3) for values in rises.values()]
        # Only the last instant is kept: a query asks for it once for every edge.
        self._added_rtts = {at: medians}
        return medians


def _nodes(graph: PathGraph, drawing: Drawing) -> list[Node]:
    table = drawing.nodes
    columns = table.vertex, table.layer, table.points, table.radius, table.probe_counts
    nodes = []
    for name, is_collapsed, number, layer, (x, y), radius, probes in zip(
        table.ids, table.is_collapsed, *(column.tolist() for column in columns), strict=True
    ):
        vertex = graph.vertices[number]
        cluster = cluster_id(vertex.asn) if vertex.asn and number != TARGET else None
        kind, label, address, ixp = vertex.kind, vertex.label, vertex.address, vertex.ixp
        if is_collapsed:
            kind, label, address, ixp = NodeKind.CLUSTER, name, None, None
        asn = vertex.asn or None
        nodes.append(
            Node(name, kind, label, address, cluster, asn, ixp, layer, x, y, radius, probes)
        )
    return nodes


def _clusters(graph: PathGraph, drawing: Drawing, names: Mapping[int, str]) -> list[Cluster]:
    hosted = defaultdict(list)
    for probe in drawing.lines.tree_of:
        hosted[graph.vertices[probe].asn].append(graph.vertices[probe].label)
    sectors = drawing.sectors
    return [
        Cluster(cluster_id(asn), asn, names.get(asn), is_open, size, hosted[asn], *extent, outline)  # type: ignore[call-arg]
        for asn, is_open, size, extent, outline in zip(
            sectors.asn.tolist(),
            sectors.is_open,
            sectors.vertex_counts.tolist(),
            sectors.extents.tolist(),
            sectors.outlines.split(),
            strict=True,
        )
    ]


def _edges(scene: Scene) -> list[Edge]:
    drawing, ids = scene.drawing, scene.drawing.nodes.ids
    rows = zip(
        drawing.edges.tolist(),
        drawing.edge_counts.tolist(),
        drawing.edge_reversed,
        drawing.curves.split(),
        strict=True,
    )
    return [
        Edge(
            f"{ids[tail]}>{ids[head]}", ids[tail], ids[head], weight, turned, points, scene, number
        )
        for number, ((tail, head), weight, turned, points) in enumerate(rows)
    ]
