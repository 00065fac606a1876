from itertools import combinations

import numpy as np
import pytest
import shapely

from server.engine.geometry.crossings import Crossings, polyline_crossings, segment_crossings

APART = np.array([[0, 1], [2, 3]])


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_shapely(seed):
    random = np.random.default_rng(seed)
    nodes = random.random((25, 2))
    edges = np.array([random.choice(25, 2, replace=False) for _ in range(40)])
    weights = random.integers(1, 9, 40).astype(float)
    lines = [np.vstack((nodes[a], random.random((seed % 4, 2)), nodes[b])) for a, b in edges]
    count = weighted = 0
    for e, f in combinations(range(40), 2):
        if not set(edges[e]) & set(edges[f]):
            met = shapely.LineString(lines[e]) & shapely.LineString(lines[f])
            count += shapely.get_num_coordinates(met)
            weighted += shapely.get_num_coordinates(met) * weights[e] * weights[f]
    assert polyline_crossings(lines, edges, weights) == Crossings(count, weighted)
    if seed % 4 == 0:
        assert segment_crossings(nodes, edges).count == count


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        ([[0, 0], [2, 0]], [[1, -1], [1, 0], [1, 1]], 1),
        ([[0, 0], [1, 0], [2, 0]], [[1, -1], [1, 0], [1, 1]], 1),
        ([[0, 0], [2, 0]], [[1, 0], [1, 1]], 0),
        ([[0, 0], [2, 0]], [[1, 0], [3, 0]], 0),
    ],
)
def test_passing_through_a_bend_counts_once_and_ending_on_an_edge_never(first, second, count):
    lines = [np.array(first, float), np.array(second, float)]
    assert polyline_crossings(lines, APART).count == count
    assert polyline_crossings(lines[::-1], APART).count == count


def test_nothing_to_cross():
    assert polyline_crossings([], np.empty((0, 2), int)).count == 0
    assert segment_crossings(np.zeros((3, 2)), np.empty((0, 2), int)).count == 0
