"""One move: a vertex goes along a chord of its region, to where its edges are crossed least.

Along a line the number of crossings is a step function, which is found exactly: a vertex drops
into a narrow gap that sampling would miss.
"""

import math
from typing import NamedTuple

import numpy as np

from server.engine.anchored.neighbourhood import SearchSpace, norm
from server.engine.arrays import Floats, Ints, Points
from server.kernels import kernel

WEIGHTS = 1 << 15
"""Slots for the weights of pairs of edges. A table of fixed size keeps memory off the edge
count."""
_NARROWEST_STRETCH = 1e-7
"""As a share of the chord. A narrower stretch between two crossings may be only rounding."""
_EAGER_BIAS = 8
"""An eager vertex prefers one end of its chord to the other by a factor of e to this power."""
_EAGER_SHARE = 0.99
"""How far along its stretch it goes: short of the end, where a crossing begins."""
_HALVINGS = 12
"""Of the stride that finds a region's border, which leaves it under a thousandth of the radius."""


class SearchState(NamedTuple):
    points: Points
    best: Points
    crossed: Floats
    """The crossings of each edge."""
    weights: Floats
    near: Ints
    shadows: Floats
    """Rows of a position on a chord and the change of cost there."""
    movers: Ints
    angles: Floats
    """The three moves of a squeeze."""
    temperature: float
    gain: float


@kernel
def move_along(
    scene: SearchSpace, state: SearchState, vertex: int, count: int, angle: float, eager: bool
) -> None:
    """Draw a new place on a chord, in proportion to exp(-crossings / temperature).

    An eager vertex goes almost to the far end of the stretch that is drawn.
    """
    points, shadows = state.points, state.shadows
    dx, dy = math.cos(angle), math.sin(angle)
    low, high = -_reach(scene, points, vertex, -dx, -dy), _reach(scene, points, vertex, dx, dy)
    events = _shadows(scene, state, vertex, count, dx, dy, low, high)
    _sort(shadows, events)
    shadows[events, 0] = high
    start, cost, best, place = low, 0.0, np.inf, 0.0
    for event in range(events + 1):
        width = shadows[event, 0] - start
        if width > _NARROWEST_STRETCH * (high - low):
            # The Gumbel trick: the least of these scores is a draw from the distribution.
            score = cost / state.temperature + math.log(-math.log(np.random.random()) / width)
            score -= _EAGER_BIAS * eager * shadows[event, 0] / (high - low)
            if score < best:
                share = _EAGER_SHARE if eager else (np.random.random() + np.random.random()) / 2
                best, place = score, start + width * share
        start, cost = shadows[event, 0], cost + shadows[event, 1]
    points[vertex, 0] += place * dx
    points[vertex, 1] += place * dy


@kernel
def weight_slot(edge: int, other: int) -> int:
    """The place of a pair's weight. Pairs that share a place only share a weight."""
    return (min(edge, other) * 40503 + max(edge, other)) % WEIGHTS


@kernel
def _reach(scene: SearchSpace, points: Points, vertex: int, dx: float, dy: float) -> float:
    """How far the vertex can go in a direction, to a thousandth of its region."""
    x = points[vertex, 0] - scene.anchors[vertex, 0]
    y = points[vertex, 1] - scene.anchors[vertex, 1]
    reach, stride = 0.0, 1.5 * scene.radii[vertex]
    for _ in range(_HALVINGS):
        further = reach + stride
        if norm(scene.order, x + further * dx, y + further * dy) <= scene.radii[vertex]:
            reach = further
        stride /= 2
    return reach


@kernel
def _shadows(
    scene: SearchSpace,
    state: SearchState,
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
                weight = state.weights[weight_slot(scene.incident[slot], other)]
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
