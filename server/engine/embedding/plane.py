"""Crossings in the plane (algorithm 8), for drawings in which they number many millions.

Most edges of an embedding span much of it, so the bands of `geometry.crossings` rule out few pairs.
A test without branches, which the compiler vectorises, is then ten times as fast.
"""

import numpy as np

from server.engine.arrays import Floats, Ints, Points, kernel


def plane_crossings(points: Points, edges: Ints) -> int:
    """Pairs of edges that each have their ends strictly on both sides of the other."""
    ends = points[edges]
    order = np.argsort(ends[:, :, 0].min(axis=1))
    ends = ends[order]
    beyond = np.searchsorted(ends[:, :, 0].min(axis=1), ends[:, :, 0].max(axis=1), "right")
    return int(_count(np.ascontiguousarray(ends.reshape(-1, 4).T), beyond))


@kernel
def _count(ends: Floats, beyond: Ints) -> int:
    crossings = 0
    for edge in range(len(beyond)):
        ax, ay, bx, by = ends[0, edge], ends[1, edge], ends[2, edge], ends[3, edge]
        rest = slice(edge + 1, beyond[edge])
        cxs, cys, dxs, dys = ends[0][rest], ends[1][rest], ends[2][rest], ends[3][rest]
        for other in range(len(cxs)):
            cx, cy, dx, dy = cxs[other], cys[other], dxs[other], dys[other]
            c = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
            d = (bx - ax) * (dy - ay) - (by - ay) * (dx - ax)
            a = (dx - cx) * (ay - cy) - (dy - cy) * (ax - cx)
            b = (dx - cx) * (by - cy) - (dy - cy) * (bx - cx)
            crossings += (c * d < 0) & (a * b < 0)
    return crossings
