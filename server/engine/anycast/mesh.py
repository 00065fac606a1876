"""Loops over the skeleton's triangles.

`corners` holds the triangles' points in one row, so side `h` runs from `corners[h]` to the next
corner of triangle `h // 3`. `twins` gives the same side in the neighbouring triangle.
"""

import math

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.kernels import kernel

_LOWEST = 1e-13
"""Below this height, rounding could hide that a triangle has turned over."""


@kernel
def _corner(points: Points, apex: int, a: int, b: int) -> tuple[float, float]:
    """The dot and cross products of the two sides at `apex`."""
    ux, uy = points[a, 0] - points[apex, 0], points[a, 1] - points[apex, 1]
    vx, vy = points[b, 0] - points[apex, 0], points[b, 1] - points[apex, 1]
    return ux * vx + uy * vy, ux * vy - uy * vx


@kernel
def flip_sides(points: Points, corners: Ints, twins: Ints, regions: Ints) -> int:
    """One pass towards the constrained Delaunay triangulation. Returns the number of flips."""
    flips = 0
    for side in range(len(corners)):
        other = twins[side]
        if other < side or regions[side // 3] != regions[other // 3]:
            continue
        after = side + 1 if side % 3 < 2 else side - 2
        other_after = other + 1 if other % 3 < 2 else other - 2
        before = side - 1 if side % 3 else side + 2
        other_before = other - 1 if other % 3 else other + 2
        a, b, c, d = corners[side], corners[other], corners[before], corners[other_before]
        (cos_c, sin_c), (cos_d, sin_d) = _corner(points, c, a, b), _corner(points, d, b, a)
        if cos_c * sin_d + cos_d * sin_c >= -1e-6 * sin_c * sin_d:
            continue
        if _corner(points, b, c, d)[1] <= 0 or _corner(points, a, d, c)[1] <= 0:
            continue
        corners[side], corners[after], corners[before] = c, d, b
        corners[other], corners[other_after], corners[other_before] = d, c, a
        # The four outer sides keep their twins, but change places.
        outside = (twins[other_before], twins[after], twins[before], twins[other_after])
        for turn, place in enumerate((after, before, other_after, other_before)):
            twins[place] = outside[turn]
            if outside[turn] >= 0:
                twins[outside[turn]] = place
        flips += 1
    return flips


@kernel
def longest_step(points: Points, moves: Points, triangles: Ints, kept: float) -> float:
    """How much of the moves, up to all, leaves every triangle the share `kept` of its area."""
    step = 1.0
    for row in range(len(triangles)):
        a, b, c = triangles[row, 0], triangles[row, 1], triangles[row, 2]
        ux, uy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        vx, vy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
        dux, duy = moves[b, 0] - moves[a, 0], moves[b, 1] - moves[a, 1]
        dvx, dvy = moves[c, 0] - moves[a, 0], moves[c, 1] - moves[a, 1]
        doubled, span = ux * vy - uy * vx, abs(ux) + abs(uy) + abs(vx) + abs(vy)
        spare = max(min((1 - kept) * doubled, doubled - _LOWEST * span), 0.0)
        linear = ux * dvy + dux * vy - uy * dvx - duy * vx
        discriminant = linear * linear - 4 * spare * (dux * dvy - duy * dvx)
        if discriminant >= 0 and math.sqrt(discriminant) > linear:
            step = min(step, 2 * spare / (math.sqrt(discriminant) - linear))
    return step


@kernel
def flatness(points: Points, triangles: Ints, weights: Floats) -> tuple[Points, Floats]:
    """The gradient of Σ weight × (sum of squared sides) / (2 × area), and 6 × 6 Hessian blocks.

    The sum grows without bound as a triangle flattens, and does not depend on its size. The blocks
    leave out the area's own curvature, which makes them positive semidefinite.
    """
    gradient, blocks = np.zeros_like(points), np.empty((len(triangles), 6, 6))
    pull, growth = np.empty(6), np.empty(6)
    for row in range(len(triangles)):
        squares = 0.0
        for turn in range(3):
            a, b, c = triangles[row, turn], triangles[row, turn - 2], triangles[row, turn - 1]
            growth[2 * turn] = points[b, 1] - points[c, 1]
            growth[2 * turn + 1] = points[c, 0] - points[b, 0]
            squares += growth[2 * turn] ** 2 + growth[2 * turn + 1] ** 2
            for axis in range(2):
                pull[2 * turn + axis] = 2 * points[a, axis] - points[b, axis] - points[c, axis]
        doubled = max(growth[0] * growth[3] - growth[1] * growth[2], 1e-100)
        growth /= doubled
        scale = 2 * weights[row] / doubled
        for i in range(6):
            gradient[triangles[row, i // 2], i % 2] += scale * (pull[i] - squares * growth[i] / 2)
            for j in range(6):
                spring = 2.0 if i == j else -1.0 if i % 2 == j % 2 else 0.0
                mixed = pull[i] * growth[j] + growth[i] * pull[j]
                blocks[row, i, j] = scale * (spring - mixed + squares * growth[i] * growth[j])
    return gradient, blocks
