"""Remove crossings by moving one vertex at a time along a line through its region.

Along a line the number of crossings is a step function, which is found exactly: a vertex drops
into a narrow gap that sampling would miss. A crossing that survives gains weight, until moving
other vertices out of the way is the cheaper course (Morris's breakout method).
"""

import math
from typing import NamedTuple

import numpy as np

from server.engine.anchored.neighbourhood import Scene, crosses, edges_near, norm
from server.engine.arrays import Floats, Ints, Points, kernel

TESTS_PER_STEP = 400
"""A move costs one step, and one more for each so many pairs of edges that it looks at."""

_WANDER = 0.3
_MEMORY = 50
"""Steps for each vertex, after which the gained weights are halved."""
_WEIGHTS = 1 << 15
_MAX_SHADOWS = 1 << 15


class _State(NamedTuple):
    points: Points
    best: Points
    crossed: Floats
    """The crossings of each edge."""
    weights: Floats
    near: Ints
    shadows: Floats
    """Rows of a position on a chord and the change of cost there."""
    temperature: float
    gain: float


def untangle(
    scene: Scene, start: Points, steps: int, temperature: float, gain: float, seed: int
) -> Points:
    """The least-crossed drawing met on the way. A crossing that stays gains `gain` in weight."""
    state = _State(
        points=start.copy(),
        best=start.copy(),
        crossed=np.zeros(len(scene.edges)),
        weights=np.ones(_WEIGHTS),
        near=np.empty(len(scene.edges) + 1, np.int64),
        shadows=np.empty((2 * _MAX_SHADOWS + 1, 2)),
        temperature=temperature,
        gain=gain,
    )
    _run(scene, state, steps, seed)
    return state.best


@kernel
def _run(scene: Scene, state: _State, steps: int, seed: int) -> None:
    np.random.seed(seed)
    points, crossed, total = state.points, state.crossed, 0.0
    for vertex in range(len(points)):
        count = edges_near(scene, points, vertex, 0.0, state.near)
        total += _tally(scene, state, vertex, count, 0.25, 0.0)  # each is seen from four ends
    fewest, taken, faded = total, 0, 0
    while fewest > 0 and taken < steps:
        for edge in range(len(crossed)):
            if crossed[edge] <= 0 or taken >= steps:
                continue
            vertex = scene.edges[edge, int(2 * np.random.random())]
            while np.random.random() < _WANDER:  # a vertex with no crossing may be in the way
                first, last = scene.starts[vertex], scene.starts[vertex + 1]
                vertex = scene.neighbours[first + int((last - first) * np.random.random())]
            count = edges_near(scene, points, vertex, 0.0, state.near)
            taken += 1 + count * (scene.starts[vertex + 1] - scene.starts[vertex]) // TESTS_PER_STEP
            total += _tally(scene, state, vertex, count, -1.0, 0.0)
            _move(scene, state, vertex, count)
            total += _tally(scene, state, vertex, count, 1.0, state.gain)
        if taken - faded > _MEMORY * len(points):
            faded = taken
            for pair in range(_WEIGHTS):
                state.weights[pair] = (1 + state.weights[pair]) / 2
        if total < fewest:
            fewest = total
            for vertex in range(len(points)):
                state.best[vertex, 0], state.best[vertex, 1] = points[vertex, 0], points[vertex, 1]
        taken += 1


@kernel
def _pair(edge: int, other: int) -> int:
    """The place of a pair's weight. Pairs that share a place only share a weight."""
    return (min(edge, other) * 40503 + max(edge, other)) % _WEIGHTS


@kernel
def _tally(
    scene: Scene, state: _State, vertex: int, count: int, change: float, gain: float
) -> float:
    """Count the crossings of the vertex's edges in or out, and give the change of the total."""
    edges, points, near, total = scene.edges, state.points, state.near, 0.0
    for slot in range(scene.starts[vertex], scene.starts[vertex + 1]):
        neighbour, edge = scene.neighbours[slot], scene.incident[slot]
        for number in range(count):
            other = near[number]
            if crosses(points, neighbour, vertex, edges[other, 0], edges[other, 1]):
                total += change
                state.crossed[edge] += change
                state.crossed[other] += change
                state.weights[_pair(edge, other)] += gain
    return total


@kernel
def _move(scene: Scene, state: _State, vertex: int, count: int) -> None:
    """Draw a new place on a random chord, in proportion to exp(-crossings / temperature)."""
    points, shadows, angle = state.points, state.shadows, np.pi * np.random.random()
    dx, dy = math.cos(angle), math.sin(angle)
    low, high = -_reach(scene, points, vertex, -dx, -dy), _reach(scene, points, vertex, dx, dy)
    events = _shadows(scene, state, vertex, count, dx, dy, low, high)
    _sort(shadows, events)
    shadows[events, 0] = high
    start, cost, best, place = low, 0.0, np.inf, 0.0
    for event in range(events + 1):
        width = shadows[event, 0] - start
        if width > 1e-7 * (high - low):
            # The Gumbel trick: the least of these scores is a draw from the distribution.
            score = cost / state.temperature + math.log(-math.log(np.random.random()) / width)
            if score < best:
                best, place = score, start + width * (np.random.random() + np.random.random()) / 2
        start, cost = shadows[event, 0], cost + shadows[event, 1]
    points[vertex, 0] += place * dx
    points[vertex, 1] += place * dy


@kernel
def _sort(rows: Floats, count: int) -> None:
    """Shell's sort: it allocates nothing, and compiles far faster than NumPy's."""
    gap = count
    while gap > 1:
        gap = gap // 3 | 1
        for row in range(gap, count):
            key, value, hole = rows[row, 0], rows[row, 1], row
            while hole >= gap and rows[hole - gap, 0] > key:
                rows[hole, 0], rows[hole, 1] = rows[hole - gap, 0], rows[hole - gap, 1]
                hole -= gap
            rows[hole, 0], rows[hole, 1] = key, value


@kernel
def _reach(scene: Scene, points: Points, vertex: int, dx: float, dy: float) -> float:
    """How far the vertex can go in a direction, to a thousandth of its region."""
    x = points[vertex, 0] - scene.anchors[vertex, 0]
    y = points[vertex, 1] - scene.anchors[vertex, 1]
    reach, stride = 0.0, 1.5 * scene.radii[vertex]
    for _ in range(12):
        further = reach + stride
        if norm(scene.order, x + further * dx, y + further * dy) <= scene.radii[vertex]:
            reach = further
        stride /= 2
    return reach


@kernel
def _shadows(
    scene: Scene,
    state: _State,
    vertex: int,
    count: int,
    dx: float,
    dy: float,
    low: float,
    high: float,
) -> int:
    """Where on the chord each crossing begins and ends, and by how much the cost changes there.

    The edge from a neighbour crosses ab while the vertex is in the shadow that ab casts from the
    neighbour, which is where three half-planes meet.
    """
    points, shadows, events = state.points, state.shadows, 0
    for slot in range(scene.starts[vertex], scene.starts[vertex + 1]):
        x, y = points[scene.neighbours[slot], 0], points[scene.neighbours[slot], 1]
        px, py = points[vertex, 0] - x, points[vertex, 1] - y
        for number in range(count):
            other = state.near[number]
            a, b = scene.edges[other, 0], scene.edges[other, 1]
            ax, ay, bx, by = points[a, 0] - x, points[a, 1] - y, points[b, 0] - x, points[b, 1] - y
            area = ax * by - ay * bx
            if area == 0 or events + 3 > len(shadows):
                continue
            if area < 0:
                ax, ay, bx, by, area = bx, by, ax, ay, -area
            past_a, before_b = ax * py - ay * px, px * by - py * bx
            turn_a, turn_b = ax * dy - ay * dx, dx * by - dy * bx
            start, end = _where_positive(past_a + before_b - area, turn_a + turn_b, low, high)
            start, end = _where_positive(past_a, turn_a, start, end)
            start, end = _where_positive(before_b, turn_b, start, end)
            if start < end:
                weight = state.weights[_pair(scene.incident[slot], other)]
                shadows[events, 0], shadows[events, 1] = start, weight
                shadows[events + 1, 0], shadows[events + 1, 1] = end, -weight
                events += 2
    return events


@kernel
def _where_positive(value: float, slope: float, low: float, high: float) -> tuple[float, float]:
    """The part of [low, high] in which value + slope × t > 0."""
    at_low, at_high = value + slope * low > 0, value + slope * high > 0
    if at_low == at_high:
        return low, high if at_low else low
    return (low, -value / slope) if at_low else (-value / slope, high)
