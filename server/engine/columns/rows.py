"""Steps 7 and 8: the order inside each row of a column, and from that the x of every item.

Rows are settled one after another, away from the source, and never moved again. x is in slots.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, groupby
from random import Random

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.columns.grid import SlotGrid

REACH = 6
"""How many links up and down the tie-breaks look."""


def arrange_rows(grid: SlotGrid, first_slots: Floats, widths: Ints, chance: Random) -> list[float]:
    """`first_slots` has the x of each column's leftmost slot."""
    origins, centres = first_slots.tolist(), first_slots + (widths - 1) / 2
    x: list[float] = centres[grid.column].tolist()
    above = [(centre,) * REACH for centre in x]
    below = _means_below(grid, centres)
    free = [list(range(width)) for width in widths.tolist()]
    leaving: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)

    def key(item: int) -> tuple[float, ...]:
        return *chain.from_iterable(zip(above[item], below[item], strict=True)), chance.random()

    cells = list(zip(grid.top, grid.column, strict=True))
    downwards = sorted(range(len(cells)), key=cells.__getitem__)
    for (row, column), members in groupby(downwards, cells.__getitem__):
        for vacated, slot in leaving.pop(row, ()):
            insort(free[vacated], slot)
        items = list(members)
        for item in items:
            above[item] = _means_above(grid.parents[item], x, above) or above[item]
        if len(items) > 1:
            items.sort(key=key)
        wanted = [_wanted(grid, item, x) - origins[column] for item in items]
        for item, slot in zip(items, _take_slots(free[column], wanted), strict=True):
            x[item] = origins[column] + slot
            leaving[grid.bottom[item] + 1].append((column, slot))
    return x


def _means_above(
    parents: Sequence[int], x: Sequence[float], above: Sequence[tuple[float, ...]]
) -> tuple[float, ...]:
    """The mean x of the parents, of their parents, and so on."""
    each = [(x[parent], *above[parent][:-1]) for parent in parents]
    if len(each) == 1:
        return each[0]
    return tuple(sum(level) / len(each) for level in zip(*each, strict=True))


def _means_below(grid: SlotGrid, centres: Floats) -> list[list[float]]:
    """The same for children, who have no slot yet: only those in other columns tell anything."""
    column, count = np.array(grid.column), len(grid.column)
    child = np.repeat(np.arange(count), [len(parents) for parents in grid.parents])
    parent = np.fromiter(chain.from_iterable(grid.parents), np.int64)
    own = centres[column]
    levels = [own]
    for _ in range(REACH):
        values = levels[-1][child]
        telling = values != own[parent]
        counts = np.bincount(parent[telling], minlength=count)
        sums = np.bincount(parent[telling], values[telling], count)
        levels.append(np.where(counts > 0, sums / np.maximum(counts, 1), own))
    return list(np.column_stack(levels[1:]).tolist())


def _wanted(grid: SlotGrid, item: int, x: Sequence[float]) -> float:
    """Under its parents in the same column, or else in the middle, where it still is."""
    near = [x[parent] for parent in grid.parents[item] if grid.column[parent] == grid.column[item]]
    return sum(near) / len(near) if near else x[item]


def _take_slots(free: list[int], wanted: Sequence[float]) -> list[int]:
    """Remove from `free` a slot for each of `wanted`, in order and as near to it as may be.

    Items that would collide form a block, which goes to the mean of its members' wishes.
    """
    blocks: list[tuple[float, int]] = []
    for rank, wish in enumerate(wanted):
        place = min(bisect_left(free, wish), len(free) - 1)
        if place and wish - free[place - 1] <= free[place] - wish:
            place -= 1
        total, size = float(place - rank), 1
        while blocks and blocks[-1][0] / blocks[-1][1] > total / size:
            before = blocks.pop()
            total, size = total + before[0], size + before[1]
        blocks.append((total, size))
    spare = len(free) - len(wanted)
    shifts = [
        min(max(round(total / size), 0), spare) for total, size in blocks for _ in range(size)
    ]
    return [free.pop(rank + shifts[rank]) for rank in reversed(range(len(wanted)))][::-1]
