"""Anchored drawings: from a graph and a distance to a verdict in the caller's ids and units."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from server.engine.anchored import Outcome, Verdict, draw, draw_closest
from server.engine.anchored.faults import crossing_points
from server.engine.anchored.instance import AnchoredGraph, Obstacle, ObstacleKind, RegionNorm, Style
from server.engine.anchored.overlaps import Properties, classify
from server.engine.arrays import Bools, Floats, Points
from server.engine.geometry.boxes import Box
from server.engine.geometry.projections import AzimuthalEquidistant
from server.engine.graph import Graph, fill_from_neighbours
from server.errors import BadInputError
from server.records.graphs import MAX_COORDINATE, Attributes
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime
from server.services.graphs.placed import (
    Attributed,
    Edge,
    Export,
    as_int,
    edge_list,
    is_on_earth,
    load_geographic_graph,
)
from server.services.graphs.sources import Measured, Source

MAX_STEPS = 10_000_000
_NAMED = 8
_REASONS = {
    ObstacleKind.NOT_PLANAR: "The graph is not planar: the edges {edges} cross in any drawing.",
    ObstacleKind.FORCED_CROSSING: "The edges {edges} cross wherever their ends are moved.",
    ObstacleKind.FIXED_CONTACT: "The vertices {nodes} may not move, and one lies on another or on "
    "their edge.",
    ObstacleKind.HIGH_DEGREE: "The edges {edges} meet at one vertex, which has only four sides.",
    ObstacleKind.SLANTED_EDGE: "The edge {edges} can be neither horizontal nor vertical.",
    ObstacleKind.UNEVEN_PATH: "The edges {edges} must lie on one horizontal or vertical line, and "
    "no such line meets all their regions.",
    ObstacleKind.BLOCKED: "Wherever the vertices {nodes} are moved, horizontal and vertical edges "
    "among them cannot keep clear of each other and of those vertices.",
}


class UnplacedNodes(Enum):
    """What to do with a node that has no anchor."""

    REJECT = "reject"
    """Answer BAD_INPUT."""
    DROP = "drop"
    """Leave it out, with its edges."""
    INFER = "infer"
    """Anchor it in the middle of its neighbours; leave it out if no path leads to an anchor."""


@dataclass(frozen=True)
class AnchoredRequest:
    delta: float
    metric: RegionNorm = RegionNorm.L2
    style: Style = Style.STRAIGHT_LINE
    deltas: tuple[tuple[str, float], ...] = ()
    unplaced: UnplacedNodes | None = None
    minimize_delta: bool = False
    steps: int | None = None
    seed: int = 0


@dataclass(frozen=True, slots=True)
class AnchoredVertex(Attributed):
    id: str
    label: str | None
    attributes: Attributes
    x: float
    y: float
    anchor_x: float
    anchor_y: float
    delta: float
    moved: float
    inferred: bool
    latitude: float | None
    longitude: float | None


@dataclass(frozen=True)
class Fault:
    kind: ObstacleKind
    nodes: list[str]
    edges: list[Edge]


@dataclass(frozen=True)
class AnchoredDrawing:
    bounds: Box
    summary: str
    verdict: Verdict
    reason: str | None
    obstacle: Fault | None
    vertices: list[AnchoredVertex]
    edges: list[Edge]
    crossings: int
    crossing_points: Points
    contacts: int
    true_crossings: int
    smallest_delta: float | None
    properties: Properties
    projection: AzimuthalEquidistant | None
    dropped_nodes: list[str]
    self_loops: int
    repeated_edges: int
    export: Export

    @property
    def nodes(self) -> list[AnchoredVertex]:
        return self.vertices


async def anchored_drawing(
    runtime: Runtime, source: Source, request: AnchoredRequest
) -> AnchoredDrawing:
    check_between("delta", request.delta, 0, MAX_COORDINATE)
    check_between("steps", request.steps or 0, 0, MAX_STEPS)
    if request.unplaced is None:
        measured = isinstance(source, Measured)
        request = replace(
            request, unplaced=UnplacedNodes.INFER if measured else UnplacedNodes.REJECT
        )
    graph = await load_geographic_graph(runtime, source)
    return await runtime.cache.get(
        ("anchored", graph.fingerprint, request),
        lambda: runtime.executor.run(compute, graph, request),
    )


def compute(whole: Graph, request: AnchoredRequest) -> AnchoredDrawing:
    projection = AzimuthalEquidistant.around(whole.places) if is_on_earth(whole) else None
    given = projection.project(whole.places) if projection else whole.points
    anchors, own_deltas = _anchors(whole, given, request), _own_deltas(whole, request.deltas)
    kept = np.flatnonzero(np.isfinite(anchors[:, 0]))
    graph, free = whole.subgraph(kept), np.isnan(own_deltas[kept])
    radii = np.where(free, request.delta, own_deltas[kept])
    instance = AnchoredGraph(anchors[kept], radii, graph.edges, request.metric)
    instance, outcome, smallest = _search(instance, free, request)

    places = projection.unproject(outcome.points) if projection else None
    moved = instance.norm(outcome.points - instance.anchors)
    edges = edge_list(graph)
    fault = _named(outcome.obstacle, graph, edges) if outcome.obstacle else None
    columns = {"delta": instance.radii, "moved": moved}
    return AnchoredDrawing(
        bounds=Box.framing(instance.anchors, instance.radii),
        summary=_summary(outcome),
        verdict=outcome.verdict,
        reason=_reason(outcome, fault, graph),
        obstacle=fault,
        vertices=_vertices(graph, instance, outcome.points, places, np.isnan(given[kept, 0])),
        edges=edges,
        crossings=as_int(outcome.faults.crossings),
        crossing_points=crossing_points(instance, outcome.points, outcome.faults),
        contacts=outcome.faults.contacts,
        true_crossings=as_int(outcome.true_crossings),
        smallest_delta=smallest,
        properties=classify(instance),
        projection=projection,
        dropped_nodes=[name for name in whole.ids if name not in graph.index],
        self_loops=graph.self_loops,
        repeated_edges=graph.repeated_edges,
        export=Export(graph, outcome.points, places, columns),
    )


def _search(
    instance: AnchoredGraph, free: Bools, request: AnchoredRequest
) -> tuple[AnchoredGraph, Outcome, float | None]:
    """The instance that was drawn in the end, its outcome, and the smallest delta if sought."""
    steps = default_steps(len(instance)) if request.steps is None else request.steps
    style, seed = request.style, request.seed % 2**32
    if not request.minimize_delta:
        return instance, draw(instance, style, steps=steps, seed=seed), None
    delta, outcome = draw_closest(instance, style, free, request.delta, steps=steps, seed=seed)
    drawn = replace(instance, radii=np.where(free, delta, instance.radii))
    return drawn, outcome, delta if outcome.verdict is Verdict.FOUND else None


def _vertices(
    graph: Graph, instance: AnchoredGraph, points: Points, places: Points | None, inferred: Bools
) -> list[AnchoredVertex]:
    moved = instance.norm(points - instance.anchors)
    numbers = np.column_stack((points, instance.anchors, instance.radii, moved)).T.tolist()
    angles = [[None] * len(graph)] * 2 if places is None else places.T.tolist()
    rows = zip(
        graph.ids, graph.labels, graph.attributes, *numbers, inferred.tolist(), *angles, strict=True
    )
    return [AnchoredVertex(*row) for row in rows]


def default_steps(vertices: int) -> int:
    return min(20_000 + 1_000 * vertices, 300_000)


def _anchors(graph: Graph, given: Points, request: AnchoredRequest) -> Points:
    anchors, missing = given.copy(), np.flatnonzero(np.isnan(given[:, 0]))
    if len(missing) and request.unplaced is UnplacedNodes.REJECT:
        names = _display_names(graph)
        raise BadInputError(
            f"graph: no anchor for {_some([repr(names[graph.ids[node]]) for node in missing])}; "
            "give each node x and y, or latitude and longitude, or pass unplaced: INFER or DROP"
        )
    if len(missing) == len(graph) > 0:
        raise BadInputError(
            f"graph: no node has an anchor, as {graph.ids[0]!r} has none; give the nodes places. "
            "For a measured graph, import probes or locations with their coordinates"
        )
    if request.unplaced is UnplacedNodes.INFER:
        fill_from_neighbours(anchors, graph.edges)
    return anchors


def _own_deltas(graph: Graph, deltas: Sequence[tuple[str, float]]) -> Floats:
    """NaN for a vertex that takes the common delta."""
    own = np.full(len(graph), np.nan)
    for number, (name, delta) in enumerate(deltas):
        check_between(f"deltas[{number}].delta, for node {name[:80]!r}", delta, 0, MAX_COORDINATE)
        if name not in graph.index or not np.isnan(own[graph.index[name]]):
            problem = "was given before" if name in graph.index else "is not in the graph"
            raise BadInputError(f"deltas[{number}]: node {name[:80]!r} {problem}; remove it")
        own[graph.index[name]] = delta
    return own


def _named(obstacle: Obstacle, graph: Graph, edges: list[Edge]) -> Fault:
    nodes = [graph.ids[vertex] for vertex in obstacle.vertices]
    return Fault(obstacle.kind, nodes, [edges[edge] for edge in obstacle.edges])


def _summary(outcome: Outcome) -> str:
    before, after = outcome.true_crossings, outcome.faults.crossings
    if not before:
        return "No crossings"
    counted = f"{before:,} crossing{'s' * (before != 1)}"
    return (
        f"{counted}, none removed"
        if after == before
        else f"{counted} to {f'{after:,}' if after else 'none'}"
    )


def _display_names(graph: Graph) -> dict[str, str]:
    """Each node's label; with its id where several share the label, and the id if it has none."""
    uses = Counter(graph.labels)
    return {
        name: name if not label else label if uses[label] == 1 else f"{label} [{name}]"
        for name, label in zip(graph.ids, graph.labels, strict=True)
    }


def _reason(outcome: Outcome, fault: Fault | None, graph: Graph) -> str | None:
    if fault:
        names = _display_names(graph)
        nodes = [names[node] for node in fault.nodes]
        edges = [f"({names[edge.source]}, {names[edge.target]})" for edge in fault.edges]
        return _REASONS[fault.kind].format(nodes=_some(nodes), edges=_some(edges))
    if outcome.verdict is Verdict.UNKNOWN:
        return (
            "The search found neither a drawing nor a proof that there is none. "
            "Try a larger delta, more steps or another seed."
        )
    return None


def _some(names: list[str]) -> str:
    shown = names if len(names) <= _NAMED else [*names[:_NAMED], f"{len(names) - _NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))
