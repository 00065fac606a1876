from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from server.engine.anchored import Verdict, draw, draw_closest
from server.engine.anchored.faults import crossing_points, find_faults
from server.engine.anchored.instance import ObstacleKind, RegionNorm, Style
from server.engine.anchored.overlaps import Properties, classify
from tests.engine.anchored.instances import by_hand, planted
from tests.engine.anchored.oracle import count_faults, is_anchored_drawing

CROSS = [[-10, 0], [10, 0], [0, -10], [0, 4]], [[0, 1], [2, 3]]


def search(instance, steps=20_000, **options):
    return draw(instance, Style.STRAIGHT_LINE, steps=steps, **options)


def scattered(seed, scale=1.0):
    """On so small a lattice, places are often shared and vertices often lie on edges."""
    rng = np.random.default_rng(seed)
    edges = list(nx.gnm_random_graph(9, int(rng.integers(4, 16)), seed).edges)
    radii = scale * rng.choice([0, 0.3, 1.5], 9)
    return by_hand(scale * rng.integers(0, 5, (9, 2)), edges, radii, list(RegionNorm)[seed % 3])


@pytest.mark.parametrize("scale", [1, 0.1, 1e-170, 1e12])
def test_faults_are_counted_exactly(scale):
    for seed in range(25):
        instance = scattered(seed, scale)
        faults = find_faults(instance, instance.anchors)
        assert (faults.crossings, faults.contacts) == count_faults(instance.anchors, instance.edges)


def test_crossing_points():
    instance = by_hand(*CROSS, 0)
    faults = find_faults(instance, instance.anchors)
    assert crossing_points(instance, instance.anchors, faults).tolist() == [[0, 0]]


@pytest.mark.parametrize("metric", RegionNorm)
@pytest.mark.parametrize(("count", "kept", "reach"), [(20, 0.5, 3), (60, 1, 0.5), (100, 0.8, 1)])
def test_planted_drawings_are_found(metric, count, kept, reach):
    instance = planted(1, count, metric, kept=kept, reach=reach)
    outcome = search(instance)
    assert find_faults(instance, instance.anchors).crossings > 0
    assert outcome.verdict is Verdict.FOUND
    assert is_anchored_drawing(instance, outcome.points, rectilinear=False)


def test_every_verdict_keeps_its_promise():
    verdicts = set()
    for seed in range(60):
        instance = scattered(seed)
        outcome = search(instance, 2_000)
        verdicts.add(outcome.verdict)
        faults = count_faults(outcome.points, instance.edges)
        moves = np.linalg.norm(outcome.points - instance.anchors, instance.metric.value, axis=1)
        assert (moves <= instance.radii).all()
        assert (
            faults[0]
            == outcome.faults.crossings
            <= count_faults(instance.anchors, instance.edges)[0]
        )
        assert (outcome.verdict is Verdict.FOUND) == (faults == (0, 0))
    assert verdicts == set(Verdict)


def test_the_seed_decides_the_drawing():
    first, again, other = (search(planted(0, 30), seed=seed).points for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_planar_true_places_are_left_alone():
    instance = planted(0, 30, reach=1e-6)
    assert np.array_equal(search(instance).points, instance.anchors)


@pytest.mark.parametrize("style", Style)
def test_vertices_at_one_place_are_parted(style):
    instance = by_hand([[3, 3]] * 6, [[0, 1], [1, 2], [2, 3], [3, 0]], 1)
    points = draw(instance, style, steps=20_000).points
    assert is_anchored_drawing(instance, points, rectilinear=style is Style.RECTILINEAR)


@pytest.mark.parametrize("metric", RegionNorm)
def test_a_crossing_is_forced_until_an_end_can_get_round(metric):
    assert search(by_hand(*CROSS, 1.99, metric)).obstacle.kind is ObstacleKind.FORCED_CROSSING
    assert search(by_hand(*CROSS, 2.2, metric)).verdict is Verdict.FOUND


def test_a_non_planar_graph_gets_its_kuratowski_subgraph_and_few_crossings():
    edges = [*combinations(range(5), 2), (4, 5), (5, 6), (6, 0)]
    angles = np.arange(7)
    instance = by_hand(np.column_stack((np.cos(angles), np.sin(angles))), edges, 5)
    outcome = search(instance)
    assert (outcome.obstacle.kind, outcome.faults.crossings) == (ObstacleKind.NOT_PLANAR, 1)
    blamed = instance.edges[outcome.obstacle.edges].tolist()
    assert not nx.is_planar(nx.Graph(blamed))
    assert all(nx.is_planar(nx.Graph(rest)) for rest in combinations(blamed, len(blamed) - 1))


def test_the_smallest_delta_is_near_the_true_one_and_can_be_asked_for_again():
    free = np.ones(4, bool)
    delta, outcome = draw_closest(by_hand(*CROSS, 900), Style.STRAIGHT_LINE, free, 900, steps=5_000)
    assert 2 < delta < 2.15
    assert np.array_equal(search(by_hand(*CROSS, delta), 5_000).points, outcome.points)


@pytest.mark.parametrize(
    ("anchors", "edges", "metric", "holding"),
    [
        ([[0, 0], [9, 0], [9, 9]], [[0, 1], [1, 2]], RegionNorm.L2, "abc"),
        ([[0, 0], [1.5, 1.5]], [], RegionNorm.L2, "abc"),
        ([[0, 0], [1.5, 1.5]], [], RegionNorm.LINF, "bc"),
        (*CROSS, RegionNorm.L1, "ab"),
        ([[0, 0], [20, 0], [10, 1.5], [10, 20]], [[0, 1], [2, 3]], RegionNorm.L2, "ac"),
        ([[0, 0], [20, 0], [10, 0.5], [10, 20]], [[0, 1], [2, 3]], RegionNorm.L2, "a"),
    ],
)
def test_properties(anchors, edges, metric, holding):
    assert classify(by_hand(anchors, edges, 1, metric)) == Properties(
        *(p in holding for p in "abc")
    )
