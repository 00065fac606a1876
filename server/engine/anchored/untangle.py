"""Remove crossings by moving one vertex at a time.

A crossing that survives gains weight, until moving other vertices out of the way is the cheaper
course (Morris's breakout method).
"""

import math

import numpy as np

from server.engine.anchored.chords import WEIGHTS, SearchState, move_along, weight_slot
from server.engine.anchored.neighbourhood import SearchSpace, crosses, edges_near, norm
from server.engine.arrays import Points
from server.kernels import kernel

TESTS_PER_STEP = 400
"""A move costs one step, and one more for each so many pairs of edges that it looks at."""

_WANDER = 0.3
"""The chance of passing a move on to a neighbour, at each vertex on the way."""
_SQUEEZE = 0.1
"""The share of moves that are squeezes, once patience has run out."""
_PATIENCE = 20
"""Steps for each vertex before squeezes begin."""
_MEMORY = 50
"""Steps for each vertex, after which the gained weights are halved."""
_MAX_SHADOWS = 1 << 15
"""Crossings that one move weighs. It bounds the memory for a hub in a thicket."""


def untangle(
    scene: SearchSpace, start: Points, steps: int, temperature: float, gain: float, seed: int
) -> Points:
    """The least-crossed drawing met on the way. A crossing that stays gains `gain` in weight."""
    state = SearchState(
        points=start.copy(),
        best=start.copy(),
        crossed=np.zeros(len(scene.edges)),
        weights=np.ones(WEIGHTS),
        near=np.empty(len(scene.edges) + 1, np.int64),
        shadows=np.empty((2 * _MAX_SHADOWS + 1, 2)),
        movers=np.zeros(3, np.int64),
        angles=np.zeros(3),
        temperature=temperature,
        gain=gain,
    )
    _run(scene, state, steps, seed)
    return state.best


@kernel
def _run(scene: SearchSpace, state: SearchState, steps: int, seed: int) -> None:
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
            end = int(2 * np.random.random())
            stuck = taken > _PATIENCE * len(points) and np.random.random() < _SQUEEZE
            moves = _plan_squeeze(scene, state, edge, end) if stuck else 0
            for move in range(max(moves, 1)):
                vertex = state.movers[move] if moves else _wander(scene, scene.edges[edge, end])
                angle = state.angles[move] if moves else np.pi * np.random.random()
                count = edges_near(scene, points, vertex, 0.0, state.near)
                degree = scene.starts[vertex + 1] - scene.starts[vertex]
                taken += 1 + count * degree // TESTS_PER_STEP
                total += _tally(scene, state, vertex, count, -1.0, 0.0)
                move_along(scene, state, vertex, count, angle, moves > 0)
                total += _tally(scene, state, vertex, count, 1.0, state.gain)
        if taken - faded > _MEMORY * len(points):
            faded = taken
            for pair in range(WEIGHTS):
                state.weights[pair] = (1 + state.weights[pair]) / 2
        if total < fewest:
            fewest = total
            for vertex in range(len(points)):
                state.best[vertex, 0], state.best[vertex, 1] = points[vertex, 0], points[vertex, 1]
        taken += 1


@kernel
def _wander(scene: SearchSpace, vertex: int) -> int:
    """The vertex or one near it, since a vertex with no crossing may be in the way."""
    while np.random.random() < _WANDER:
        first, last = scene.starts[vertex], scene.starts[vertex + 1]
        vertex = scene.neighbours[first + int((last - first) * np.random.random())]
    return vertex


@kernel
def _plan_squeeze(scene: SearchSpace, state: SearchState, edge: int, end: int) -> int:
    """Aim an end of the edge and an edge that crosses it at opposite sides of their regions.

    Where only all three together can undo a crossing, chance would seldom bring them there.
    """
    points, vertex, partner = state.points, scene.edges[edge, end], scene.edges[edge, 1 - end]
    for number in range(edges_near(scene, points, vertex, 0.0, state.near)):
        a, b = scene.edges[state.near[number], 0], scene.edges[state.near[number], 1]
        if crosses(points, partner, vertex, a, b):
            x, y = points[a, 1] - points[b, 1], points[b, 0] - points[a, 0]
            if x * (points[vertex, 0] - points[a, 0]) + y * (points[vertex, 1] - points[a, 1]) < 0:
                x, y = -x, -y
            if scene.order == 1:
                x, y = (x, 0.0) if abs(x) > abs(y) else (0.0, y)
            elif scene.order > 2:
                x, y = math.copysign(1.0, x), math.copysign(1.0, y)
            state.movers[0], state.movers[1], state.movers[2] = a, b, vertex
            for move in range(3):
                mover = state.movers[move]
                reach = (-1 if move == 2 else 1) * scene.radii[mover] / norm(scene.order, x, y)
                state.angles[move] = math.atan2(
                    scene.anchors[mover, 1] + reach * y - points[mover, 1],
                    scene.anchors[mover, 0] + reach * x - points[mover, 0],
                )
            return 3
    return 0


@kernel
def _tally(
    scene: SearchSpace, state: SearchState, vertex: int, count: int, change: float, gain: float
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
                state.weights[weight_slot(edge, other)] += gain
    return total
