"""Make an untangled drawing readable: vertices go back towards their anchors and off the edges."""

import numpy as np

from server.engine.anchored.neighbourhood import SearchSpace, crosses, edges_near, norm
from server.engine.arrays import Ints, Points
from server.kernels import kernel

_ROUNDS = 24
"""Visits to each vertex, since one can only go home once its neighbours have made room."""
_TRIES = 8
"""Places at each visit: the anchor, a point on the way to it, and some beside that way."""
_CROSSING = 1e12
"""A cost that no gain in crowding or distance can make up for."""
_CONTACT = 1e15
"""Dearer than crossings, which a vertex on an edge would only hide."""
_TOLERATED = 4.0
"""The crowding below which a vertex at its anchor is left there."""
_HOMESICKNESS = 0.4
"""What a move of one clearance from the anchor costs; passing an edge at half of one costs 1."""
_WIDEST_SIDESTEP = 12
"""In clearances: the box in which places beside the way are drawn, most of them near its middle."""


def polish(scene: SearchSpace, start: Points, clearance: float, tests: int, seed: int) -> Points:
    """Adds a crossing only to undo a contact. Stops after looking at `tests` pairs of edges."""
    points = start.copy()
    _run(scene, points, clearance, tests, seed, np.empty(len(scene.edges) + 1, np.int64))
    return points


@kernel
def _run(
    scene: SearchSpace, points: Points, clearance: float, tests: int, seed: int, near: Ints
) -> None:
    np.random.seed(seed)
    for turn in range(_ROUNDS * len(points)):
        vertex = turn % len(points)
        x, y = points[vertex, 0], points[vertex, 1]
        home_x, home_y = scene.anchors[vertex, 0], scene.anchors[vertex, 1]
        others = near[: edges_near(scene, points, vertex, clearance, near)]
        least = _cost(scene, points, vertex, others, clearance, np.inf)
        content = x == home_x and y == home_y and least < _TOLERATED
        degree = scene.starts[vertex + 1] - scene.starts[vertex]
        tests -= (1 if content else _TRIES) * len(others) * degree
        if tests < 0:
            return
        if content:
            continue
        for attempt in range(_TRIES):
            share = 1.0 if attempt == 0 else np.random.random() ** 3
            spread = 0.0 if attempt < 2 else clearance * _WIDEST_SIDESTEP * np.random.random() ** 3
            new_x = home_x + (1 - share) * (x - home_x) + spread * (np.random.random() - 0.5)
            new_y = home_y + (1 - share) * (y - home_y) + spread * (np.random.random() - 0.5)
            if norm(scene.order, new_x - home_x, new_y - home_y) <= scene.radii[vertex]:
                points[vertex, 0], points[vertex, 1] = new_x, new_y
                cost = _cost(scene, points, vertex, others, clearance, least)
                if cost < least:
                    x, y, least = new_x, new_y, cost
        points[vertex, 0], points[vertex, 1] = x, y


@kernel
def _cost(
    scene: SearchSpace, points: Points, vertex: int, near: Ints, clearance: float, enough: float
) -> float:
    edges, (x, y) = scene.edges, (points[vertex, 0], points[vertex, 1])
    moved = norm(2.0, x - scene.anchors[vertex, 0], y - scene.anchors[vertex, 1])
    cost = _HOMESICKNESS * (moved / clearance + (moved > 0))
    for other in near:
        cost += _crowding(points, vertex, edges[other, 0], edges[other, 1], clearance)
    for slot in range(scene.starts[vertex], scene.starts[vertex + 1]):
        neighbour = scene.neighbours[slot]
        for other in near:
            a, b = edges[other, 0], edges[other, 1]
            cost += _CROSSING * crosses(points, neighbour, vertex, a, b)
            for end in (a, b):
                if end != neighbour:
                    # Each vertex is met once for every edge that it has.
                    degree = scene.starts[end + 1] - scene.starts[end]
                    cost += _crowding(points, end, vertex, neighbour, clearance) / degree
        if cost > enough:
            break
    return cost


@kernel
def _crowding(points: Points, vertex: int, a: int, b: int, clearance: float) -> float:
    """0 when the vertex is a clearance away from the edge ab, and steeply more as it nears."""
    x, y = points[vertex, 0] - points[a, 0], points[vertex, 1] - points[a, 1]
    dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    if abs(x * dy - y * dx) > clearance * (abs(dx) + abs(dy)):
        return 0.0
    along = min(1.0, max(0.0, (x * dx + y * dy) / (dx * dx + dy * dy + 1e-300)))
    distance = norm(2.0, x - along * dx, y - along * dy)
    return max(0.0, clearance / distance - 1) if distance > 1e-7 * clearance else _CONTACT
