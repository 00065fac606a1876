"""Nodes round a circle: their crossings, and the swaps that lessen them (algorithms 1 and 9)."""

import numpy as np

from server.engine.arrays import Ints, Points
from server.engine.geometry.curves import polar
from server.engine.graph import adjacency
from server.engine.indices import inverse
from server.kernels import kernel

_MOST_STEPS = 600_000_000
"""Edge ends that the swaps may look at: a few seconds' worth."""


def ring_points(position: Ints) -> Points:
    """On the unit circle, clockwise from twelve o'clock."""
    return polar(2 * np.pi * position / len(position), 1.0)


def swap_neighbours(order: Ints, edges: Ints) -> Ints:
    """Swap nodes that are side by side while that removes crossings. Returns their positions."""
    starts, neighbours, _ = adjacency(len(order), edges)
    order, position, steps = order.copy(), inverse(order), _MOST_STEPS
    # A swap also changes what distant pairs would gain, so go round until nothing moves.
    while len(order) > 3 and steps > 0:
        before = position.copy()
        steps = _swap(starts, neighbours, order, position, steps)
        if (position == before).all():
            break
    return position


def ring_crossings(position: Ints, edges: Ints) -> int:
    """Chords (a, b) and (c, d) cross when a < c < b < d. Counted in O(m log n)."""
    chords = np.sort(position[edges], axis=1)
    chords = chords[np.lexsort((-chords[:, 1], chords[:, 0]))]
    return int(_count(chords, np.zeros(len(position) + 1, np.int64)))


@kernel
def _count(chords: Ints, ends: Ints) -> int:
    """`ends` is a Fenwick tree of where the earlier chords end."""
    crossings = 0
    for chord in range(len(chords)):
        start, end = chords[chord, 0], chords[chord, 1]
        for index, sign in ((end, 1), (start + 1, -1)):
            while index > 0:
                crossings += sign * ends[index]
                index -= index & -index
        index = end + 1
        while index < len(ends):
            ends[index] += 1
            index += index & -index
    return crossings


@kernel
def _swap(starts: Ints, neighbours: Ints, order: Ints, position: Ints, steps: int) -> int:
    """Try every pair, and again those beside a swap. Returns the steps that are left."""
    count = len(order)
    # The queue holds places: each stands for the pair at that place and the next.
    queue, queued = np.arange(count), np.ones(count, np.bool_)
    head, waiting = 0, count
    scratch = np.empty(count, np.int64)
    while waiting and steps > 0:
        place = queue[head]
        head, waiting, queued[place] = (head + 1) % count, waiting - 1, False
        after = (place + 1) % count
        u, v = order[place], order[after]
        steps -= 8 + starts[u + 1] - starts[u] + starts[v + 1] - starts[v]
        if _gain(starts, neighbours, position, u, v, scratch) > 0:
            order[place], order[after], position[u], position[v] = v, u, after, place
            for changed in ((place - 1) % count, after):
                if not queued[changed]:
                    queue[(head + waiting) % count], queued[changed] = changed, True
                    waiting += 1
    return steps


@kernel
def _gain(starts: Ints, neighbours: Ints, position: Ints, u: int, v: int, scratch: Ints) -> int:
    """The crossings saved by swapping u with v, the next clockwise.

    Going on clockwise, an edge of u crosses one of v when it ends sooner. The swap reverses that.
    """
    origin, count, sign = position[u], len(position), 1
    if starts[u + 1] - starts[u] > starts[v + 1] - starts[v]:
        u, v, sign = v, u, -1
    few = 0
    for arc in range(starts[u], starts[u + 1]):
        if neighbours[arc] != v:
            end, slot = position[neighbours[arc]], few
            end += count if end < origin else 0
            while slot and scratch[slot - 1] > end:
                scratch[slot] = scratch[slot - 1]
                slot -= 1
            scratch[slot] = end
            few += 1
    gain = 0
    for arc in range(starts[v], starts[v + 1]):
        if neighbours[arc] != u:
            end, low, high = position[neighbours[arc]], 0, few
            end += count if end < origin else 0
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if scratch[middle] < end else (low, middle)
            gain += 2 * low - few + (low < few and scratch[low] == end)
    return sign * gain
