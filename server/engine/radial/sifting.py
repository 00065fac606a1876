"""Improve an order by sifting: take a part out and put it back where it crosses least.

Sifting single vertices and blocks stops early, because moving one pays only once all that hangs
from it has followed. Two things get past that. Whole branches are sifted too. And early sweeps
discount the side that they have yet to visit, which drives crossings to the tips of the drawing,
where they vanish.
"""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Ints
from server.engine.indices import grouped
from server.engine.radial.branches import move_branches
from server.engine.radial.graph import TARGET
from server.engine.radial.grid import Grid, Order
from server.engine.radial.sweeps import FREE, Board, count_crossings, sweep


class _Sweeps(NamedTuple):
    """One inwards and one outwards."""

    ahead: float
    heat: float


class _Branches(NamedTuple):
    heat: float
    heeds_ports: bool
    """If not, clusters are trusted to rearrange themselves around their edges afterwards."""


_FOLLOW, _EASE, _SETTLE = _Sweeps(0.01, 0.001), _Sweeps(0.7, 0.2), _Sweeps(0.99, 0.001)
_SHAKE = (_Branches(1.0, False), _Sweeps(0.4, 0.5), _Sweeps(0.6, 1.0), _EASE)
_FRESH = (
    *(_FOLLOW, _Branches(3.0, False), _FOLLOW, _EASE) * 2,
    *_SHAKE * 3,
    *(_Sweeps(0.4, 2.0), _Sweeps(0.5, 1.5), _Sweeps(0.6, 1.0), _Sweeps(0.7, 1.0), _EASE),
    *(_Branches(0.5, True), _EASE, _SETTLE, _SETTLE),
)
_PINNED = (_SETTLE, _SETTLE, _FOLLOW, _EASE, _EASE, _EASE, _SETTLE, _SETTLE)


def sift(grid: Grid, order: Order, pins: Ints | None = None) -> tuple[Order, int]:
    """The best order found, never worse than `order`, and its number of crossings.

    `pins` has a number for each item and then each block; equal ones keep their order.
    """
    items = len(grid.block)
    board = _lay_board(grid, order, pins)
    random = np.random.default_rng(0)
    fewest, best = count_crossings(board), board.place.copy()
    for move in _FRESH if pins is None else _PINNED:
        if fewest == 0:
            break
        if isinstance(move, _Branches):
            _move_branches(grid, board, move, random)
            continue
        for outwards in (False, True):
            sweep(board, outwards, move.ahead, move.heat, int(random.integers(1 << 30)))
        if (crossings := count_crossings(board)) < fewest:
            fewest, best = crossings, board.place.copy()
    return Order(best[:items], best[items:]), fewest


def _move_branches(grid: Grid, board: Board, move: _Branches, random: np.random.Generator) -> None:
    items = len(grid.block)
    steps = board.steps[board.levels]
    steps = steps[steps[:, 2] != steps[:, 3]]
    steps = np.hstack((steps[:, 2:] - items, board.place[steps[:, :2]] * move.heeds_ports))
    # The blocks of a tier fill a run of `members`, which starts where its first one stands.
    runs = np.argsort(board.members)[items:] - board.place[items:]
    board.place[items:] = move_branches(steps, grid.tier, board.place[items:], move.heat, random)
    board.members[runs + board.place[items:]] = np.arange(items, len(board.place))


def _lay_board(grid: Grid, order: Order, pins: Ints | None) -> Board:
    items = len(grid.block)
    inner, outer, _ = grid.steps()
    steps = np.column_stack((inner, outer, grid.block[inner] + items, grid.block[outer] + items))
    # Steps into the target are spokes, which cross nothing.
    counted = np.flatnonzero(inner != TARGET)
    between = counted[steps[counted, 2] != steps[counted, 3]]
    sides = np.concatenate(
        (2 * outer[counted], 2 * inner[counted] + 1, *(2 * steps[between][:, [3, 2]] + [0, 1]).T)
    )
    place = np.append(order.items, order.blocks)
    tier = np.append(grid.tier[grid.block], grid.tier)
    row = np.append(grid.row, np.full(len(grid.tier), -1))
    members = np.lexsort((place, row, tier))
    level = np.where(grid.depth[outer] > 0, row[outer] + tier.max() + 1, tier[outer])[counted]
    side_starts, by_side = grouped(sides, 2 * len(place))
    level_starts, by_level = grouped(level, level.max(initial=-1) + 1)
    return Board(
        members=members,
        group_starts=np.append(np.flatnonzero(place[members] == 0), len(members)),
        side_starts=side_starts,
        sides=np.concatenate((counted, counted, between, between))[by_side],
        steps=steps,
        level_starts=level_starts,
        levels=counted[by_level],
        pins=np.full(len(place), FREE) if pins is None else pins,
        place=place,
    )
