"""Shortest paths from 64 sources at once: one bit of a word each (Then et al., 2014)."""

from collections.abc import Iterator

import numpy as np

from server.engine.arrays import Ints, kernel

BATCH = 64


def batches(count: int, rng: np.random.Generator) -> Iterator[Ints]:
    """All nodes in random order, so that stopping early leaves a fair sample."""
    order = rng.permutation(count)
    return (order[first : first + BATCH] for first in range(0, count, BATCH))


def hops_between(starts: Ints, neighbours: Ints, sources: Ints, targets: Ints) -> tuple[Ints, int]:
    """Hops from each source to its row of targets, and the work done. A target of -1 gives 0."""
    wanted = np.zeros(len(starts) - 1, np.int64)
    rows, columns = np.nonzero(targets >= 0)
    np.bitwise_or.at(wanted, targets[rows, columns], 1 << rows)
    hops, no_histogram = np.zeros_like(targets), np.empty(0, np.int64)
    return hops, _sweep(starts, neighbours, sources, wanted, targets, hops, len(rows), no_histogram)


def count_hops(starts: Ints, neighbours: Ints, sources: Ints, histogram: Ints) -> int:
    """Add the hops from each source to every other node to `histogram`. Returns the work done."""
    none = np.empty((0, 0), np.int64)
    return _sweep(starts, neighbours, sources, np.zeros_like(histogram), none, none, -1, histogram)


@kernel
def _sweep(
    starts: Ints,
    neighbours: Ints,
    sources: Ints,
    wanted: Ints,
    targets: Ints,
    hops: Ints,
    pending: int,
    histogram: Ints,
) -> int:
    count = len(starts) - 1
    seen, fresh = np.zeros(count, np.int64), np.zeros(count, np.int64)
    front, touched = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    carried = np.empty(count, np.int64)
    for bit in range(len(sources)):
        front[bit] = sources[bit]
        seen[sources[bit]] = carried[bit] = 1 << bit
    size, level, work = len(sources), 0, count // 4
    while size and pending:
        reached, level = 0, level + 1
        for entry in range(size):
            node, bits = front[entry], carried[entry]
            work += 2 + starts[node + 1] - starts[node]
            for arc in range(starts[node], starts[node + 1]):
                other = neighbours[arc]
                touched[reached] = other  # Written always and kept if new: no branch to mispredict.
                reached += fresh[other] == 0
                fresh[other] |= bits
        size = 0
        for node in touched[:reached]:
            bits, fresh[node] = fresh[node] & ~seen[node], 0
            if bits:
                seen[node] |= bits
                front[size], carried[size] = node, bits
                size += 1
                if len(histogram):
                    histogram[level] += _ones(bits)
                elif bits & wanted[node]:
                    pending -= _record(bits & wanted[node], node, level, targets, hops)
    return work


@kernel
def _record(bits: int, node: int, level: int, targets: Ints, hops: Ints) -> int:
    found = 0
    for row in range(len(targets)):
        if (bits >> row) & 1:
            for column in range(targets.shape[1]):
                if targets[row, column] == node:
                    hops[row, column] = level
                    found += 1
    return found


@kernel
def _ones(bits: int) -> int:
    """The set bits of a word, added up in pairs, then fours, then bytes."""
    bits -= (bits >> 1) & 0x5555555555555555
    bits = (bits & 0x3333333333333333) + ((bits >> 2) & 0x3333333333333333)
    bits = (bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F
    bits += bits >> 8
    bits += bits >> 16
    return (bits + (bits >> 32)) & 0x7F
