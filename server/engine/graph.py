"""The graph that the drawing engines take, and the forms of it that their loops need."""

from typing import Any

import numpy as np

from server.engine.arrays import Ints, Points
from server.engine.indices import grouped
from server.records.graphs import Graph

__all__ = [
    "Graph",
    "adjacency",
    "adjacency_matrix",
    "components",
    "degrees",
    "fill_from_neighbours",
]


def adjacency(count: int, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """Starts, neighbours and edge numbers: node `v` has the slice `starts[v]:starts[v + 1]`."""
    ends = edges.ravel()
    starts, order = grouped(ends, count)
    return starts, ends[order ^ 1], order >> 1


def degrees(count: int, edges: Ints) -> Ints:
    return np.bincount(edges.ravel(), minlength=count)


def adjacency_matrix(count: int, edges: Ints) -> Any:
    """As a SciPy sparse array of rows."""
    from scipy.sparse import csr_array

    starts, neighbours, _ = adjacency(count, edges)
    return csr_array((np.ones(len(neighbours)), neighbours, starts), shape=(count, count))


def components(count: int, edges: Ints) -> Ints:
    """Each node's connected component, numbered in order of their first nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(len(edges), np.bool_), tuple(edges.T)), shape=(count, count))
    return np.asarray(connected_components(matrix, directed=False)[1], np.int64)


def fill_from_neighbours(points: Points, edges: Ints) -> None:
    """Put each NaN row in the middle of its placed neighbours, outwards as far as edges lead."""
    arcs = np.vstack((edges, edges[:, ::-1]))
    while True:
        missing = np.isnan(points[:, 0])
        arcs = arcs[missing[arcs[:, 1]]]
        placed, new = arcs[~missing[arcs[:, 0]]].T
        if not len(new):
            return
        points[new] = 0
        np.add.at(points, new, points[placed] / np.bincount(new)[new, None])
