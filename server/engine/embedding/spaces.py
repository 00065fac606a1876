"""What a router knows: the distance between two nodes, and the neighbour nearest to a target.

A hub has thousands of neighbours, so each node's are kept sorted, and most are never looked at.
"""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.embedding.labels import DEPTH, ENTER, LEAVE, PARENT, hops_in_tree
from server.engine.graph import adjacency
from server.kernels import lean_kernel

NOBODY = -1


class Space(NamedTuple):
    starts: Ints
    """Node `v` has the columns `starts[v]:starts[v + 1]` of `neighbours` and `keys`."""
    neighbours: Ints
    """One row a tree, or a single row. Each node's are in the order of their keys."""
    keys: Floats
    points: Points
    forest: Ints
    """Empty unless distances are measured in trees."""
    ring: int
    """The number of places round the ring, or 0."""


def euclidean_space(edges: Ints, points: Points) -> Space:
    return _space(edges, points[None, :, 0], points, np.empty((0, 0, 5), np.int64), 0)


def ring_space(edges: Ints, position: Ints) -> Space:
    # Like x in the plane, the distance from place 0 differs by no more than two nodes are apart.
    count = len(position)
    points = np.column_stack((np.minimum(position, count - position), position)).astype(np.float64)
    return euclidean_space(edges, points)._replace(ring=count)


def tree_space(edges: Ints, forest: Ints) -> Space:
    keys = forest[:, :, DEPTH] * forest.shape[1] + forest[:, :, ENTER]
    return _space(edges, keys.astype(np.float64), np.empty((0, 0)), forest, 0)


def _space(edges: Ints, keys: Floats, points: Points, forest: Ints, ring: int) -> Space:
    count = keys.shape[1]
    starts, neighbours, _ = adjacency(count, edges)
    owner = np.repeat(np.arange(count), np.diff(starts))
    rows = np.array([neighbours[np.lexsort((key[neighbours], owner))] for key in keys])
    sorted_keys = np.ascontiguousarray(np.take_along_axis(keys, rows, axis=1))
    return Space(starts, rows, sorted_keys, np.ascontiguousarray(points), forest, ring)


@lean_kernel
def distance(space: Space, a: int, b: int) -> float:
    """Hops in trees; elsewhere the square of the distance, which orders nodes alike."""
    if len(space.forest):
        hops = len(space.starts)
        for tree in range(len(space.forest)):
            hops = min(hops, hops_in_tree(space.forest, tree, a, b))
        return float(hops)
    return _squared(space.points, space.ring, a, b)


@lean_kernel
def nearest(
    space: Space, node: int, target: int, bound: float, marks: Ints, mark: int
) -> tuple[int, float, int]:
    """The neighbour nearest to the target, if nearer than `bound`; its distance; the work done.

    A neighbour whose entry in `marks` is `mark` is passed over. In trees there is no need: with no
    dead ends, a route never comes back. The target wins even against a bound of 0.
    """
    first, last = space.starts[node], space.starts[node + 1]
    if len(space.forest):
        return _nearest_in_trees(space, node, target, bound)
    keys, points, best, work = space.keys, space.points, NOBODY, 4
    middle = _first_at_least(keys, 0, first, last, points[target, 0])
    for arc, end, step in ((middle, last, 1), (middle - 1, first - 1, -1)):
        while arc != end and (keys[0, arc] - points[target, 0]) ** 2 <= bound:
            other = space.neighbours[0, arc]
            away = _squared(points, space.ring, other, target)
            if away <= bound:
                if other == target:
                    return other, 0.0, work
                if (away < bound or other < best) and marks[other] != mark:
                    best, bound = other, away
            arc, work = arc + step, work + 1
    return best, bound, work


@lean_kernel
def _squared(points: Points, ring: int, a: int, b: int) -> float:
    if ring:
        apart = abs(points[a, 1] - points[b, 1])
        return float(min(apart, ring - apart) ** 2)
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[a, axis] - points[b, axis]) ** 2
    return total


@lean_kernel
def _first_at_least(keys: Floats, row: int, low: int, high: int, key: float) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[row, middle] < key else (low, middle)
    return low


@lean_kernel
def _nearest_in_trees(space: Space, node: int, target: int, bound: float) -> tuple[int, float, int]:
    """Of neighbours that are equally near, the better connected is likelier to have a short cut."""
    starts, forest = space.starts, space.forest
    best, best_degree, work = NOBODY, len(starts), 0
    for tree in range(len(forest)):
        own, goal = forest[tree, node, DEPTH], forest[tree, target, DEPTH]
        # Try the highest neighbour under each ancestor of the target, or each one if that is less.
        climb = goal < starts[node + 1] - starts[node]
        fork, arc = target, starts[node]
        while fork >= 0 and arc < starts[node + 1]:
            work += 4
            if climb:
                top, fork = fork, forest[tree, fork, PARENT]
                level = forest[tree, top, DEPTH]
                if max(own - 1, level) + goal - 2 * level > bound:
                    break
                other = _highest_below(space, tree, node, own, top)
                if other == NOBODY:
                    continue
                away = forest[tree, other, DEPTH] + goal - 2 * level
            else:
                other, arc = space.neighbours[tree, arc], arc + 1
                away = hops_in_tree(forest, tree, other, target)
            if away <= bound:
                degree = starts[other + 1] - starts[other]
                if away < bound or degree > best_degree:
                    best, bound, best_degree = other, float(away), degree
    return best, bound, work


@lean_kernel
def _highest_below(space: Space, tree: int, node: int, own: int, top: int) -> int:
    """A neighbour of least depth in the subtree of `top`. Depths differ from `own` by 1 at most."""
    forest, last = space.forest, space.starts[node + 1]
    for depth in range(max(own - 1, forest[tree, top, DEPTH]), own + 2):
        level = float(depth * forest.shape[1])
        key = level + forest[tree, top, ENTER]
        arc = _first_at_least(space.keys, tree, space.starts[node], last, key)
        if arc < last and space.keys[tree, arc] < level + forest[tree, top, LEAVE]:
            return int(space.neighbours[tree, arc])
    return NOBODY


@lean_kernel
def common_neighbour(space: Space, node: int, target: int) -> int:
    """The first of the target's neighbours that is the node's too."""
    last = space.starts[node + 1]
    for far in range(space.starts[target], space.starts[target + 1]):
        key = space.keys[0, far]
        arc = _first_at_least(space.keys, 0, space.starts[node], last, key)
        while arc < last and space.keys[0, arc] == key:
            if space.neighbours[0, arc] == space.neighbours[0, far]:
                return int(space.neighbours[0, arc])
            arc += 1
    return NOBODY
