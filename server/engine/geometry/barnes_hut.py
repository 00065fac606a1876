"""Inverse-distance repulsion between all points in O(n log n), after Barnes and Hut (1986).

The tree halves the longest side of each cell, so it serves any number of dimensions. Cells are
numbered in preorder, and the points of a leaf share one walk of the tree.
"""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.indices import grouped
from server.kernels import kernel, vector_kernel

_LEAF = 24
"""The most points in a leaf: enough to fill vector loops and to pay for the walk they share."""
_FEW = 400
"""Up to this many points, summing over every pair is quicker than building a tree."""
_FIRST, _LAST, _NEXT = 0, 1, 2


class _CellTree(NamedTuple):
    points: Points
    """Sorted so that each cell's points lie together."""
    masses: Floats
    order: Ints
    """Where each of them was before sorting."""
    cells: Ints
    """A row is a cell's `_FIRST` point, the one after its `_LAST`, and the `_NEXT` cell outside."""
    bodies: Floats
    """A row is a cell's centre of mass, then its mass and its squared size."""


def field(
    points: Points, masses: Floats, groups: Ints | None, theta: float, nearest: float
) -> Points:
    """For each point, the sum over the others of its group of `mass × offset / distance²`.

    A cell acts as one body when its size is under `theta` times its distance. Forces fade out
    within about `nearest`, so that none is infinite.
    """
    if groups is None and len(points) <= _FEW:
        pushes, sources = np.zeros(points.shape), np.vstack((points.T, masses, masses))
        _push(
            np.ascontiguousarray(points),
            np.ascontiguousarray(sources),
            len(points),
            nearest**2,
            pushes,
        )
        return pushes
    groups = np.zeros(len(points), np.int64) if groups is None else groups
    starts, order = grouped(groups, int(groups.max()) + 1)
    cells = np.empty((2 * len(points), 3), np.int64)
    bodies = np.empty((2 * len(points), points.shape[1] + 2))
    tree = _CellTree(points[order], masses[order], order, cells, bodies)
    pushes = np.zeros(points.shape)
    _walk(tree, _build(tree, starts), theta**2, nearest**2, pushes)
    result = np.empty_like(pushes)
    result[order] = pushes
    return result


@kernel
def _build(tree: _CellTree, starts: Ints) -> Ints:
    """Sort the points into one tree a group, and return where each tree's cells begin."""
    points, masses, cells, bodies = tree.points, tree.masses, tree.cells, tree.bodies
    roots = np.empty(len(starts), np.int64)
    pending = np.empty(len(points) + 1, np.int64)
    count = 0
    for group in range(len(starts) - 1):
        roots[group] = count
        first, pending[0], top = starts[group], starts[group + 1], 0
        while top >= 0 and first < pending[top]:
            last = pending[top]
            cells[count, _FIRST], cells[count, _LAST] = first, last
            axis, middle = _summarise(points, masses, first, last, bodies[count])
            count += 1
            cut = first
            if last - first > _LEAF:
                cut = _partition(tree, first, last, axis, middle)
            if first < cut < last:
                top += 1
                pending[top] = cut
            else:
                first = last
                top -= 1
    roots[-1] = count
    for cell in range(count - 1, -1, -1):
        after = cell + 1
        while after < count and cells[after, _FIRST] < cells[cell, _LAST]:
            after = cells[after, _NEXT]
        cells[cell, _NEXT] = after
    return roots


@kernel
def _summarise(
    points: Points, masses: Floats, first: int, last: int, body: Floats
) -> tuple[int, float]:
    """Fill in a cell's body, and return its longest axis and the middle of that."""
    longest, size, middle, mass = 0, -1.0, 0.0, 0.0
    for point in range(first, last):
        mass += masses[point]
    for axis in range(points.shape[1]):
        low, high, moment = np.inf, -np.inf, 0.0
        for point in range(first, last):
            value = points[point, axis]
            low, high = min(low, value), max(high, value)
            moment += value * masses[point]
        body[axis] = moment / mass
        if high - low > size:
            longest, size, middle = axis, high - low, (low + high) / 2
    body[-2], body[-1] = mass, size * size
    return longest, middle


@kernel
def _partition(tree: _CellTree, first: int, last: int, axis: int, middle: float) -> int:
    points, masses, order = tree.points, tree.masses, tree.order
    cut = first
    for point in range(first, last):
        if points[point, axis] < middle:
            for each in range(points.shape[1]):
                points[point, each], points[cut, each] = points[cut, each], points[point, each]
            masses[point], masses[cut] = masses[cut], masses[point]
            order[point], order[cut] = order[cut], order[point]
            cut += 1
    return cut


@kernel
def _walk(tree: _CellTree, roots: Ints, theta2: float, nearest2: float, pushes: Points) -> None:
    """For each leaf, gather the far cells and the near points, and let them push its points."""
    points, masses, cells, bodies = tree.points, tree.masses, tree.cells, tree.bodies
    dimensions = points.shape[1]
    sources = np.empty((dimensions + 2, len(points)))
    for group in range(len(roots) - 1):
        for leaf in range(roots[group], roots[group + 1]):
            if cells[leaf, _NEXT] != leaf + 1:
                continue
            count, cell = 0, roots[group]
            while cell < roots[group + 1]:
                distance2 = 0.0
                for axis in range(dimensions):
                    distance2 += (bodies[cell, axis] - bodies[leaf, axis]) ** 2
                if 2 * (bodies[cell, -1] + bodies[leaf, -1]) < theta2 * distance2:
                    for column in range(dimensions + 1):
                        sources[column, count] = bodies[cell, column]
                    count += 1
                    cell = cells[cell, _NEXT]
                    continue
                if cells[cell, _NEXT] == cell + 1:
                    for point in range(cells[cell, _FIRST], cells[cell, _LAST]):
                        for axis in range(dimensions):
                            sources[axis, count] = points[point, axis]
                        sources[dimensions, count] = masses[point]
                        count += 1
                cell += 1
            first, last = cells[leaf, _FIRST], cells[leaf, _LAST]
            _push(points[first:last], sources, count, nearest2, pushes[first:last])


@vector_kernel
def _push(points: Points, sources: Floats, count: int, nearest2: float, pushes: Points) -> None:
    """`sources` has a row for each axis, one of masses and one to work in, so loops vectorise."""
    masses, work = sources[-2], sources[-1]
    if points.shape[1] == 2:  # The plane needs only one pass.
        xs, ys = sources[0], sources[1]
        for point in range(len(points)):
            x, y, push_x, push_y = points[point, 0], points[point, 1], 0.0, 0.0
            for source in range(count):
                dx, dy = x - xs[source], y - ys[source]
                strength = masses[source] / (dx * dx + dy * dy + nearest2)
                push_x += strength * dx
                push_y += strength * dy
            pushes[point, 0], pushes[point, 1] = push_x, push_y
        return
    for point in range(len(points)):
        for source in range(count):
            work[source] = nearest2
        for axis in range(points.shape[1]):
            own, theirs = points[point, axis], sources[axis]
            for source in range(count):
                work[source] += (own - theirs[source]) * (own - theirs[source])
        for source in range(count):
            work[source] = masses[source] / work[source]
        for axis in range(points.shape[1]):
            own, theirs, total = points[point, axis], sources[axis], 0.0
            for source in range(count):
                total += work[source] * (own - theirs[source])
            pushes[point, axis] = total
