"""A drawing together with its measurements: its parts by name, and its routes at an instant."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.indices import rank_within
from server.engine.keys import Keyed
from server.engine.radial.drawing import Drawing
from server.engine.radial.graph import TARGET, NodeKind, PathGraph, cluster_id
from server.engine.radial.lines import color_of, edge_widths
from server.engine.radial.metro import Metro
from server.engine.radial.passages import Passages, find_passages
from server.engine.radial.runs import Runs
from server.engine.times import moment


@dataclass(slots=True)
class Node(Keyed):
    id: str
    kind: NodeKind
    label: str
    name: str | None
    address: str | None
    cluster: str | None
    asn: int | None
    ixp: str | None
    layer: int
    x: float
    y: float
    radius: float
    probe_count: int
    probes: list[str]
    probe_asns: list[int]


@dataclass(slots=True)
class Cluster(Keyed):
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
class Edge(Keyed):
    id: str
    source: str
    target: str
    weight: int
    reversed: bool
    points: Points
    probe_count: int
    usual_probe_count: int
    hidden_hops: int
    width: float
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
    loss: float | None
    as_path: tuple[int, ...]
    points: Points


@dataclass(slots=True)
class Flow:
    nodes: list[str]
    reached: bool
    usual: bool
    probes: list[str]


@dataclass(slots=True)
class Tree:
    index: int
    color: int
    probes: list[str]
    edges: list[str]


class Scene:
    def __init__(
        self,
        graph: PathGraph,
        runs: Runs,
        drawing: Drawing,
        as_names: Mapping[int, str],
        *,
        is_overview: bool = False,
    ) -> None:
        self.graph, self.runs, self.drawing = graph, runs, drawing
        self.is_overview = is_overview
        self.metro = Metro(drawing)
        self.path = drawing.lines.path_of_route[runs.route]
        """By run: its entry in `drawing.lines.paths`."""
        self.usual = _usual_runs(runs, self.path)
        """By probe: its first run on the path that it takes most often."""
        self.nodes = _nodes(graph, drawing, as_names)
        self.clusters = _clusters(graph, drawing, as_names)
        self._measures: dict[float, tuple[Floats, Floats]] = {}

    @property
    def edges(self) -> list[Edge]:
        """Made anew each time. They refer to the scene, and a cycle would outlive its use."""
        ids, drawing = self.drawing.nodes.ids, self.drawing
        rows = zip(
            drawing.edges.tolist(),
            drawing.edge_counts.tolist(),
            drawing.edge_reversed,
            drawing.curves.split(),
            self._edge_figures,
            strict=True,
        )
        return [
            Edge(
                f"{ids[tail]}>{ids[head]}",
                ids[tail],
                ids[head],
                weight,
                turned,
                points,
                *figures,
                self,
                number,
            )
            for number, ((tail, head), weight, turned, points, figures) in enumerate(rows)
        ]

    @cached_property
    def _edge_figures(self) -> list[tuple[int, int, int, float]]:
        probes = self.drawing.lines.edge_probe_counts
        hidden = np.zeros_like(probes)
        if self.is_overview:
            firsts = np.unique(self.runs.walks.spelling[self.runs.row], return_index=True)[1]
            hidden = self.passages(firsts).hidden_hops()
        widths = edge_widths(probes, is_overview=self.is_overview)
        columns = probes, self.passages(self.usual).probe_counts(), hidden, widths
        return list(zip(*(column.tolist() for column in columns), strict=True))

    @cached_property
    def nearest_node(self) -> Ints:
        """By vertex: its node, or if it lies on an edge, the node from which that leads."""
        vertices, node_of = self.runs.walks.vertices, self.drawing.node_of.copy()
        shown = np.where(node_of[vertices] >= 0, np.arange(len(vertices)), 0)
        node_of[vertices] = node_of[vertices[np.maximum.accumulate(shown)]]
        return node_of

    def ids(self, nodes: Sequence[int]) -> list[str]:
        return [self.drawing.nodes.ids[node] for node in nodes]

    def nodes_of(self, run: int) -> tuple[int, ...]:
        return self.drawing.lines.paths[int(self.path[run])]

    def vertices_of(self, run: int) -> tuple[int, ...]:
        return self.graph.routes[int(self.runs.route[run])]

    def passages(self, runs: Ints) -> Passages:
        return find_passages(self.runs, self.drawing, runs)

    def routes(self, at: float) -> list[Route]:
        runs, history = self.runs, self.runs.history
        latest = np.array(runs.latest(at), np.int64)
        routes = []
        for run, hops, loss in zip(
            latest.tolist(),
            runs.hop_counts(latest).tolist(),
            runs.losses(latest).tolist(),
            strict=True,
        ):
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
                loss=None if np.isnan(loss) else loss,
                as_path=runs.as_path(run).asns,
                points=self.metro.line(self.path[run]),
            )
            routes.append(route)
        return routes

    def flows(self, at: float) -> list[Flow]:
        current = np.array(self.runs.current(at), np.int64)
        probes, paths = self.runs.probe[current], self.path[current]
        is_usual = paths == self.path[self.usual[probes]]
        together: dict[tuple[tuple[int, ...], bool], list[str]] = defaultdict(list)
        for probe, path, usual in zip(
            probes.tolist(), paths.tolist(), is_usual.tolist(), strict=True
        ):
            together[self.drawing.lines.paths[path], usual].append(self.runs.history.probes[probe])
        flows = [
            Flow(self.ids(nodes), nodes[-1] == TARGET, usual, names)
            for (nodes, usual), names in together.items()
        ]
        return sorted(flows, key=lambda flow: -len(flow.probes))

    def trees(self) -> list[Tree]:
        lines = self.drawing.lines
        edges_of = dict(zip(lines.path_probe, lines.path_edges, strict=True))
        trees, drawn = [], self.edges
        for index, members in enumerate(lines.trees):
            probes = [self.graph.vertices[probe].label for probe in members]
            edges = sorted({edge for probe in members for edge in edges_of[probe]})
            trees.append(Tree(index, color_of(probes[0]), probes, [drawn[e].id for e in edges]))
        return trees

    def measures(self, at: float) -> tuple[Floats, Floats]:
        """By edge: the RTT and the loss that it adds to the routes on it at `at`; else NaN."""
        if (known := self._measures.get(at)) is None:
            passages = self.passages(np.array(self.runs.current(at), np.int64))
            known = passages.added_rtts(), passages.carried_losses()
            # Only the last instant is kept: a query asks for it once for every edge.
            self._measures = {at: known}
        return known


def _usual_runs(runs: Runs, path: Ints) -> Ints:
    _, firsts, counts = np.unique(path, return_index=True, return_counts=True)
    best = rank_within(runs.probe[firsts], firsts - counts * len(path)) == 0
    return np.sort(firsts[best])


def _nodes(graph: PathGraph, drawing: Drawing, names: Mapping[int, str]) -> list[Node]:
    table = drawing.nodes
    hosted = defaultdict(list)
    for probe, node in zip(
        drawing.lines.tree_of, drawing.node_of[list(drawing.lines.tree_of)].tolist(), strict=True
    ):
        hosted[node].append(graph.vertices[probe])
    columns = table.layer, table.points, table.radius, table.probe_counts
    rows = zip(
        table.ids,
        table.vertices,
        table.is_collapsed,
        *(column.tolist() for column in columns),
        strict=True,
    )
    nodes = []
    for number, (name, vertex, is_collapsed, layer, (x, y), radius, passing) in enumerate(rows):
        cluster = cluster_id(vertex.asn) if vertex.asn and number != TARGET else None
        kind, label, address, ixp = vertex.kind, vertex.label, vertex.address, vertex.ixp
        if is_collapsed:
            kind, label, address, ixp = NodeKind.CLUSTER, name, None, None
        probes, asns = [], []
        if number in hosted:
            probes = [probe.label for probe in hosted[number]]
            asns = [
                asn
                for asn, _ in Counter(probe.asn for probe in hosted[number]).most_common()
                if asn
            ]
        owner = ixp or names.get(vertex.asn)
        nodes.append(
            Node(
                name,
                kind,
                label,
                owner,
                address,
                cluster,
                vertex.asn or None,
                ixp,
                layer,
                x,
                y,
                radius,
                passing,
                probes,
                asns,
            )
        )
    return nodes


def _clusters(graph: PathGraph, drawing: Drawing, names: Mapping[int, str]) -> list[Cluster]:
    hosted = defaultdict(list)
    for probe in drawing.lines.tree_of:
        hosted[graph.vertices[probe].asn].append(graph.vertices[probe].label)
    sizes = Counter([vertex.asn for vertex in graph.vertices[1:]])
    sectors = drawing.sectors
    rows = zip(
        sectors.asn.tolist(),
        sectors.is_open,
        sectors.extents.tolist(),
        sectors.outlines.split(),
        strict=True,
    )
    return [
        Cluster(
            cluster_id(asn),
            asn,
            names.get(asn),
            is_open,
            sizes[asn],
            hosted[asn],
            inner,
            outer,
            start,
            end,
            outline,
        )
        for asn, is_open, (inner, outer, start, end), outline in rows
    ]
