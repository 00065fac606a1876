"""Steps 2, 5 and 6: rows and columns, placeholders, and the widths that they all need."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Ints


@dataclass(frozen=True)
class SlotGrid:
    """Items are the nodes and then the placeholders. Each holds one slot from `top` to `bottom`.

    The links that skip rows on their way down to a node share one placeholder, in that node's
    column. It holds the same slot in every row that they pass, so they run straight.
    """

    column: list[int]
    top: list[int]
    bottom: list[int]
    parents: list[list[int]]
    """The items in the row above `top` that each is linked to."""
    placeholder: dict[int, int]
    """By the node that it leads to."""

    def widths(self) -> Ints:
        """For each column, the items in its widest row."""
        column = np.array(self.column * 2)
        row = np.concatenate((self.top, np.add(self.bottom, 1)))
        change = np.repeat([1, -1], len(self.top))
        order = np.lexsort((change, row, column))
        widths = np.zeros(column.max() + 1, np.int64)
        np.maximum.at(widths, column[order], np.cumsum(change[order]))
        return widths


def build_grid(
    lines: Iterable[tuple[int, int]], depth: Sequence[int], column: Sequence[int]
) -> SlotGrid:
    """`lines` are the pairs of linked nodes, the upper one first."""
    grid = SlotGrid(list(column), list(depth), list(depth), [[] for _ in depth], {})
    distant: dict[int, list[int]] = defaultdict(list)
    for upper, lower in lines:
        (grid.parents if depth[lower] == depth[upper] + 1 else distant)[lower].append(upper)
    for lower, uppers in distant.items():
        highest = min(depth[upper] for upper in uppers)
        grid.placeholder[lower] = len(grid.column)
        grid.parents[lower].append(len(grid.column))
        grid.column.append(column[lower])
        grid.top.append(highest + 1)
        grid.bottom.append(depth[lower] - 1)
        grid.parents.append([upper for upper in uppers if depth[upper] == highest])
    return grid
