import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from server.engine.geometry import forces


def every_pair(points, masses, groups):
    offsets = points[:, None] - points[None]
    distances2 = (offsets**2).sum(axis=2) + np.eye(len(points))
    strengths = masses[None] * (groups[:, None] == groups[None]) / distances2
    return (offsets * strengths[..., None]).sum(axis=1)


@pytest.mark.parametrize("dimensions", [2, 3, 5])
@pytest.mark.parametrize(("theta", "error"), [(0, 1e-4), (1.1, 0.03)])
def test_repulsion_agrees_with_the_sum_over_every_pair(dimensions, theta, error):
    rng = np.random.default_rng(dimensions)
    points = rng.normal(0, 20, (700, dimensions))
    masses, groups = rng.uniform(1, 3, 700), rng.integers(0, 2, 700)
    found = forces.repulsion(points, 2.0, masses=masses, groups=groups, theta=theta)
    expected = 4 * every_pair(points, masses, groups)
    assert np.linalg.norm(found - expected) < error * np.linalg.norm(expected)


def test_few_points_are_summed_exactly():
    points = np.random.default_rng(0).normal(0, 20, (60, 2))
    expected = every_pair(points, np.ones(60), np.zeros(60))
    assert forces.repulsion(points) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("count", [50, 500])
def test_nodes_at_one_place_part(count):
    points = np.zeros((count, 2))
    assert pdist(forces.advance(points, forces.repulsion(points), 1.0)).min() > 0


@pytest.mark.parametrize(("weight", "rest"), [(1.0, 30), (8.0, 15)])
def test_an_edge_rests_where_the_forces_balance(weight, rest):
    points = forces.spring_layout(2, np.array([[0, 1]]), weights=np.array([weight]), length=30)
    assert pdist(points)[0] == pytest.approx(rest, abs=1.3)


def test_a_grid_unfolds():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10))
    points = forces.spring_layout(100, np.array(graph.edges))
    hops = nx.floyd_warshall_numpy(graph)[np.triu_indices(100, 1)]
    assert np.corrcoef(hops, pdist(points))[0, 1] > 0.9


def test_components_keep_apart():
    edges = np.array(nx.gnm_random_graph(400, 230, seed=1).edges)
    points, groups = forces.packed_layout(400, edges), forces.components(400, edges)
    assert cdist(points, points)[groups[:, None] != groups[None]].min() >= 1.5 - 1e-9
    assert np.ptp(points, axis=0).max() < 140


def test_previous_places_hold_the_picture_still():
    edges = np.array(nx.gnm_random_graph(300, 200, seed=2).edges)
    first = forces.packed_layout(300, edges)
    previous = first.copy()
    previous[edges[0, 0]] = np.nan
    second = forces.packed_layout(300, edges[:-2], previous=previous, seed=9)
    assert np.median(np.linalg.norm(second - first, axis=1)) < 0.02 * np.ptp(first)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_graphs_without_edges(count):
    points = forces.packed_layout(count, np.empty((0, 2), np.int64))
    assert len(np.unique(points, axis=0)) == count
