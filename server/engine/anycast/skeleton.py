"""Step 3 of section 3.1: a triangulation that has every border among its edges.

While no triangle turns over, no two borders cross, so the skeleton is what keeps a map valid. It
has the borders' points, one free point inside each region, and a fixed horizon out in the ocean.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from server.engine.anycast import mesh
from server.engine.anycast.borders import OCEAN, Borders
from server.engine.anycast.tutte import spread, triangle_areas
from server.engine.arrays import Bools, Floats, Ints, Points

_HORIZON = 8.0
"""How far out the fixed points lie, as a multiple of the coast's distance: out of the
land's way."""
_MOST_STRIDES, _MOST_FLIP_PASSES = 3, 8
"""A move is made in strides, since often a triangle is in the way only until it is flipped."""
_KEPT_AREA = 0.45
"""Of its area, which every triangle keeps in a stride, so that none comes near turning over."""


def sums(groups: Ints, values: Floats, size: int = 0) -> Floats:
    return np.asarray(np.bincount(groups, values, size), np.float64)


@dataclass(frozen=True)
class Skeleton:
    borders: Borders
    points: Points
    """The junctions first."""
    fixed: Bools
    triangles: Ints
    regions: Ints
    """The region of each triangle."""
    twins: Ints
    """For side `k` of triangle `t`, at `3t + k`, the same side of its neighbour, or -1."""
    segments: Ints
    """One row a straight piece of border, in order along it: two points and the border."""
    damping: float = 1e-3
    """How much the next Newton step is held back (Levenberg and Marquardt)."""

    def areas(self) -> Floats:
        """Of the countries, then the lakes."""
        return sums(self.regions + 1, triangle_areas(self.points, self.triangles))[1:]

    def lengths(self) -> Floats:
        """Of the borders."""
        tails, heads, borders = self.segments.T
        return sums(borders, np.hypot(*(self.points[heads] - self.points[tails]).T))

    def moved(self, moves: Points) -> tuple["Skeleton", float]:
        """Go as far along the moves as is safe, and tell how far that was."""
        points, triangles, twins = self.points.copy(), self.triangles.copy(), self.twins.copy()
        done = 0.0
        for _ in range(_MOST_STRIDES):
            rest = 1 - done
            step = mesh.longest_step(points, rest * moves, triangles, _KEPT_AREA) * rest
            points += step * moves
            done += step
            for _ in range(_MOST_FLIP_PASSES):
                if not mesh.flip_sides(points, triangles.ravel(), twins, self.regions):
                    break
            if done > 0.99:
                break
        return replace(self, points=points, triangles=triangles, twins=twins), done


def triangulate(borders: Borders, areas: Floats, aspect: float) -> Skeleton:
    """Give each border three segments and each region a fan of triangles, and draw the result."""
    first = borders.junctions + borders.regions
    chains = [
        [border.start, first + 2 * number, first + 2 * number + 1, border.end]
        for number, border in enumerate(borders.borders)
    ]
    segments = np.array(
        [(*ends, at) for at, chain in enumerate(chains) for ends in pairwise(chain)]
    )
    rings = borders.rings(chains)
    coast = np.array(rings.pop(OCEAN)[::-1])
    fans = np.array(
        [
            (a, b, borders.junctions + region)
            for region, points in rings.items()
            for a, b in pairwise([*points, points[0]])
        ]
    )
    regions = fans[:, 2] - borders.junctions
    room = np.sqrt(areas / np.bincount(regions))[regions]
    room_beside = dict(zip(map(tuple, fans[:, :2].tolist()), room, strict=True))
    spacing = np.array([room_beside[ends] for ends in pairwise([coast[-1], *coast])])
    land = spread(fans, coast, spacing + spacing.mean() / 2, aspect)

    horizon = len(land) + np.arange(len(coast))
    onwards = np.roll(coast, -1)
    ocean = np.column_stack((onwards, coast, horizon, onwards, horizon, np.roll(horizon, -1)))
    points = np.vstack((land, _HORIZON * land[coast]))
    triangles = np.vstack((fans, ocean.reshape(-1, 3)))
    regions = np.append(regions, np.full(2 * len(coast), OCEAN))
    fixed = np.arange(len(points)) >= len(land)
    return Skeleton(borders, points, fixed, triangles, regions, _twins(triangles), segments)


def subdivide(skeleton: Skeleton, chosen: Bools) -> Skeleton:
    """Halve every segment of the chosen borders, and the triangles beside it."""
    halved = chosen[skeleton.segments[:, 2]]
    ends = skeleton.segments[halved, :2]
    added = len(skeleton.points) + np.arange(len(ends))
    middles = {(a, b): point for (a, b), point in zip(ends.tolist(), added.tolist(), strict=True)}
    middles |= {(b, a): point for (a, b), point in middles.items()}
    waiting, kept = np.column_stack((skeleton.triangles, skeleton.regions)).tolist(), []
    while waiting:
        p, q, r, region = row = waiting.pop()
        for a, b, c in ((p, q, r), (q, r, p), (r, p, q)):
            if (a, b) in middles:
                waiting += [(a, middles[a, b], c, region), (middles[a, b], b, c, region)]
                break
        else:
            kept.append(row)
    rows = np.array(kept)
    segments = np.repeat(skeleton.segments, 1 + halved, axis=0)
    seconds = (np.cumsum(1 + halved) - 1)[halved]
    segments[seconds - 1, 1] = segments[seconds, 0] = added
    finer = Skeleton(
        skeleton.borders,
        np.vstack((skeleton.points, skeleton.points[ends].mean(axis=1))),
        np.append(skeleton.fixed, np.zeros(len(ends), np.bool_)),
        rows[:, :3].copy(),
        rows[:, 3].copy(),
        _twins(rows[:, :3]),
        segments,
        skeleton.damping,
    )
    return finer.moved(np.zeros_like(finer.points))[0]


def _twins(triangles: Ints) -> Ints:
    tails, heads = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys, reversed_keys = tails << 32 | heads, heads << 32 | tails
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], reversed_keys) % len(keys)]
    return np.where(keys[found] == reversed_keys, found, -1)
