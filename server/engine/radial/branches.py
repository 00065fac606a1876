"""Sift whole branches: a block and all that hangs from it, moved in one piece.

All blocks stand in one line, whatever their tier, and each tier takes its order from the line.
Whether two steps cross then changes at no more than two places as a branch travels along it, so
one pass over the steps prices every place at once.
"""

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.indices import rank_within
from server.kernels import kernel

_ROUNDS = 3
_REPEATS = 0.2
_BUDGET = 1_500_000
"""Branches times blocks in a round. Work, unlike time, is the same on every machine."""
_PORT_BITS = 24
_DETOUR = 4.0
"""An edge that runs the whole way round is as bad as this many crossings."""


def move_branches(
    steps: Ints, tier: Ints, place: Ints, heat: float, random: np.random.Generator
) -> Ints:
    """New places in their tiers for all blocks.

    `steps` are those between tiers, by tier: rows of (inner block, outer block, inner port, outer
    port), where a port is a place in the block's rim. Each place gets a bonus of up to `heat`.
    """
    inner, outer = steps[:, 0], steps[:, 1]
    by_tier = np.lexsort((place, tier))
    gap_starts = np.searchsorted(tier[outer], np.arange(tier.max() + 3))
    share = (place + 0.5) / np.bincount(tier)[tier]
    forest = span_forest(inner, outer, np.abs(share[inner] - share[outer]), len(tier))
    place = np.argsort(walk_forest(forest, by_tier)[0])
    for turn in range(_ROUNDS):
        # Branches change from round to round, and in the last they grow inwards.
        lengths = np.abs(place[inner] - place[outer]) * random.random(len(steps)) ** 2
        if turn < _ROUNDS - 1:
            forest, downwards = span_forest(inner, outer, lengths, len(tier)), by_tier
        else:
            forest, downwards = span_forest(outer, inner, lengths, len(tier)), by_tier[::-1].copy()
        line, sizes = walk_forest(forest, downwards)
        firsts = _choose_branches(inner, outer, forest, line, sizes, random)
        seed = int(random.integers(1 << 30))
        _sift(steps, gap_starts, tier, line, sizes, firsts, place, heat, seed)
    return rank_within(tier, place)


def span_forest(parents: Ints, children: Ints, lengths: Floats, count: int) -> Ints:
    """Each block's parent by its shortest step, or -1."""
    shortest = np.flatnonzero(rank_within(children, lengths) == 0)
    forest = np.full(count, -1)
    forest[children[shortest]] = parents[shortest]
    return forest


def _choose_branches(
    inner: Ints, outer: Ints, forest: Ints, line: Ints, sizes: Ints, random: np.random.Generator
) -> Ints:
    """Where in `line` the branches start that are worth moving, as many as the budget allows.

    Those with no tie but their parent follow it anyway. An only child is seldom worth moving
    without its parent.
    """
    is_tie = (forest[outer] != inner) & (forest[inner] != outer)
    is_tied = forest < 0
    is_tied[inner[is_tie]] = is_tied[outer[is_tie]] = True
    ties = np.append(0, np.cumsum(is_tied[line]))
    is_worth = (ties[np.arange(len(line)) + sizes] > ties[:-1]) & (sizes > 1)
    is_repeat = np.roll((sizes == np.roll(sizes, -1) + 1) & ~is_tied[line], 1)
    firsts = np.flatnonzero(is_worth & (~is_repeat | (random.random(len(line)) < _REPEATS)))
    promise = np.sqrt(sizes[firsts]) * random.random(len(firsts))
    return np.sort(firsts[np.argsort(-promise)[: max(_BUDGET // len(line), 50)]])


@kernel
def _sift(
    steps: Ints,
    gap_starts: Ints,
    tier: Ints,
    preorder: Ints,
    sizes: Ints,
    firsts: Ints,
    place: Ints,
    heat: float,
    seed: int,
) -> None:
    np.random.seed(seed)
    count = len(place)
    line, price = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    turns, moving = np.zeros(count + 1, np.int64), np.zeros(count, np.bool_)
    keys = np.empty((8, len(steps) + count), np.int64)
    for block in range(count):
        line[place[block]] = block
    for first in firsts:
        branch = preorder[first : first + sizes[first]]
        lowest = highest = tier[branch[0]]
        left = right = place[branch[0]]
        for block in branch:
            moving[block] = True
            lowest, highest = min(lowest, tier[block]), max(highest, tier[block])
            left, right = min(left, place[block]), max(right, place[block])
        ties = 0
        for gap in range(lowest, highest + 2):
            own = steps[gap_starts[gap] : gap_starts[gap + 1]]
            ties += _price_gap(own, place, moving, price, keys, turns)
        best, target, total, slope, length = np.inf, 0, 0, -ties, 0
        for at in range(count + 1):
            total += price[at]
            slope += 2 * turns[at]
            length += slope
            price[at] = turns[at] = 0
            offer = total + length * (_DETOUR / count)
            if offer < best + heat:
                offer -= heat * np.random.random()
                if offer < best:
                    best, target = offer, at
        _move(line, place, moving, min(left, target), target, max(right + 1, target), keys[0])
        for block in branch:
            moving[block] = False


@kernel
def _price_gap(
    steps: Ints, place: Ints, moving: Bools, price: Ints, keys: Ints, turns: Ints
) -> int:
    """Add to `price[p]` how the crossings change as the branch passes the block at `p - 1`.

    A tie is a step with one end in the branch. `turns[p]` counts those whose other end is that
    block, and their number is returned.
    """
    # Sort the steps by which ends move: none, the inner, the outer, both.
    sizes = np.zeros(4, np.int64)
    for step in range(len(steps)):
        a, b = steps[step, 0], steps[step, 1]
        kind = moving[a] + 2 * moving[b]
        keys[2 * kind, sizes[kind]] = (place[a] << _PORT_BITS) + steps[step, 2]
        keys[2 * kind + 1, sizes[kind]] = (place[b] << _PORT_BITS) + steps[step, 3]
        sizes[kind] += 1
    for n in range(sizes[0]):
        inner, outer = keys[0, n], keys[1, n]
        through = sizes[3] if inner < outer else -sizes[3]
        for tie in range(sizes[1]):
            through += np.sign(outer - keys[3, tie])
        price[(inner >> _PORT_BITS) + 1] += through
        through = -sizes[3] if inner < outer else sizes[3]
        for tie in range(sizes[2]):
            through += np.sign(inner - keys[4, tie])
        price[(outer >> _PORT_BITS) + 1] += through
    for side in range(2):
        for tie in range(sizes[1 + side]):
            held = (keys[3 + side, tie] >> _PORT_BITS) + 1
            turns[held] += 1
            for n in range(sizes[3]):
                price[held] += np.sign(keys[2 + 3 * side, tie] - keys[6 + side, n])
            for other in range(sizes[2 - side]):
                price[held] += np.sign(held - (keys[4 - side, other] >> _PORT_BITS) - 1)
    return int(sizes[1] + sizes[2])


@kernel
def _move(
    line: Ints, place: Ints, moving: Bools, first: int, target: int, last: int, old: Ints
) -> None:
    """Gather the moving blocks of `line[first:last]`, in their order, just before `target`."""
    for at in range(first, last):
        old[at] = line[at]
    free = first
    for start, end, moves in ((first, target, False), (first, last, True), (target, last, False)):
        for at in range(start, end):
            if moving[old[at]] == moves:
                line[free], place[old[at]] = old[at], free
                free += 1


@kernel
def walk_forest(parent: Ints, by_tier: Ints) -> tuple[Ints, Ints]:
    """The preorder of a forest and each entry's branch size. `by_tier` has parents first."""
    size = np.ones(len(parent), np.int64)
    for block in by_tier[::-1]:
        if parent[block] >= 0:
            size[parent[block]] += size[block]
    line, free = np.empty_like(size), np.zeros(len(parent) + 1, np.int64)
    for block in by_tier:
        at = free[parent[block]]
        line[at], free[block] = block, at + 1
        free[parent[block]] += size[block]
    return line, size[line]
