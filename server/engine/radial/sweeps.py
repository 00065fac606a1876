"""The loops that sift single items and blocks within their rows and tiers."""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Ints
from server.kernels import kernel

FREE = -1
"""In `Board.pins`: may pass anything."""

_BLOCK_BITS = 24
_PATIENCE = 4.0
"""A piece stops looking further once it would add this many crossings for each of its steps."""


class Board(NamedTuple):
    """Pieces are the items and then the blocks. A group is a row of items or a tier of blocks."""

    members: Ints
    group_starts: Ints
    """Groups run from the centre outwards."""
    side_starts: Ints
    sides: Ints
    """The inner steps of piece `p` are in range `2p` of this, its outer ones in range `2p + 1`."""
    steps: Ints
    """Rows of (inner item, outer item, the inner one's block piece, the outer one's)."""
    level_starts: Ints
    levels: Ints
    """The steps between each pair of neighbouring rows or tiers: only these can cross."""
    pins: Ints
    """By piece. Two pieces with the same pin never pass each other."""
    place: Ints


@kernel
def sweep(board: Board, outwards: bool, ahead: float, heat: float, seed: int) -> None:
    """Sift every group once. Crossings on the side not yet visited count `ahead` times.

    Each place gets a random bonus of up to `heat`.
    """
    np.random.seed(seed)
    starts, sides, steps, place = board.side_starts, board.sides, board.steps, board.place
    keys = np.empty(len(sides), np.int64)
    groups = len(board.group_starts) - 1
    for turn in range(groups):
        group = turn if outwards else groups - 1 - turn
        row = board.members[board.group_starts[group] : board.group_starts[group + 1]]
        if len(row) < 2:
            continue
        for piece in row:
            for side in range(2):
                for slot in range(starts[2 * piece + side], starts[2 * piece + side + 1]):
                    step = sides[slot]
                    block, item = steps[step, 2 + side], steps[step, side]
                    keys[slot] = (place[block] << _BLOCK_BITS) + place[item]
        inner, outer = (1.0, ahead) if outwards else (ahead, 1.0)
        _sift(row, place, board.pins, starts, keys, inner, outer, heat)


@kernel
def _sift(
    row: Ints,
    place: Ints,
    pins: Ints,
    starts: Ints,
    keys: Ints,
    inner: float,
    outer: float,
    heat: float,
) -> None:
    for piece in row.copy():
        home = best_place = place[piece]
        first, middle, last = starts[2 * piece], starts[2 * piece + 1], starts[2 * piece + 2]
        best, pin = -heat * np.random.random(), pins[piece]
        for direction in (-1, 1):
            cost, at = 0.0, home + direction
            while 0 <= at < len(row) and (pin == FREE or pin != pins[row[at]]):
                other = 2 * row[at]
                behind = beyond = 0
                for a in range(first, middle):
                    for b in range(starts[other], starts[other + 1]):
                        behind += np.sign(keys[b] - keys[a])
                for a in range(middle, last):
                    for b in range(starts[other + 1], starts[other + 2]):
                        beyond += np.sign(keys[b] - keys[a])
                cost += direction * (inner * behind + outer * beyond)
                if cost > _PATIENCE * (last - first):
                    break
                if cost < best + heat:
                    offer = cost - heat * np.random.random()
                    if offer < best:
                        best, best_place = offer, at
                at += direction
        direction = 1 if best_place > home else -1
        for at in range(home, best_place, direction):
            row[at] = row[at + direction]
            place[row[at]] = at
        row[best_place], place[piece] = piece, best_place


@kernel
def count_crossings(board: Board) -> int:
    steps, place = board.steps, board.place
    inner, outer = np.empty(len(steps), np.int64), np.empty(len(steps), np.int64)
    for n, step in enumerate(board.levels):
        inner[n] = (place[steps[step, 2]] << _BLOCK_BITS) + place[steps[step, 0]]
        outer[n] = (place[steps[step, 3]] << _BLOCK_BITS) + place[steps[step, 1]]
    total = 0
    for level in range(len(board.level_starts) - 1):
        first, last = board.level_starts[level], board.level_starts[level + 1]
        below, above = inner[first:last], outer[first:last]
        for a in range(len(below)):
            for b in range(len(below)):
                total += (below[a] < below[b]) & (above[a] > above[b])
    return total
