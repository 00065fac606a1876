"""The arrays that the search's kernels share, and how they find the edges near a vertex."""

from typing import NamedTuple

import numpy as np

from server.engine.anchored.instance import AnchoredGraph
from server.engine.arrays import Floats, Ints, Points
from server.engine.graph import adjacency
from server.kernels import kernel

_BLOCK = 16
"""Edges that share one bounding box, so that one test passes over them all."""


class SearchSpace(NamedTuple):
    anchors: Points
    radii: Floats
    order: float
    """Of the norm."""
    edges: Ints
    """Sorted so that each block of them lies close together."""
    boxes: Floats
    """For each block, the box that its edges cannot leave."""
    starts: Ints
    neighbours: Ints
    incident: Ints

    @classmethod
    def of(cls, instance: AnchoredGraph) -> "SearchSpace":
        """An isolated vertex counts as an edge of no length, which others must keep clear of."""
        alone = np.setdiff1d(np.arange(len(instance)), instance.edges)
        edges = np.vstack((instance.edges, np.column_stack((alone, alone))))
        x, y = instance.anchors[edges].sum(axis=1).T
        strips = np.argsort(np.argsort(x)) // (_BLOCK * int(np.sqrt(len(edges) / _BLOCK) + 1))
        edges = edges[np.lexsort((y, strips))]
        ends, radii = instance.anchors[edges], instance.radii[edges][:, :, None]
        blocks = np.arange(0, len(edges), _BLOCK)
        low = np.minimum.reduceat((ends - radii).min(axis=1), blocks)
        high = np.maximum.reduceat((ends + radii).max(axis=1), blocks)
        return cls(
            instance.anchors,
            # Rounding must never carry a vertex out of its region.
            np.maximum(instance.radii * (1 - 1e-9) - 1e-14 * np.abs(instance.anchors).max(1), 0),
            instance.metric.value,
            edges,
            np.hstack((low, high)),
            *adjacency(len(instance), edges),
        )


@kernel
def edges_near(scene: SearchSpace, points: Points, vertex: int, margin: float, near: Ints) -> int:
    """List the edges of others that the vertex's edges may meet, wherever it goes."""
    reach = scene.radii[vertex]
    left, right = scene.anchors[vertex, 0] - reach, scene.anchors[vertex, 0] + reach
    top, bottom = scene.anchors[vertex, 1] - reach, scene.anchors[vertex, 1] + reach
    for slot in range(scene.starts[vertex], scene.starts[vertex + 1]):
        x, y = points[scene.neighbours[slot], 0], points[scene.neighbours[slot], 1]
        left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
    left, right, top, bottom = left - margin, right + margin, top - margin, bottom + margin
    boxes, edges, count = scene.boxes, scene.edges, 0
    for block in range(len(boxes)):
        if boxes[block, 0] > right or boxes[block, 2] < left:
            continue
        if boxes[block, 1] > bottom or boxes[block, 3] < top:
            continue
        for edge in range(block * _BLOCK, min(len(edges), (block + 1) * _BLOCK)):
            a, b = edges[edge, 0], edges[edge, 1]
            ax, ay, bx, by = points[a, 0], points[a, 1], points[b, 0], points[b, 1]
            near[count] = edge
            count += (
                (min(ax, bx) <= right)
                & (max(ax, bx) >= left)
                & (min(ay, by) <= bottom)
                & (max(ay, by) >= top)
                & (a != vertex)
                & (b != vertex)
            )
    return count


@kernel
def crosses(points: Points, a: int, b: int, c: int, d: int) -> bool:
    """False for edges that share an end, since a determinant is then exactly 0."""
    abx, aby = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    acx, acy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
    adx, ady = points[d, 0] - points[a, 0], points[d, 1] - points[a, 1]
    if (abx * acy - aby * acx) * (abx * ady - aby * adx) >= 0:
        return False
    cdx, cdy = points[d, 0] - points[c, 0], points[d, 1] - points[c, 1]
    at_a = cdx * (points[a, 1] - points[c, 1]) - cdy * (points[a, 0] - points[c, 0])
    at_b = cdx * (points[b, 1] - points[c, 1]) - cdy * (points[b, 0] - points[c, 0])
    return bool(at_a * at_b < 0)


@kernel
def norm(order: float, x: float, y: float) -> float:
    if order == 2:
        return float(np.sqrt(x * x + y * y))
    return abs(x) + abs(y) if order == 1 else max(abs(x), abs(y))
