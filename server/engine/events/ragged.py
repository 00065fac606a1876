"""Rows of unequal length, kept end to end in one array."""

import numpy as np

from server.engine.arrays import Ints


def starts_of(lengths: Ints) -> Ints:
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)


def gather(starts: Ints, values: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The `starts` and `values` of the chosen rows."""
    lengths = np.diff(starts)[rows]
    chosen = starts_of(lengths)
    return chosen, values[np.repeat(starts[rows] - chosen[:-1], lengths) + np.arange(chosen[-1])]


def owners(starts: Ints) -> Ints:
    """The row of each value."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
