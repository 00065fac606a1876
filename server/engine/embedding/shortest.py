"""Shortest paths from 64 sources at once: one bit of a word each (Then et al., 2014)."""

from collections.abc import Iterator

import numpy as np

from server.engine.arrays import Ints
from server.engine.bits import bit_count
from server.kernels import kernel, lean_kernel

BATCH = 64
_WIDE = 4
"""Once the front has one arc in this many, it is quicker to look from the other side."""


def batches(count: int, rng: np.random.Generator) -> Iterator[Ints]:
    """All nodes in random order, so that stopping early leaves a fair sample."""
    order = rng.permutation(count)
    return (order[first : first + BATCH] for first in range(0, count, BATCH))


def shorten(
    starts: Ints, neighbours: Ints, sources: Ints, targets: Ints, hops: Ints
) -> tuple[Ints, int]:
    """The fewest hops from each source to its row of targets, and the work done.

    `hops` are the lengths of known routes, which spare the search its last and widest levels.
    Entries below 2 are left as they are.
    """
    fewest = hops.copy()
    return fewest, _sweep(starts, neighbours, sources, targets, fewest, np.empty(0, np.int64))


def count_hops(starts: Ints, neighbours: Ints, sources: Ints, histogram: Ints) -> int:
    """Add the hops from each source to every other node to `histogram`. Returns the work done."""
    none = np.empty((0, 0), np.int64)
    return _sweep(starts, neighbours, sources, none, none, histogram)


@kernel
def _sweep(
    starts: Ints, neighbours: Ints, sources: Ints, targets: Ints, hops: Ints, histogram: Ints
) -> int:
    count = len(starts) - 1
    seen, fresh = np.zeros(count, np.int64), np.zeros(count, np.int64)
    front, carried = np.empty(count, np.int64), np.empty(count, np.int64)
    touched = np.empty(count + 1, np.int64)
    for bit in range(len(sources)):
        front[bit] = sources[bit]
        seen[sources[bit]] = carried[bit] = 1 << bit
    size, level, work = len(sources), 0, count // 4
    while size:
        searching = (
            -1 if len(histogram) else _settle(starts, neighbours, seen, level, targets, hops)
        )
        arcs = 0
        for entry in range(size):
            carried[entry] &= searching
            arcs += (starts[front[entry] + 1] - starts[front[entry]]) * (carried[entry] != 0)
        if arcs * _WIDE > len(neighbours):
            reached = _pull(starts, neighbours, seen, searching, fresh, touched)
        else:
            reached = _push(starts, neighbours, front[:size], carried, fresh, touched)
        size, level, work = 0, level + 1, work + hops.size + arcs
        for node in touched[:reached]:
            bits, fresh[node] = fresh[node] & ~seen[node], 0
            seen[node] |= bits
            front[size], carried[size] = node, bits
            size += bits != 0
            if len(histogram) and bits:
                histogram[level] += bit_count(np.uint64(bits))
        work += reached
    return work


@lean_kernel
def _push(
    starts: Ints, neighbours: Ints, front: Ints, carried: Ints, fresh: Ints, touched: Ints
) -> int:
    """Hand each front node's sources to its neighbours. Returns how many nodes got any."""
    reached = 0
    for entry in range(len(front)):
        node, bits = front[entry], carried[entry]
        for arc in range(starts[node], starts[node + 1] if bits else 0):
            other = neighbours[arc]
            touched[reached] = other  # Written always and kept if new: no branch to mispredict.
            reached += fresh[other] == 0
            fresh[other] |= bits
    return reached


@lean_kernel
def _pull(
    starts: Ints, neighbours: Ints, seen: Ints, searching: int, fresh: Ints, touched: Ints
) -> int:
    """The same step, in which each node asks its neighbours for the sources that it lacks."""
    reached = 0
    for node in range(len(seen)):
        lacking, bits = searching & ~seen[node], 0
        arc, last = np.uint64(starts[node]), np.uint64(starts[node + 1])
        while arc < last and lacking & ~bits:
            bits |= seen[np.uint64(neighbours[arc])]
            arc += np.uint64(1)
        fresh[node], touched[reached] = bits & lacking, node
        reached += fresh[node] != 0
    return reached


@kernel
def _settle(
    starts: Ints, neighbours: Ints, seen: Ints, level: int, targets: Ints, hops: Ints
) -> int:
    """Record the targets one hop beyond `level`. Returns the sources that must search on."""
    searching = 0
    for row in range(len(targets)):
        for column in range(targets.shape[1]):
            if hops[row, column] > level + 1:
                target = targets[row, column]
                for arc in range(starts[target], starts[target + 1]):
                    if (seen[neighbours[arc]] >> row) & 1:
                        hops[row, column] = level + 1
                        break
                if hops[row, column] > level + 2:
                    searching |= 1 << row
    return searching
