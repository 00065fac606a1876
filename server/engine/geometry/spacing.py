"""Place things on a line so that linked ones are close and ordered ones keep their distance.

This is the linear program behind layering and coordinates (Gansner et al., 1993):

    minimise Σ weight · |x[a] − x[b]|   subject to   x[right] − x[left] ≥ gap,   0 ≤ x ≤ limit

Its dual is a minimum-cost circulation, which the network simplex method solves exactly, in whole
numbers, and much faster than a general solver.
"""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Ints
from server.engine.indices import grouped
from server.kernels import kernel

ORIGIN = -1
"""In a link or a separation: the fixed point 0."""

_UNBOUNDED = 1 << 60
"""A capacity that no flow reaches, and that can be doubled in 64 bits."""
_SMALLEST_BLOCK = 8
"""Arcs priced before the best of them enters. Larger problems take the root of their number."""
_PARENT, _ARC, _DEPTH, _CHILD, _NEXT, _PREVIOUS = range(6)
"""The columns of the spanning tree, which has a row a node. The last two link siblings."""


class _Circulation(NamedTuple):
    """Arc `k` asks that `position[head[k]] − position[tail[k]] ≥ gap[k]`."""

    tail: Ints
    head: Ints
    gap: Ints
    capacity: Ints
    """What each unit of falling short costs."""
    flow: Ints
    position: Ints
    """By node: its potential, which is the answer. The last node is the origin."""


def place_on_line(limits: Ints, separations: Ints, links: Ints) -> Ints:
    """The optimal position of each variable, midway between the lowest and the highest optimum.

    `separations` has rows (left, right, gap) and `links` rows (a, b, weight). A link of negative
    weight is refused, and so are separations that do not fit within `limits`.
    """
    count = len(limits)
    if (links[:, 2] < 0).any():
        raise ValueError("a link has a negative weight")
    everyone, origin = np.arange(count), np.full(count, ORIGIN)
    tail = np.concatenate((everyone, origin, separations[:, 0], links[:, 0], links[:, 1]))
    head = np.concatenate((origin, everyone, separations[:, 1], links[:, 1], links[:, 0]))
    tail, head = tail % (count + 1), head % (count + 1)
    gap = np.concatenate((-limits, 0 * limits, separations[:, 2], np.zeros(2 * len(links), int)))
    capacity = np.concatenate(
        (np.full(2 * count + len(separations), _UNBOUNDED), links[:, 2], links[:, 2])
    )
    position, flow = np.append(limits, 0), np.zeros(len(tail), np.int64)
    if not _circulate(_Circulation(tail, head, gap, capacity, flow, position)):
        raise ValueError("the separations do not fit within the limits")

    # By complementary slackness every optimum keeps these residual arcs from going negative.
    slack = position[head] - position[tail] - gap
    forward, backward = flow < capacity, flow > 0
    start = np.concatenate((tail[forward], head[backward]))
    end = np.concatenate((head[forward], tail[backward]))
    room = np.concatenate((slack[forward], -slack[backward]))
    down, up = _distances(start, end, room, count), _distances(end, start, room, count)
    return np.asarray(position + (up - down) // 2)[:count]


def _distances(start: Ints, end: Ints, length: Ints, source: int) -> Ints:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    rows, order = grouped(start, source + 1)
    # Built from its parts, because the other constructors would add parallel arcs together.
    matrix = csr_array(
        (length[order].astype(np.float64), end[order].astype(np.int32), rows.astype(np.int32)),
        (source + 1,) * 2,
    )
    return np.asarray(dijkstra(matrix, indices=source), np.int64)


@kernel
def _circulate(network: _Circulation) -> bool:
    """Network simplex. False if the problem is infeasible."""
    tail, head, gap, capacity = network.tail, network.head, network.gap, network.capacity
    flow, position = network.flow, network.position
    tree = np.full((len(position), 6), -1)
    if not _pack(network, tree):
        return False
    block = max(_SMALLEST_BLOCK, int(np.sqrt(len(tail))))
    arc = 0
    while True:
        entering, worst = -1, 0
        for seen in range(1, len(tail) + 1):
            arc = arc + 1 if arc + 1 < len(tail) else 0
            shortfall = gap[arc] - position[head[arc]] + position[tail[arc]]
            gain = shortfall if flow[arc] == 0 else -shortfall
            if gain > worst and capacity[arc] > 0:
                entering, worst = arc, gain
            if entering >= 0 and seen >= block:
                break
        if entering < 0:
            return True
        _pivot(network, tree, entering, worst)


@kernel
def _pack(network: _Circulation, tree: Ints) -> bool:
    """Start with everything as high as it can go, each held by one limit or separation."""
    tail, head, gap, capacity = network.tail, network.head, network.gap, network.capacity
    position = network.position
    root = len(position) - 1
    holder = np.arange(root)
    is_moving = True
    while is_moving:
        is_moving = False
        for arc in range(len(tail) - 1, -1, -1):
            highest = position[head[arc]] - gap[arc]
            if capacity[arc] == _UNBOUNDED and highest < position[tail[arc]]:
                if highest < 0:
                    return False
                position[tail[arc]], holder[tail[arc]], is_moving = highest, arc, True
    for node in range(root):
        _hang(tree, node, head[holder[node]], holder[node])
    _shift(tree, position, root, 0)
    return True


@kernel
def _pivot(network: _Circulation, tree: Ints, entering: int, gain: int) -> None:
    """Push flow round the cycle that `entering` closes, and swap it for the arc that fills up."""
    tail, head, capacity = network.tail, network.head, network.capacity
    flow, position = network.flow, network.position
    rising = flow[entering] == 0
    first, second = (tail[entering], head[entering]) if rising else (head[entering], tail[entering])
    # Ties go to the last blocking arc after the apex, which rules out cycling (Cunningham).
    room_first = room_second = 2 * _UNBOUNDED
    block_first = block_second = -1
    a, b = first, second
    while a != b:
        if tree[a, _DEPTH] > tree[b, _DEPTH]:
            arc = tree[a, _ARC]
            room = flow[arc] if tail[arc] == a else capacity[arc] - flow[arc]
            if room < room_first:
                room_first, block_first = room, a
            a = tree[a, _PARENT]
        else:
            arc = tree[b, _ARC]
            room = capacity[arc] - flow[arc] if tail[arc] == b else flow[arc]
            if room <= room_second:
                room_second, block_second = room, b
            b = tree[b, _PARENT]
    amount = min(room_first, room_second, capacity[entering])
    if amount > 0:
        flow[entering] += amount if rising else -amount
        for node, push in ((first, -amount), (second, amount)):
            while node != a:
                arc = tree[node, _ARC]
                flow[arc] += push if tail[arc] == node else -push
                node = tree[node, _PARENT]
    if room_second == amount:
        _regraft(tree, position, second, block_second, first, entering, gain)
    elif capacity[entering] != amount:
        _regraft(tree, position, first, block_first, second, entering, -gain)


@kernel
def _regraft(
    tree: Ints, position: Ints, top: int, cut: int, parent: int, arc: int, shift: int
) -> None:
    """Cut off the subtree at `cut`, hang it from `parent` by its node `top`, and shift it."""
    node = top
    while parent != cut:
        old_parent, old_arc = tree[node, _PARENT], tree[node, _ARC]
        before, after = tree[node, _PREVIOUS], tree[node, _NEXT]
        if before >= 0:
            tree[before, _NEXT] = after
        else:
            tree[old_parent, _CHILD] = after
        if after >= 0:
            tree[after, _PREVIOUS] = before
        _hang(tree, node, parent, arc)
        parent, node, arc = node, old_parent, old_arc
    _shift(tree, position, top, shift)


@kernel
def _shift(tree: Ints, position: Ints, top: int, shift: int) -> None:
    """Move a subtree, and set its depths."""
    node = top
    while True:
        position[node] += shift
        tree[node, _DEPTH] = tree[tree[node, _PARENT], _DEPTH] + 1
        if tree[node, _CHILD] >= 0:
            node = tree[node, _CHILD]
            continue
        while node != top and tree[node, _NEXT] < 0:
            node = tree[node, _PARENT]
        if node == top:
            return
        node = tree[node, _NEXT]


@kernel
def _hang(tree: Ints, node: int, parent: int, arc: int) -> None:
    sibling = tree[parent, _CHILD]
    tree[node, _PARENT], tree[node, _ARC] = parent, arc
    tree[node, _NEXT], tree[node, _PREVIOUS] = sibling, -1
    tree[parent, _CHILD] = node
    if sibling >= 0:
        tree[sibling, _PREVIOUS] = node
