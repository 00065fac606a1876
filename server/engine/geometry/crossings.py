"""Count the crossings of a drawing from its coordinates alone.

A crossing is a point where one edge passes through another with which it shares no end node.
Two edges that cross twice count twice, and an edge that merely ends on another does not count.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.engine.indices import spread
from server.kernels import kernel


@dataclass(frozen=True)
class Crossings:
    count: int
    weighted: float
    """Each crossing counts as the product of its two edges' weights."""


class _BentEdges(NamedTuple):
    points: Points
    is_tip: Bools
    """By point: it is an end of its edge, and not a bend."""
    owner: Ints
    """By point: its edge."""
    edges: Ints
    weights: Floats


class _BandedSegments(NamedTuple):
    """One row for each band that a segment meets, by band and then by x."""

    first: Ints
    """The segment's first point."""
    band: Ints
    is_lowest: Bools
    """The segment meets no lower band."""
    boxes: Floats
    """Its least x and y, then its greatest."""


def segment_crossings(positions: Points, edges: Ints) -> Crossings:
    """For straight edges of weight 1. `edges` has one row of two node numbers an edge."""
    ends = np.asarray(positions, np.float64)[np.asarray(edges, np.int64).reshape(-1, 2)]
    ends = ends[np.argsort(ends[:, :, 0].min(axis=1))]
    beyond = np.searchsorted(ends[:, :, 0].min(axis=1), ends[:, :, 0].max(axis=1), "right")
    count = int(_count_straight(np.ascontiguousarray(ends.reshape(-1, 4).T), beyond))
    return Crossings(count, float(count))


def polyline_crossings(
    polylines: Sequence[Points], edges: Ints, weights: Floats | None = None
) -> Crossings:
    """For bent edges. Polyline `e` joins the two nodes `edges[e]`."""
    if not polylines:
        return Crossings(0, 0.0)
    starts = np.cumsum([0, *map(len, polylines)])
    return packed_crossings(np.concatenate(polylines), starts, edges, weights)


def packed_crossings(
    points: Points, starts: Ints, edges: Ints, weights: Floats | None = None
) -> Crossings:
    """For bent edges laid end to end: edge `e` is `points[starts[e]:starts[e + 1]]`."""
    points = np.ascontiguousarray(points, np.float64)
    owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    first = np.flatnonzero(owner[:-1] == owner[1:])
    if len(first) < 2:
        return Crossings(0, 0.0)
    low = np.minimum(points[first], points[first + 1])
    high = np.maximum(points[first], points[first + 1])
    segment, band, is_lowest = _cut_into_bands(low, high)
    is_tip = np.zeros(len(points) + 1, np.bool_)
    is_tip[starts] = is_tip[starts - 1] = True
    weights = np.ones(len(edges)) if weights is None else np.ascontiguousarray(weights, np.float64)
    count, weighted = _sweep(
        _BentEdges(points, is_tip, owner, np.ascontiguousarray(edges, np.int64), weights),
        _BandedSegments(first[segment], band, is_lowest, np.hstack((low, high))[segment]),
    )
    return Crossings(int(count), float(weighted))


def _cut_into_bands(low: Points, high: Points) -> tuple[Ints, Ints, Bools]:
    """List each segment once for every horizontal band that it meets, by band and then by x."""
    bottom = low[:, 1].min()
    height = max(
        float(np.mean(high[:, 1] - low[:, 1])), (high[:, 1].max() - bottom) / len(low), 1e-300
    )
    lowest = ((low[:, 1] - bottom) / height).astype(np.int64)
    spans = ((high[:, 1] - bottom) / height).astype(np.int64) - lowest + 1
    by_x = np.argsort(low[:, 0])
    rank, step = spread(spans[by_x])
    segment = by_x[rank]
    band = lowest[segment] + step
    order = np.argsort(band, kind="stable")
    return segment[order], band[order], step[order] == 0


@kernel
def _count_straight(ends: Floats, beyond: Ints) -> int:
    """Tests every pair that overlaps in x. With no branch the loop vectorises, which beats bands.

    Edges that share an end need no test of their own: one of their sides is exactly 0.
    """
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


@kernel
def _sweep(lines: _BentEdges, segments: _BandedSegments) -> tuple[int, float]:
    """Test only the pairs of segments that share a band and whose boxes overlap."""
    points, is_tip, owner = lines.points, lines.is_tip, lines.owner
    edges, weights = lines.edges, lines.weights
    first, band, is_lowest, boxes = (
        segments.first,
        segments.band,
        segments.is_lowest,
        segments.boxes,
    )
    count, weighted = 0, 0.0
    for i in range(len(first)):
        for j in range(i + 1, len(first)):
            if band[j] != band[i] or boxes[j, 0] > boxes[i, 2]:
                break
            if boxes[j, 1] > boxes[i, 3] or boxes[i, 1] > boxes[j, 3]:
                continue
            # A pair may share many bands; it is judged in the lowest of them.
            if not (is_lowest[i] or is_lowest[j]):
                continue
            p, q = min(first[i], first[j]), max(first[i], first[j])
            e, f = owner[p], owner[q]
            if edges[e, 0] == edges[f, 0] or edges[e, 0] == edges[f, 1]:
                continue
            if edges[e, 1] == edges[f, 0] or edges[e, 1] == edges[f, 1]:
                continue
            if _straddles(points, is_tip, p, q, 1.0) and _straddles(points, is_tip, q, p, -1.0):
                count += 1
                weighted += weights[e] * weights[f]
    return count, weighted


@kernel
def _straddles(points: Points, is_tip: Bools, line: int, segment: int, nudge: float) -> bool:
    """Whether the ends of `segment` lie on opposite sides of `line`.

    A bend that lies exactly on the line is judged as if the later edge were moved by (ε, ε²),
    so that passing through a bend counts once, and not twice or never.
    """
    x, y = points[line, 0], points[line, 1]
    dx, dy = points[line + 1, 0] - x, points[line + 1, 1] - y
    product = 1.0
    for end in (segment, segment + 1):
        side = dx * (points[end, 1] - y) - dy * (points[end, 0] - x)
        if side == 0 and not is_tip[end]:
            side = nudge * (-dy if dy != 0 else dx)
        product *= np.sign(side)
    return product < 0
