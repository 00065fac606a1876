"""Sift whole branches: a block and all that hangs from it, moved in one piece.

All blocks stand in one line, whatever their tier, and each tier takes its order from the line.
Whether two steps cross then changes at no more than two places as a branch travels along it, so
one pass over the steps prices every place at once.
"""

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, kernel
from server.engine.radial.grid import rank_within

_ROUNDS = 3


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
    forest = _span(inner, outer, np.abs(share[inner] - share[outer]), len(tier))
    place = np.argsort(_walk_forest(forest, by_tier)[0])
    for turn in range(_ROUNDS):
        # Branches change from round to round, and in the last they grow inwards.
        lengths = np.abs(place[inner] - place[outer]) * random.random(len(steps)) ** 2
        if turn < _ROUNDS - 1:
            forest, downwards = _span(inner, outer, lengths, len(tier)), by_tier
        else:
            forest, downwards = _span(outer, inner, lengths, len(tier)), by_tier[::-1].copy()
        line, sizes = _walk_forest(forest, downwards)
        firsts = _tied_branches(inner, outer, forest, line, sizes)
        seed = int(random.integers(1 << 30))
        _sift(steps, gap_starts, tier, line, sizes, firsts, place, heat, seed)
    return rank_within(tier, place)


def _span(parents: Ints, children: Ints, lengths: Floats, count: int) -> Ints:
    """Each block's parent by its shortest step, or -1."""
    shortest = np.flatnonzero(rank_within(children, lengths) == 0)
    forest = np.full(count, -1)
    forest[children[shortest]] = parents[shortest]
    return forest


def _tied_branches(inner: Ints, outer: Ints, forest: Ints, line: Ints, sizes: Ints) -> Ints:
    """Where in `line` the branches start that have ties besides their parent."""
    is_tie = (forest[outer] != inner) & (forest[inner] != outer)
    is_tied = forest < 0
    is_tied[inner[is_tie]] = is_tied[outer[is_tie]] = True
    ties = np.append(0, np.cumsum(is_tied[line]))
    return np.flatnonzero((ties[np.arange(len(line)) + sizes] > ties[:-1]) & (sizes > 1))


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
    line, price = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    moving = np.zeros(count, np.bool_)
    for block in range(count):
        line[place[block]] = block
    for first in firsts:
        branch = preorder[first : first + sizes[first]]
        lowest = highest = tier[branch[0]]
        for block in branch:
            moving[block] = True
            lowest, highest = min(lowest, tier[block]), max(highest, tier[block])
        price[:] = 0
        for gap in range(lowest, highest + 2):
            _price_gap(steps[gap_starts[gap] : gap_starts[gap + 1]], place, moving, price)
        best, target, total, home = np.inf, 0, 0, place[branch[0]]
        for at in range(count + 1):
            total += price[at]
            if total < best + heat:
                offer = total - heat * np.random.random() + abs(at - home) * 1e-6
                if offer < best:
                    best, target = offer, at
        _move(line, place, moving, target)
        moving[:] = False


@kernel
def _price_gap(steps: Ints, place: Ints, moving: Bools, price: Ints) -> None:
    """Add to `price[p]` how the crossings change as the branch passes the block at `p - 1`."""
    whole = 0
    for e in range(len(steps)):
        whole += moving[steps[e, 0]] and moving[steps[e, 1]]
    for e in range(len(steps)):
        a, b = steps[e, 0], steps[e, 1]
        if not moving[a] and not moving[b]:
            price[min(place[a], place[b]) + 1] += whole
            price[max(place[a], place[b]) + 1] -= whole
        if moving[a] == moving[b]:
            continue
        for f in range(len(steps)):
            c, d = steps[f, 0], steps[f, 1]
            if moving[c] != moving[d] and f <= e:
                continue
            below = np.sign(place[a] - place[c] if a != c else steps[e, 2] - steps[f, 2])
            above = np.sign(place[b] - place[d] if b != d else steps[e, 3] - steps[f, 3])
            # With the branch at the far left; then each end that stays flips one order.
            flip_below = flip_above = len(price)
            if moving[a] != moving[c]:
                below, flip_below = (-1, place[c] + 1) if moving[a] else (1, place[a] + 1)
            if moving[b] != moving[d]:
                above, flip_above = (-1, place[d] + 1) if moving[b] else (1, place[b] + 1)
            product = below * above
            if min(flip_below, flip_above) < len(price):
                price[min(flip_below, flip_above)] += product
            if max(flip_below, flip_above) < len(price):
                price[max(flip_below, flip_above)] -= product


@kernel
def _move(line: Ints, place: Ints, moving: Bools, target: int) -> None:
    """Gather the moving blocks, in their order, just before the place `target`."""
    old, at = line.copy(), 0
    for first, last, moves in ((0, target, False), (0, len(old), True), (target, len(old), False)):
        for block in old[first:last]:
            if moving[block] == moves:
                line[at], place[block] = block, at
                at += 1


@kernel
def _walk_forest(parent: Ints, by_tier: Ints) -> tuple[Ints, Ints]:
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
