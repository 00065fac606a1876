"""The graph that the drawing engines take, and the forms of it that their loops need."""

import numpy as np

from server.engine.arrays import Ints
from server.records.graphs import Graph

__all__ = ["Graph", "adjacency", "components"]


def adjacency(count: int, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """Starts, neighbours and edge numbers: node `v` has the slice `starts[v]:starts[v + 1]`."""
    ends = edges.ravel()
    order = np.argsort(ends, kind="stable")
    starts = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(ends, minlength=count), out=starts[1:])
    return starts, ends[order ^ 1], order >> 1


def components(count: int, edges: Ints) -> Ints:
    """Each node's connected component, numbered in order of their first nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(len(edges), np.bool_), tuple(edges.T)), shape=(count, count))
    return np.asarray(connected_components(matrix, directed=False)[1], np.int64)
