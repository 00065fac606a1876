"""A first drawing without crossings of a triangulated disc."""

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.errors import TooLargeError

_MOST_ROUNDS = 80
"""Each is one sparse solve. It bounds the time on deeply nested graphs."""
_DEGENERATE = 1e-13
"""A triangle under this share of the mean may have its sign only by rounding."""
_USABLE, _ROOMY, _PATIENCE = 1e-8, 0.02, 6
"""The smallest triangle, as a share of the mean. Rounds end when it is roomy, or after this many in
which it was usable."""
_MEMORY = 0.85
"""The power to which old weights fade. Unless they do, they end by flattening single triangles."""
_CRUSHED, _CROWDED = 1e-9, 1e-5
"""While the smallest triangle and the smallest tenth are below these, weights do not fade."""
_LEAST_RATIO, _MOST_RATIO = 0.3, 3
"""Of a neighbour's room to a point's own, as it counts in one round, lest the weights overshoot."""


def triangle_areas(points: Points, triangles: Ints) -> Floats:
    """Signed: positive for a triangle that runs anticlockwise with y upwards."""
    a, b, c = points[triangles.T]
    areas: Floats = ((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]) / 2
    return areas


def spread(triangles: Ints, rim: Ints, spacing: Floats, aspect: float) -> Points:
    """Put the `rim` on an ellipse of area 1, and each other point at a mean of its neighbours.

    By Tutte's theorem no triangle then turns over, whatever the weights. Equal weights
    shrink nested parts exponentially, so each round makes points lean to their roomier neighbours.
    """
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import splu

    count = int(triangles.max()) + 1
    angles = 2 * np.pi * np.cumsum(spacing) / spacing.sum()
    pinned = np.zeros((count, 2))
    pinned[rim] = np.column_stack((np.cos(angles) * aspect, np.sin(angles)))
    pinned /= np.sqrt(np.pi * aspect)
    tails, heads = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    free, weights = ~np.isin(tails, rim), np.ones(len(tails))

    best, best_smallest, patience = None, _DEGENERATE, _PATIENCE
    for _ in range(_MOST_ROUNDS):
        weights /= np.bincount(tails, weights)[tails]
        means = csc_array((weights * free, (tails, heads)), shape=(count, count))
        points = splu(eye_array(count, format="csc") - means).solve(pinned)
        areas = triangle_areas(points, triangles) * len(triangles)
        if areas.min() > best_smallest:
            best, best_smallest = points, areas.min()
        patience -= best_smallest > _USABLE
        if not patience or best_smallest > _ROOMY:
            break
        room = np.bincount(tails, np.repeat(np.abs(areas), 3)) / np.bincount(tails) + 1e-30
        has_opened = areas.min() > _CRUSHED or np.quantile(areas, 0.1) > _CROWDED
        memory = _MEMORY if has_opened else 1.0
        weights = weights**memory * np.sqrt(
            np.clip(room[heads] / room[tails], _LEAST_RATIO, _MOST_RATIO)
        )
    if best is None:
        raise TooLargeError("usualPairs: the graph is too deeply nested to draw; give fewer pairs")
    return np.ascontiguousarray(best)
