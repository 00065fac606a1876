"""The three measures of readability of section 8.5."""

import numpy as np

from server.engine.arrays import Ints, Points
from server.engine.geometry.crossings import segment_crossings

MOST_COUNTED = 6_000
"""Edges. Counting crossings takes time quadratic in them, so more are sampled."""


def crossings_before_and_after(
    sites: Points, points: Points, edges: Ints, rng: np.random.Generator
) -> tuple[int, int]:
    """Among the edges whose ends both have a site; estimated from a sample if those are many."""
    edges = edges[np.isfinite(sites[edges, 0]).all(axis=1)]
    sample = edges if len(edges) <= MOST_COUNTED else rng.choice(edges, MOST_COUNTED, replace=False)
    scale = (len(edges) / max(len(sample), 1)) ** 2
    before, after = (round(scale * segment_crossings(p, sample).count) for p in (sites, points))
    return before, after


def edge_homogeneity(points: Points, edges: Ints) -> float:
    lengths = np.hypot(*(points[edges[:, 0]] - points[edges[:, 1]]).T)
    if not lengths.any():
        return 1.0
    mean = lengths.mean()
    return float(1 - np.abs(lengths - mean).mean() / max(mean, lengths.max() - mean))


def node_separation(points: Points, diagonal: float) -> float:
    from scipy.spatial import KDTree

    if len(points) < 2:
        return 1.0
    return float(KDTree(points).query(points, k=2)[0][:, 1].min() / diagonal)
