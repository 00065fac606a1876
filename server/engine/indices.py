"""Index arithmetic on groups and permutations."""

import numpy as np

from server.engine.arrays import Ints


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index `counts[index]` times, and beside it 0, 1, 2 and so on."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def rank_within(group: Ints, key: np.ndarray[tuple[int, ...], np.dtype[np.generic]]) -> Ints:
    """Each element's place among those of its group, by rising key."""
    order = np.lexsort((key, group))
    rank = np.empty(len(group), np.int64)
    rank[order] = spread(np.bincount(group))[1]
    return rank


def grouped(group: Ints, count: int) -> tuple[Ints, Ints]:
    """Starts and an order: group `g` has the elements `order[starts[g]:starts[g + 1]]`, in turn."""
    starts = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(group, minlength=count), out=starts[1:])
    return starts, np.argsort(group, kind="stable")


def inverse(permutation: Ints) -> Ints:
    result = np.empty_like(permutation)
    result[permutation] = np.arange(len(permutation))
    return result
