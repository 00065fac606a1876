"""Gathers marks that would cover each other, as section 6.6 of the thesis proposes."""

import numpy as np

from server.engine.arrays import Ints, Points


def clusters(points: Points, distance: float) -> list[Ints]:
    """Each point in one cluster, the largest first. All lie within `distance` of its first point.

    The point with the most others near it takes those that are still free. Unlike single linkage,
    this does not chain a whole coast into one cluster.
    """
    from scipy.spatial import KDTree

    if not len(points):
        return []
    tree, is_free, found = KDTree(points), np.ones(len(points), np.bool_), []
    crowding = tree.query_ball_point(points, distance, return_length=True)
    for leader in np.argsort(-crowding, kind="stable").tolist():
        if is_free[leader]:
            near = np.array(tree.query_ball_point(points[leader], distance, return_sorted=True))
            members = np.concatenate(([leader], near[is_free[near] & (near != leader)]))
            is_free[members] = False
            found.append(members)
    return sorted(found, key=len, reverse=True)
