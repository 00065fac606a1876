"""How well a drawing reads, measured from its coordinates once it is fitted to a screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.indices import owners

SCREEN = 1200, 800


@dataclass(frozen=True)
class Legibility:
    spacing: float
    """Pixels: the median distance from a node to its nearest."""
    ink: float
    """The mean length of an edge, in units of that distance."""
    median_detour: float
    """A route's drawn length, divided by the distance from its first node to its last."""
    high_detour: float
    """The 95th percentile of the same."""


def measure_legibility(
    centres: Points, points: Points, starts: Ints, edges: Ints, routes: Sequence[Sequence[int]]
) -> Legibility:
    """Edge `e` joins `edges[e]` by `points[starts[e]:starts[e + 1]]`. A route lists its edges."""
    from scipy.spatial import KDTree

    if len(centres) < 2:
        return Legibility(0.0, 0.0, 1.0, 1.0)
    nearest = float(np.median(KDTree(centres).query(centres, 2)[0][:, 1]))
    scale = 1 / (np.ptp(np.vstack((centres, points)), axis=0) / SCREEN).max()
    edge = owners(starts)
    pieces = np.hypot(*np.diff(points, axis=0).T) * (np.diff(edge) == 0)
    lengths = np.bincount(edge[1:], pieces, len(edges)).astype(np.float64)
    detours = _detours(centres, edges, lengths, [route for route in routes if route])
    median, high = np.percentile(detours, [50, 95]) if len(detours) else (1, 1)
    figures = nearest * scale, lengths.sum() / max(len(edges), 1) / nearest, median, high
    return Legibility(*(round(float(figure), 2) for figure in figures))


def _detours(centres: Points, edges: Ints, lengths: Floats, routes: list[Sequence[int]]) -> Floats:
    """A route that ends where it began has none."""
    steps = np.fromiter(chain.from_iterable(routes), np.int64)
    starts = np.cumsum([0, *map(len, routes)])
    drawn = np.bincount(owners(starts), lengths[steps])
    first, last = edges[steps[starts[:-1]], 0], edges[steps[starts[1:] - 1], 1]
    straight = np.hypot(*(centres[first] - centres[last]).T)
    return np.asarray(drawn[first != last] / straight[first != last])
