"""Trees drawn in rows, the root at the top. Both layouts return one point a slot."""

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.embedding.trees import SpanningTree
from server.kernels import kernel


def knuth(tree: SpanningTree) -> Points:
    """Algorithm 3: each node has a column of its own, after the first half of its subtrees."""
    columns = _columns(tree.children, tree.sizes)
    return np.column_stack((columns, tree.depth)).astype(np.float64)


def wetherell_shannon(tree: SpanningTree) -> Points:
    """Algorithm 4: each node is as far left as its row allows, and over its children's mean."""
    rows = np.searchsorted(tree.depth, np.arange(tree.depth[-1] + 2))
    return np.column_stack((_tidy(tree.parent, tree.children, rows), tree.depth))


@kernel
def _columns(children: Ints, sizes: Ints) -> Ints:
    # A slot's entry is the first column of its subtree, until the slot's own turn comes.
    column = np.zeros(len(sizes), np.int64)
    for slot in range(len(sizes)):
        free = column[slot]
        for child in range(children[slot], children[slot + 1]):
            if child == (children[slot] + children[slot + 1]) // 2:
                column[slot] = free
                free += 1
            column[child] = free
            free += sizes[child]
    return column


@kernel
def _tidy(parent: Ints, children: Ints, rows: Ints) -> Floats:
    x, modifier = np.zeros(len(parent)), np.zeros(len(parent))
    for row in range(len(rows) - 2, -1, -1):
        free, shift = 0.0, 0.0
        for slot in range(rows[row], rows[row + 1]):
            x[slot] = free
            if children[slot] < children[slot + 1]:
                middle = x[children[slot] : children[slot + 1]].mean()
                shift = max(shift, free - middle)
                x[slot] = middle + shift
            free, modifier[slot] = x[slot] + 2, shift
    for slot in range(1, len(parent)):
        x[slot] += modifier[parent[slot]]
        modifier[slot] += modifier[parent[slot]]
    return x
