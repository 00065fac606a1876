from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial import Delaunay
from scipy.spatial.distance import pdist

from server.engine.graph import Graph
from server.engine.retina import RetinaEmbedder, lay_out
from server.engine.retina.area import MapWindow, entities
from server.engine.retina.border import LayerBorder
from server.engine.retina.camera import Camera, transform
from server.engine.retina.measures import crossings_before_and_after, edge_homogeneity
from server.formats.graphs import read_graph
from server.services.layouts.retina.layout import RetinaRequest, compute
from tests.engine.anchored.oracle import count_faults
from tests.engine.retina.instances import CAMERA, vessels, whole

LOGICAL = shapely.Polygon(transform(CAMERA.logical, CAMERA.corners))
GEOGRAPHIC = shapely.Polygon(transform(CAMERA.geographic, CAMERA.corners))


@pytest.mark.parametrize("size", [(1600, 900), (300, 900), (2, 0.1)])
def test_the_layers_fit_the_viewport_one_above_the_other(size):
    camera = Camera.filling(*size)
    upper, lower = (transform(m, camera.corners) for m in (camera.logical, camera.geographic))
    assert shapely.box(0, 0, *size).contains(shapely.multipoints([*upper, *lower]))
    assert upper[:, 1].max() < lower[:, 1].min()
    assert upper[1, 0] - upper[0, 0] < upper[2, 0] - upper[3, 0]


@pytest.mark.parametrize("embedder", RetinaEmbedder)
def test_the_drawing_is_on_its_layers_and_its_measures_are_true(embedder):
    graph = vessels(0, 30, 0.15)
    drawing = whole(graph, embedder=embedder)
    assert LOGICAL.contains(shapely.multipoints(drawing.points))
    assert GEOGRAPHIC.contains(shapely.multipoints(drawing.feet))
    before, after = (count_faults(p, graph.edges)[0] for p in (graph.points, drawing.points))
    assert drawing.crossing_reduction == pytest.approx(1 - after / before)
    assert drawing.node_separation == pytest.approx(
        pdist(drawing.points).min() / np.hypot(1600, 900)
    )


def test_edge_homogeneity_follows_its_formula():
    points, star = np.array([[0, 0], [1, 0], [0, 1], [-7, 0]]), np.array([[0, 1], [0, 2], [0, 3]])
    assert edge_homogeneity(points, star) == pytest.approx(1 - (2 + 2 + 4) / 3 / 4)


def test_the_crossings_of_many_edges_are_estimated(monkeypatch):
    graph, rng = vessels(0, 100, 0.2), np.random.default_rng(0)
    exact, _ = crossings_before_and_after(graph.points, graph.points, graph.edges, rng)
    monkeypatch.setattr("server.engine.retina.measures.MOST_COUNTED", 500)
    estimate, _ = crossings_before_and_after(graph.points, graph.points, graph.edges, rng)
    assert estimate != exact and estimate == pytest.approx(exact, rel=0.1)


def test_dense_graphs_lose_crossings_and_retina_beats_the_plain_embedder():
    assert np.mean([whole(vessels(s, 100, 0.15)).crossing_reduction for s in range(4)]) > 0.45
    graphs = [vessels(n, n, density) for n in range(10, 70, 10) for density in (0.05, 0.1, 0.15)]
    retina, plain = (
        np.mean([(d.edge_homogeneity, d.node_separation) for d in drawings], axis=0)
        for drawings in ([whole(g, embedder=e) for g in graphs] for e in RetinaEmbedder)
    )
    assert (retina > plain).all()


def test_the_geographic_force_holds_nodes_above_their_places():
    graph = vessels(0, 40, 0.1)
    weak, strong = (whole(graph, geographic_force=force) for force in (1, 1000))
    above = transform(CAMERA.logical @ np.linalg.inv(CAMERA.geographic), weak.feet)
    assert np.abs(strong.points - above).mean() < np.abs(weak.points - above).mean() / 5


@pytest.mark.parametrize("place", [1.0, np.nan])
def test_nodes_at_one_place_or_none_are_spread_out(place):
    graph = replace(vessels(0, 40, 0.05), points=np.full((40, 2), place))
    drawing = whole(graph)
    assert len(drawing.nodes) == 40 and pdist(drawing.points).min() > 15


def test_linked_and_unplaced_entities():
    # 0 is in sight; 1, 2 and 7 are out of it; the others have no place.
    edges = np.array([[0, 1], [1, 2], [0, 3], [3, 4], [2, 5], [4, 7]])
    placed = np.isin(np.arange(8), [0, 1, 2, 7])
    assert entities(np.arange(8) == 0, placed, edges).tolist() == [0, 1, 3, 4, 6]


def test_a_node_slides_along_the_border_and_stops_in_a_corner():
    border = LayerBorder(np.array([[0.0, 0], [10, 0], [10, 10], [0, 10]]))
    points = np.array([[5.0, 5], [9, 5], [10, 5], [9, 8]])
    border.slide(points, np.array([[1.0, 1], [2, 2], [3, -1], [5, 5]]), 100.0)
    assert points.tolist() == [[6, 6], [10, 7], [10, 4], [10, 10]]


def test_panning_is_smooth_and_new_nodes_enter_at_the_border():
    graph = vessels(3, 80, 0.02)
    before = lay_out(graph, CAMERA, MapWindow(7, 4, 4, 0))
    previous = np.full((80, 2), np.nan)
    previous[before.nodes] = before.points
    still = lay_out(graph, CAMERA, MapWindow(7, 4, 4, 0), previous=previous)
    assert np.median(np.abs(still.points - before.points)) < 5
    after = lay_out(graph, CAMERA, MapWindow(8, 4, 4, 0), previous=previous)
    new = ~np.isin(after.nodes, before.nodes)
    assert new.any() and after.starts[~new] == pytest.approx(previous[after.nodes[~new]])
    assert (shapely.distance(LOGICAL.exterior, shapely.points(after.starts[new])) < 35).all()


def test_rotation_is_clockwise_and_uncertainty_stays_on_the_layer():
    graph = replace(
        Graph.from_edges(2, []),
        points=np.array([[0, 0], [0, -1.0]]),
        uncertainty=np.array([0, 9.0]),
    )
    drawing = lay_out(graph, CAMERA, MapWindow(0, 0, 4, np.pi / 2))
    (x, y), north = drawing.feet
    assert north[0] > x and north[1] == pytest.approx(y)
    assert list(drawing.shapes) == [1]
    assert GEOGRAPHIC.buffer(1e-6).contains(shapely.Polygon(drawing.shapes[1]))


@pytest.mark.parametrize("seed", range(12))
def test_no_crossing_is_added_to_a_map(seed):
    """Backbones are nearly planar on the map, so springs alone would tangle them."""
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 1, (40, 2)) ** 3
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edges = np.vstack((sides[rng.random(len(sides)) < 0.35], rng.integers(0, 40, (seed % 3, 2))))
    graph = replace(Graph.from_edges(40, edges), points=points)
    whole_area = MapWindow.around(points, CAMERA.aspect)
    area = replace(whole_area, x=0, y=0, depth=whole_area.depth / 4) if seed % 2 else whole_area
    drawing = lay_out(graph, CAMERA, area, geographic_force=(0, 1, 1, 50)[seed % 4])
    before, after = (
        count_faults(p, drawing.edges)[0] for p in (points[drawing.nodes], drawing.points)
    )
    assert after <= before
    assert LOGICAL.contains(shapely.multipoints(drawing.points))


def test_real_backbones_lose_half_their_crossings(shared):
    for name in ("Geant2012", "Kdl"):
        with (shared / "graphs" / "zoo" / f"{name}.gml").open("rb") as file:
            layout = compute(read_graph(file, max_bytes=10**7).graph, RetinaRequest())
        assert layout.crossings <= layout.true_crossings / 2, name
        assert pdist([(node.x, node.y) for node in layout.nodes]).min() > 6
