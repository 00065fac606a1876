"""Put a column into the best gap of a row: the paper's greedy pass, and sifting.

A column's balance is its links to the right less its links to the left. Moving another column
past it changes the links that pass over that other by the balance, so one sweep prices every gap.
"""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Ints
from server.kernels import kernel

_ABSENT = -1


class ColumnSequence(NamedTuple):
    starts: Ints
    neighbours: Ints
    weights: Ints
    widths: Ints
    luck: Ints
    """By gap: the luckiest of equally good gaps wins."""


def insert_all(row: ColumnSequence) -> Ints:
    """Each column in turn goes where it is best among those placed before it."""
    count = len(row.widths)
    order = np.zeros(count, np.int64)
    _insert_all(row, order, np.full(count, _ABSENT), np.zeros_like(order), np.zeros_like(order))
    return order


def sift(row: ColumnSequence, start: Ints, passes: int) -> Ints:
    """Take each column out and put it back where it is best, until none moves."""
    order, position = start.copy(), np.argsort(start)
    owner = np.repeat(np.arange(len(order)), np.diff(row.starts))
    signed = row.weights * np.sign(position[row.neighbours] - position[owner])
    balance = np.bincount(owner, signed, len(order)).astype(np.int64)
    for _ in range(passes):
        if not _sift_once(row, order, position, balance, np.zeros_like(order)):
            break
    return order


@kernel
def _insert_all(
    row: ColumnSequence, order: Ints, position: Ints, balance: Ints, joined: Ints
) -> None:
    for column in range(len(order)):
        gap = _best_gap(row, column, order[:column], position, balance, joined, np.int64(_ABSENT))
        for place in range(column, gap, -1):
            order[place] = order[place - 1]
            position[order[place]] = place
        order[gap], position[column] = column, gap
        _account(row, column, position, balance, np.int64(1))


@kernel
def _sift_once(
    row: ColumnSequence, order: Ints, position: Ints, balance: Ints, joined: Ints
) -> bool:
    moved = False
    for column in range(len(order)):
        place = position[column]
        _account(row, column, position, balance, np.int64(-1))
        gap = _best_gap(row, column, order, position, balance, joined, place)
        step = 1 if gap > place else -1
        for each in range(place, gap, step):
            order[each] = order[each + step]
            position[order[each]] = each
            moved = True
        order[gap], position[column] = column, gap
        _account(row, column, position, balance, np.int64(1))
    return moved


@kernel
def _account(
    row: ColumnSequence, column: int, position: Ints, balance: Ints, sign: np.int64
) -> None:
    """Add a column's links to the balances, or take them away."""
    for arc in range(row.starts[column], row.starts[column + 1]):
        other = row.neighbours[arc]
        if position[other] != _ABSENT:
            pull = sign * row.weights[arc] * (1 if position[other] > position[column] else -1)
            balance[column] += pull
            balance[other] -= pull


@kernel
def _best_gap(
    row: ColumnSequence,
    column: int,
    order: Ints,
    position: Ints,
    balance: Ints,
    joined: Ints,
    present: np.int64,
) -> int:
    """The gap is counted without the column itself. The `present` one wins any tie."""
    left, right, widths, luck = 0, 0, row.widths, row.luck
    for arc in range(row.starts[column], row.starts[column + 1]):
        joined[row.neighbours[arc]] = row.weights[arc]
        right += row.weights[arc] if position[row.neighbours[arc]] != _ABSENT else 0
    gap, crossed, length = 0, 0, 0
    best, best_gap = (0, 0, -len(luck) if present == 0 else -luck[0]), 0
    for other in order:
        if other != column:
            right -= joined[other]
            crossed += left - right + balance[other]
            length += (left - right) * widths[other] + balance[other] * widths[column]
            left += joined[other]
            gap += 1
            if crossed <= best[0]:
                score = (crossed, length, -len(luck) if gap == present else -luck[gap])
                if score < best:
                    best, best_gap = score, gap
    for arc in range(row.starts[column], row.starts[column + 1]):
        joined[row.neighbours[arc]] = 0
    return best_gap
