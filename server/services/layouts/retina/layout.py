"""The Retina layout: from a graph and an area of interest to two layers in a viewport."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Floats, Points
from server.engine.geometry.boxes import Box
from server.engine.geometry.projections import MERCATOR_LIMIT, Mercator
from server.engine.graph import Graph
from server.engine.retina import RetinaDrawing, RetinaEmbedder, lay_out
from server.engine.retina.area import MapWindow
from server.engine.retina.camera import Camera, transform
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
from server.services.graphs.sources import Source

_RANGES = {
    "x": (-MAX_COORDINATE, MAX_COORDINATE),
    "y": (-MAX_COORDINATE, MAX_COORDINATE),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "zoom": (1e-3, 1e9),
    "rotation": (-1e6, 1e6),
}
_LONGEST_SIDE = 20
"""Of the viewport, as a multiple of the other."""


@dataclass(frozen=True)
class AreaOfInterest:
    latitude: float | None = None
    longitude: float | None = None
    x: float | None = None
    y: float | None = None
    zoom: float = 1.0
    rotation: float = 0.0


@dataclass(frozen=True)
class RetinaRequest:
    width: float = 1600
    height: float = 900
    area: AreaOfInterest = AreaOfInterest()
    previous: tuple[tuple[str, float, float], ...] = ()
    embedder: RetinaEmbedder = RetinaEmbedder.RETINA
    geographic_force: float = 1.0
    seed: int = 0


@dataclass(frozen=True, slots=True)
class RetinaNode(Attributed):
    id: str
    label: str | None
    attributes: Attributes
    x: float
    y: float
    start_x: float
    start_y: float
    placed: bool
    in_sight: bool
    leader: Points | None
    uncertainty: Points | None


@dataclass(frozen=True)
class RetinaLayout:
    bounds: Box
    logical_layer: Points
    geographic_layer: Points
    nodes: list[RetinaNode]
    edges: list[Edge]
    area: AreaOfInterest
    projection: Mercator | None
    matrix: Floats
    crossings: int
    true_crossings: int
    crossing_reduction: float
    edge_homogeneity: float
    node_separation: float
    hidden_nodes: int
    self_loops: int
    repeated_edges: int
    export: Export


async def retina_layout(runtime: Runtime, source: Source, request: RetinaRequest) -> RetinaLayout:
    _check(request)
    graph = await load_geographic_graph(runtime, source)
    return await runtime.cache.get(
        ("retina", graph.fingerprint, request),
        lambda: runtime.executor.run(compute, graph, request),
    )


def compute(graph: Graph, request: RetinaRequest) -> RetinaLayout:
    camera = Camera.filling(request.width, request.height)
    mapped, area, centre, projection = _on_map(graph, request.area, camera.aspect)
    drawing = lay_out(
        mapped,
        camera,
        area,
        previous=_previous_points(graph, request.previous),
        embedder=request.embedder,
        geographic_force=request.geographic_force,
        seed=request.seed % 2**32,
    )
    shown, matrix = mapped.subgraph(drawing.nodes), camera.geographic @ area.matrix
    places = None
    if projection:
        to_map = np.linalg.inv(area.matrix) @ np.linalg.inv(camera.logical)
        places = projection.unproject(transform(to_map, drawing.points))
    return RetinaLayout(
        bounds=Box(0.0, 0.0, request.width, request.height),
        logical_layer=transform(camera.logical, camera.corners),
        geographic_layer=transform(camera.geographic, camera.corners),
        nodes=_nodes(shown, drawing),
        edges=edge_list(shown),
        area=centre,
        projection=projection,
        matrix=matrix.ravel(),
        crossings=as_int(drawing.crossings),
        true_crossings=as_int(drawing.true_crossings),
        crossing_reduction=drawing.crossing_reduction,
        edge_homogeneity=drawing.edge_homogeneity,
        node_separation=drawing.node_separation,
        hidden_nodes=len(graph) - len(shown) + graph.omitted_nodes,
        self_loops=graph.self_loops,
        repeated_edges=graph.repeated_edges,
        export=Export(shown, drawing.points, places, {"inSight": drawing.in_sight}),
    )


def _check(request: RetinaRequest) -> None:
    check_between("width", request.width, 1e-3, 1e6)
    check_between("height", request.height, 1e-3, 1e6)
    shortest, longest = request.width / _LONGEST_SIDE, request.width * _LONGEST_SIDE
    check_between("height, for this width", request.height, shortest, longest)
    check_between("geographicForce", request.geographic_force, 0, 1000)
    for name, (low, high) in _RANGES.items():
        if (value := getattr(request.area, name)) is not None:
            check_between(f"area.{name}", value, low, high)
    for number, (_, x, y) in enumerate(request.previous):
        check_between(f"previous[{number}].x", x, -1e9, 1e9)
        check_between(f"previous[{number}].y", y, -1e9, 1e9)


def _on_map(
    graph: Graph, asked: AreaOfInterest, aspect: float
) -> tuple[Graph, MapWindow, AreaOfInterest, Mercator | None]:
    """The graph in map coordinates. Places are projected about the centre of the area."""
    on_earth = is_on_earth(graph)
    point, place = (asked.x, asked.y), (asked.latitude, asked.longitude)
    if not on_earth and np.isnan(graph.points).all():
        on_earth = place != (None, None)  # a graph with no coordinates suits any map
    (first, second), other = (place, point) if on_earth else (point, place)
    if other != (None, None) or (first is None) != (second is None):
        names = "latitude and longitude" if on_earth else "x and y"
        raise BadInputError(f"area: this graph has {names}; give both as the centre, or nothing")
    projection = Mercator.around(graph.places) if on_earth else None
    sites = projection.project(graph.places) if projection else graph.points
    upright = MapWindow.around(sites, aspect)
    if first is None or second is None:
        area = MapWindow.around(sites, aspect, asked.rotation)
    else:
        area = replace(upright, x=first, y=second, rotation=asked.rotation)
        if projection:
            projection = Mercator(float(np.clip(first, -MERCATOR_LIMIT, MERCATOR_LIMIT)), second)
    # A turned graph may need more room. The zoom that is reported gives this same view again.
    shown = replace(asked, zoom=asked.zoom * upright.depth / area.depth)
    if projection:
        radii = graph.uncertainty * Mercator.scale(graph.places)
        graph = replace(graph, points=projection.project(graph.places), uncertainty=radii)
        area = replace(area, x=0.0, y=0.0)
        shown = replace(shown, latitude=projection.latitude, longitude=projection.longitude)
    else:
        shown = replace(shown, x=area.x, y=area.y)
    return graph, replace(area, depth=area.depth / asked.zoom), shown, projection


def _previous_points(graph: Graph, previous: Sequence[tuple[str, float, float]]) -> Points:
    """A node that has since left the graph is ignored."""
    points = np.full((len(graph), 2), np.nan)
    for name, x, y in previous:
        if name in graph.index:
            points[graph.index[name]] = x, y
    return points


def _nodes(graph: Graph, drawing: RetinaDrawing) -> list[RetinaNode]:
    leaders = np.stack((drawing.points, drawing.feet), axis=1)
    rows = zip(
        graph.ids,
        graph.labels,
        graph.attributes,
        *np.hstack((drawing.points, drawing.starts)).T.tolist(),
        np.isfinite(graph.points[:, 0]).tolist(),
        drawing.in_sight.tolist(),
        [leader if seen else None for leader, seen in zip(leaders, drawing.in_sight, strict=True)],
        map(drawing.shapes.get, range(len(graph))),
        strict=True,
    )
    return [RetinaNode(*row) for row in rows]
