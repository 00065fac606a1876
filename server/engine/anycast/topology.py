"""Step 1 of section 3.2: straight-line drawings of a connected graph with few crossings."""

import numpy as np

from server.engine.anycast.planar import PlanarGraph, embed
from server.engine.anycast.tutte import spread
from server.engine.arrays import Ints, Points
from server.engine.geometry.forces import spring_layout
from server.engine.graph import adjacency
from server.kernels import kernel

_MOST_TESTS = 30_000_000
"""Bounds the search for fewer crossings, in tests of one edge against another."""
_SPRING_ROUNDS = 60
"""Only the topology is kept, and that settles early."""
_FEW_INSTANCES, _SPRING_SEEDS = 40, 3
"""Up to this many instances there is time to compact several spring layouts."""
_MOST_JUMPS = 80
"""Places that are offered to an instance in one pass, however much of the budget is left."""


def first_drawings(count: int, edges: Ints, aspect: float) -> list[Points]:
    """Candidates: a spring layout, others with crossings taken out, and one planar if any is."""
    if count == 2:
        return [np.eye(2)]
    springs = [
        spring_layout(count, edges, iterations=_SPRING_ROUNDS, seed=seed)
        for seed in range(_SPRING_SEEDS if count <= _FEW_INSTANCES else 1)
    ]
    starts = _planar_drawing(count, edges, aspect), *springs
    return [*(_untangled(points, edges) for points in starts), springs[0]]


def _planar_drawing(count: int, edges: Ints, aspect: float) -> Points:
    """Draw a maximal planar part. A ring of extra points in each face makes it a triangulation."""
    graph = PlanarGraph(count)
    graph.add_greedily([(a, b) for a, b in edges.tolist()])
    triangles, rings, size = [], [], count
    for number, face in enumerate(embed(graph, count).faces()):
        ring = list(range(size, size + len(face)))
        size += len(face) + bool(number)
        for place, (tail, head, _) in enumerate(face):
            triangles += [(tail, head, ring[place]), (tail, ring[place], ring[place - 1])]
            if number:
                triangles.append((ring[place - 1], ring[place], size - 1))
        rings.append(ring)
    rim = np.array(rings[0][::-1])
    return spread(np.array(triangles), rim, np.ones(len(rim)), aspect)[:count]


def _untangled(points: Points, edges: Ints) -> Points:
    """Let instances jump to places near their neighbours where their edges cross less."""
    starts, neighbours, _ = adjacency(len(points), edges)
    tries = int(np.clip(_MOST_TESTS / (8 * len(edges) ** 2), 1, _MOST_JUMPS))
    jumps = np.random.default_rng(0).normal(size=(4, len(points), tries, 2))
    points = points.copy()
    _jump(points, edges, starts, neighbours, jumps)
    return points


@kernel
def _jump(points: Points, edges: Ints, starts: Ints, neighbours: Ints, jumps: Points) -> None:
    for offers in jumps:
        for node in range(len(points)):
            around = neighbours[starts[node] : starts[node + 1]]
            fewest = _crossings_at(points, edges, node, around, 1 << 30)
            x, y = points[node, 0], points[node, 1]
            for offer in range(offers.shape[1] if fewest else 0):
                near = around[offer % len(around)]
                reach = np.hypot(points[near, 0] - x, points[near, 1] - y) / (1 + offer % 3)
                points[node, 0] = points[near, 0] + reach * offers[node, offer, 0]
                points[node, 1] = points[near, 1] + reach * offers[node, offer, 1]
                crossings = _crossings_at(points, edges, node, around, fewest)
                if crossings < fewest:
                    fewest, x, y = crossings, points[node, 0], points[node, 1]
            points[node, 0], points[node, 1] = x, y


@kernel
def _crossings_at(points: Points, edges: Ints, node: int, around: Ints, enough: int) -> int:
    """How often the edges of one node cross others, counted no further than `enough`."""
    count, x, y = 0, points[node, 0], points[node, 1]
    for near in around:
        dx, dy = points[near, 0] - x, points[near, 1] - y
        for edge in range(len(edges)):
            a, b = edges[edge, 0], edges[edge, 1]
            ax, ay, bx, by = points[a, 0] - x, points[a, 1] - y, points[b, 0] - x, points[b, 1] - y
            if (dx * ay - dy * ax) * (dx * by - dy * bx) < 0 and a != near and b != near:
                count += (ax * by - ay * bx) * ((ax - dx) * (by - dy) - (ay - dy) * (bx - dx)) < 0
        if count >= enough:
            break
    return count
