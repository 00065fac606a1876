"""Step 4: the order of the columns, by crossed columns and then by link length.

A link costs 1 and the column's width for every column that it passes over. What else it spans does
not depend on the order. The first is the minimum linear arrangement problem, which is NP-hard.
"""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Ints
from server.engine.columns.insertion import ColumnSequence, insert_all, sift
from server.engine.graph import adjacency

EXACT_UP_TO = 14
"""Columns. The exact order goes through every subset of them, so each one more doubles the time."""
_SIFTING_STEPS = 30_000_000
"""The budget for moving single columns. A pass costs the square of their number."""
_MOST_PASSES = 20
"""Sifting stops by itself when no column moves; this bounds the slow cases."""


@dataclass(frozen=True)
class ColumnOrder:
    columns: Ints
    """Left to right."""
    crossed: int
    greedy_crossed: int
    optimal: bool


def order_columns(links: Ints, widths: Ints, rng: np.random.Generator) -> ColumnOrder:
    """`links` has the two columns of each link. Columns are numbered as paths first meet them."""
    count = len(widths)
    between = np.sort(links[links[:, 0] != links[:, 1]], axis=1)
    codes, weights = np.unique(between[:, 0] * count + between[:, 1], return_counts=True)
    pairs = np.column_stack(np.divmod(codes, count))
    starts, neighbours, numbers = adjacency(count, pairs)
    row = ColumnSequence(starts, neighbours, weights[numbers], widths, rng.permutation(count + 1))

    def cost(order: Ints) -> tuple[int, int]:
        left, right = np.sort(np.argsort(order)[pairs], axis=1).T
        edge = np.cumsum(widths[order])
        return int(weights @ (right - left - 1)), int(weights @ (edge[right - 1] - edge[left]))

    greedy = insert_all(row)
    if count <= EXACT_UP_TO:
        candidates = [greedy, _exact(pairs, weights, widths)]
    else:
        passes = min(_MOST_PASSES, _SIFTING_STEPS // count**2)
        candidates = [sift(row, start, passes) for start in (greedy, _along_tree(pairs, weights))]
    best = min(candidates, key=cost)
    crossed = cost(best)[0]
    return ColumnOrder(best, crossed, cost(greedy)[0], count <= EXACT_UP_TO or not crossed)


def _exact(pairs: Ints, weights: Ints, widths: Ints) -> Ints:
    """What passes over a column depends only on the set to its left: so solve for every set."""
    count = len(widths)
    matrix = np.zeros((count, count), np.int64)
    matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = weights
    bits = 1 << np.arange(count)
    members = (np.arange(1 << count)[:, None] & bits) > 0
    into = members @ matrix
    passing = (into * ~members).sum(axis=1, keepdims=True) - into
    # A crossed column outweighs any length. Floats cannot overflow, and are exact at any sane size.
    price = float(weights.sum() * widths.sum() + 1) + widths
    best, last = np.zeros(1 << count), np.zeros(1 << count, np.int64)
    sizes = members.sum(axis=1)
    for size in range(1, count + 1):
        sets = np.flatnonzero(sizes == size)
        before = sets[:, None] ^ bits
        costs = best[before] + passing[before, np.arange(count)] * price
        costs[~members[sets]] = np.inf
        best[sets], last[sets] = costs.min(axis=1), costs.argmin(axis=1)
    order, left = [], (1 << count) - 1
    while left:
        order.append(last[left])
        left ^= 1 << int(last[left])
    return np.array(order[::-1])


def _along_tree(pairs: Ints, weights: Ints) -> Ints:
    """Arrange the heaviest spanning tree: subtrees on alternate sides, the smallest nearest.

    One source's paths nearly form a tree, and moving single columns cannot gather a subtree.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    count = int(pairs.max()) + 1
    graph = coo_array((1 / weights, tuple(pairs.T.astype(np.int32))), shape=(count, count))
    downwards, parent = breadth_first_order(minimum_spanning_tree(graph), 0, directed=False)
    size = [1] * count
    children: list[list[int]] = [[] for _ in size]
    for column in downwards[:0:-1].tolist():
        size[parent[column]] += size[column]
        children[parent[column]].append(column)
    order = np.empty(count, np.int64)
    pending = [(0, 0, count, True)]
    while pending:
        column, low, high, right = pending.pop()  # The largest goes away from the parent.
        for child in sorted(children[column], key=lambda child: -size[child]):
            if right:
                high -= size[child]
                pending.append((child, high, high + size[child], right))
            else:
                pending.append((child, low, low + size[child], right))
                low += size[child]
            right = not right
        order[low] = column
    return order
