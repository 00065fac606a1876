from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from server.engine.anchored import Verdict, draw
from server.engine.anchored.instance import ObstacleKind, RegionNorm, Style
from server.engine.anchored.overlaps import classify
from server.engine.anchored.rectilinear.pipes import Pipes, equalize
from server.engine.anchored.rectilinear.solver import Solver
from tests.engine.anchored.instances import by_hand, disjoint_squares, maze, tight
from tests.engine.anchored.oracle import has_rectilinear_drawing, is_anchored_drawing


def decide(instance, steps=30_000):
    return draw(instance, Style.RECTILINEAR, steps=steps, best_effort=False)


def agreed_verdict(instance):
    """A drawing is checked as it stands; an obstacle must be impossible on its own."""
    outcome = decide(instance)
    if outcome.verdict is Verdict.FOUND:
        assert is_anchored_drawing(instance, outcome.points, rectilinear=True)
    else:
        part = instance.part(outcome.obstacle.vertices, outcome.obstacle.edges)
        assert not has_rectilinear_drawing(part)
    return outcome.verdict


def test_disjoint_squares_agree_with_the_solver():
    instances = [disjoint_squares(seed) for seed in range(60)]
    verdicts = [agreed_verdict(instance) for instance in instances]
    assert [v is Verdict.FOUND for v in verdicts] == list(map(has_rectilinear_drawing, instances))
    assert min(Counter(verdicts).values()) > 15
    assert sum(not classify(instance).b for instance in instances[:20]) > 14


@pytest.mark.parametrize(
    ("metric", "overlapping"),
    [(RegionNorm.LINF, True), (RegionNorm.L1, False), (RegionNorm.L1, True)],
)
def test_small_hard_cases_are_decided(metric, overlapping):
    verdicts = {agreed_verdict(tight(s, overlapping=overlapping, metric=metric)) for s in range(10)}
    assert verdicts == {Verdict.FOUND, Verdict.IMPOSSIBLE}


def test_circles_lie_between_diamonds_and_squares():
    for seed in range(12):
        small, circle, large = (decide(tight(seed, metric=metric)) for metric in RegionNorm)
        assert circle.verdict is not Verdict.UNKNOWN
        if Verdict.FOUND in (small.verdict, circle.verdict):
            assert is_anchored_drawing(
                tight(seed, metric=RegionNorm.L2), circle.points, rectilinear=True
            )
            assert large.verdict is Verdict.FOUND


@pytest.mark.parametrize(
    ("offset", "verdicts"), [(0.9, "FFF"), (1.3, "IFF"), (1.5, "IIF"), (2.1, "III")]
)
def test_a_corner_fits_each_shape_as_far_as_it_reaches(offset, verdicts):
    # With its neighbours pinned, the corner must move by (offset, offset), and may move by 2.
    anchors, edges = [[10, 0], [offset, offset], [0, 10]], [[0, 1], [1, 2]]
    outcomes = [decide(by_hand(anchors, edges, [0, 2, 0], metric)) for metric in RegionNorm]
    assert "".join(outcome.verdict.name[0] for outcome in outcomes) == verdicts


def test_choices_are_undone_until_one_works():
    undone = Counter()
    for seed in range(60):
        instance = tight(seed, overlapping=True)
        if isinstance(pipes := equalize(instance), Pipes):
            solver = Solver(instance, pipes, np.inf)
            answer = solver.solve()
            if solver.dead_ends and not isinstance(answer, list):
                assert is_anchored_drawing(instance, answer, rectilinear=True)
            undone[type(answer)] += solver.dead_ends > 0
    assert undone[list] > 0 and undone[np.ndarray] > 0


@pytest.mark.parametrize(
    ("anchors", "edges", "kind", "blamed"),
    [
        ([[0, 0], [10, 5]], [[0, 1]], ObstacleKind.SLANTED_EDGE, [0]),
        # Section 7.3 would replace the inner vertices by one edge, and find a drawing.
        (
            [[0, 0], [10, 3], [20, 0], [30, -3], [40, 0]],
            [[0, 1], [1, 2], [2, 3], [3, 4]],
            ObstacleKind.UNEVEN_PATH,
            [1, 2],
        ),
        # It also takes for granted that a vertex's two horizontal edges leave by opposite sides.
        ([[0, 0], [10, 0], [20, 0]], [[0, 1], [0, 2]], ObstacleKind.BLOCKED, [0, 1]),
        (
            [[0, 10], [20, 10], [10, 0], [10, 20], [10, 30]],
            [[0, 1], [2, 3], [3, 4]],
            ObstacleKind.BLOCKED,
            [0, 1],
        ),
    ],
)
def test_the_obstacle_names_only_the_edges_at_fault(anchors, edges, kind, blamed):
    instance = by_hand(anchors, edges, 2, RegionNorm.LINF)
    obstacle = decide(instance).obstacle
    assert (obstacle.kind, obstacle.edges) == (kind, blamed)
    assert not has_rectilinear_drawing(instance)


@pytest.mark.parametrize("metric", RegionNorm)
def test_regions_are_closed(metric):
    assert decide(by_hand([[0, 0], [5, 2]], [[0, 1]], 1, metric)).points.tolist() == [
        [0, 1],
        [5, 1],
    ]


def test_disjoint_squares_need_no_steps():
    instance = maze(0, 12)
    assert is_anchored_drawing(instance, decide(instance, steps=0).points, rectilinear=True)


def test_a_grid_is_found_among_overlapping_regions_but_not_without_steps():
    grid = np.arange(25).reshape(5, 5)
    edges = [pair for lines in (grid, grid.T) for line in lines for pair in pairwise(line)]
    anchors = np.argwhere(grid >= 0) + np.random.default_rng(0).uniform(-0.3, 0.3, (25, 2))
    instance = by_hand(anchors, edges, 50, RegionNorm.LINF)
    assert is_anchored_drawing(instance, decide(instance).points, rectilinear=True)
    assert decide(instance, steps=0).verdict is Verdict.UNKNOWN
