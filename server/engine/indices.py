"""Index arithmetic on groups, rows of unequal length and permutations."""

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
    return starts_of(np.bincount(group, minlength=count)), np.argsort(group, kind="stable")


def inverse(permutation: Ints) -> Ints:
    result = np.empty_like(permutation)
    result[permutation] = np.arange(len(permutation))
    return result


def starts_of(lengths: Ints) -> Ints:
    """Where each row begins, and the last ends, when rows are kept end to end in one array."""
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)


def gather(starts: Ints, values: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The `starts` and `values` of the chosen rows."""
    lengths = np.diff(starts)[rows]
    chosen = starts_of(lengths)
    return chosen, values[np.repeat(starts[rows] - chosen[:-1], lengths) + np.arange(chosen[-1])]


def owners(starts: Ints) -> Ints:
    """The row of each value."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
