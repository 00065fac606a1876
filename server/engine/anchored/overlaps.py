"""Regions, pipes and the properties A, B and C of section 7.2."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from server.engine.anchored.instance import AnchoredGraph, RegionNorm
from server.engine.arrays import Bools, Floats, Ints

_CIRCLE = np.linspace(0, 2 * np.pi, 128, endpoint=False)
_OUTLINES = {
    RegionNorm.L1: np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]),
    RegionNorm.L2: np.column_stack((np.cos(_CIRCLE), np.sin(_CIRCLE))).round(15),
    RegionNorm.LINF: np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]),
}
_CHUNK = 32
"""Pairs of shapes that are built at once. The first overlap ends the search, so few are wasted."""
_NARROWINGS, _LEFT, _RIGHT = 48, 0.49, 0.51
"""The search looks at two shares of its interval. Close ones nearly halve it, and so many rounds
take it to the limit of floating point."""


@dataclass(frozen=True)
class Properties:
    a: bool
    """No two regions overlap."""
    b: bool
    """No region overlaps the pipe of an edge that is not its own."""
    c: bool
    """No two pipes overlap, unless their edges share a vertex."""


def classify(instance: AnchoredGraph) -> Properties:
    """Which of section 7.2's properties hold.

    A: no two regions overlap. B: no region overlaps the pipe of another's edge. C: no two pipes
    overlap, unless their edges share a vertex. An edge's pipe is the hull of its ends' regions,
    less those regions.
    """
    items, edges = instance.items(), len(instance.edges)
    pipes, regions = items[:edges], items[edges:]
    lengths = instance.norm(instance.anchors[pipes[:, 0]] - instance.anchors[pipes[:, 1]])
    pipes = pipes[lengths > np.ptp(instance.radii[pipes], axis=1)]  # nested regions leave no pipe
    return Properties(
        a=regions_are_disjoint(instance),
        b=not _any_overlap(instance, regions, pipes),
        c=not _any_overlap(instance, pipes, pipes),
    )


def regions_are_disjoint(instance: AnchoredGraph) -> bool:
    regions = instance.items()[len(instance.edges) :]
    return not any(
        (_gaps(instance, first[:, 0], second) <= 0).any()
        for first, second in _near_pairs(instance, regions, regions)
    )


def _gaps(instance: AnchoredGraph, vertices: Ints, edges: Ints) -> Floats:
    """Row by row, how far a region is from the hull of an edge's regions; negative on overlap.

    The hull is the union of the regions between its two ends. The distance to them is convex
    along the edge, so a ternary search finds the least.
    """
    anchors, radii, (start, end) = instance.anchors, instance.radii, edges.T
    offset, along = anchors[vertices] - anchors[start], anchors[end] - anchors[start]
    reach, growth = radii[vertices] + radii[start], radii[end] - radii[start]

    def gap(share: Floats) -> Floats:
        return np.asarray(instance.norm(offset - share[:, None] * along) - (reach + share * growth))

    low, width = np.zeros(len(edges)), 1.0
    for _ in range(_NARROWINGS if along.any() else 0):
        low += np.where(gap(low + _LEFT * width) > gap(low + _RIGHT * width), _LEFT * width, 0)
        width *= _RIGHT
    return gap(low)


def clearance(instance: AnchoredGraph, first: Ints, second: Ints) -> Floats:
    """The least gap between an end of one edge and the hull of the other, beyond rounding."""
    ends = np.concatenate((*first.T, *second.T))
    least = _gaps(instance, ends, np.vstack((second, second, first, first))).reshape(4, -1)
    size = np.abs(instance.anchors).max(initial=0) + instance.radii.max(initial=0)
    return np.asarray(least.min(axis=0) - 1e-12 * size)


def _any_overlap(instance: AnchoredGraph, these: Ints, those: Ints) -> bool:
    for first, second in _near_pairs(instance, these, those):
        close = (clearance(instance, first, second) <= 0) | _cross(instance, first, second)
        first, second = first[close], second[close]
        for start in range(0, len(first), _CHUNK):
            shapes = (_shapes(instance, side[start : start + _CHUNK]) for side in (first, second))
            if shapely.intersects(*shapes).any():
                return True
    return False


def _near_pairs(instance: AnchoredGraph, these: Ints, those: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Pairs with no common vertex whose boxes meet, in batches that grow, for an early exit."""
    tree, start, size = shapely.STRtree(_boxes(instance, those)), 0, 1
    while start < len(these):
        batch = these[start : start + size]
        mine, theirs = tree.query(_boxes(instance, batch))
        first, second = batch[mine], those[theirs]
        apart = (first[:, :, None] != second[:, None, :]).all(axis=(1, 2))
        yield first[apart], second[apart]
        start, size = start + size, min(2 * size, 256)


def _boxes(instance: AnchoredGraph, items: Ints) -> Any:
    anchors, radii = instance.anchors[items], instance.radii[items][:, :, None]
    return shapely.box(*(anchors - radii).min(axis=1).T, *(anchors + radii).max(axis=1).T)


def _cross(instance: AnchoredGraph, first: Ints, second: Ints) -> Bools:
    lines = (shapely.linestrings(instance.anchors[side]) for side in (first, second))
    return np.asarray(shapely.intersects(*lines))


def _shapes(instance: AnchoredGraph, items: Ints) -> Any:
    """A vertex's region, or an edge's pipe: the hull of two regions without the regions."""
    radii = instance.radii[items][:, :, None, None]
    corners = instance.anchors[items][:, :, None] + radii * _OUTLINES[instance.metric]
    start, end, hull = (
        shapely.convex_hull(shapely.linestrings(points))
        for points in (corners[:, 0], corners[:, 1], corners.reshape(len(items), -1, 2))
    )
    with np.errstate(all="ignore"):  # GEOS leaves flags set by the attempts that it discards
        pipes = shapely.difference(shapely.difference(hull, start), end)
    return np.where(items[:, 0] == items[:, 1], start, pipes)
