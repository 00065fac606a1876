"""Move variables on a line towards their neighbours, while they keep their order and distances.

This is gradient projection as in IPSep-CoLa (Dwyer, Koren and Marriott, 2006): a step along the
springs alternates with a projection, which joins variables that collide into rigid runs.
"""

import math
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Floats, Ints
from server.kernels import kernel, lean_kernel

_ROUNDS = 60
_STEP, _MOMENTUM = 0.6, 0.8
"""A variable goes this share of the way to its neighbours, and repeats this of its last step."""
_STRONGEST_PULL = 0.6
"""Radians. A spring that is longer pulls no harder, so that one far end does not rule."""
_MERGING_PASSES = 6


class Separations(NamedTuple):
    """`x[right] - x[left] >= gap`, sorted by `right`. Always `left < right`."""

    left: Ints
    right: Ints
    gap: Floats


class Springs(NamedTuple):
    ends: Ints
    stiffness: Floats
    home: Floats
    """By variable: where it starts."""
    tether: Floats
    """By variable: the stiffness that holds it there."""


@kernel
def packed(count: int, first: Ints, second: Ints, gap: Floats) -> Floats:
    """The least values from 0 up that keep separations, which come in topological order."""
    least = np.zeros(count)
    for n in range(len(gap)):
        least[second[n]] = max(least[second[n]], least[first[n]] + gap[n])
    return least


@kernel
def relax(
    springs: Springs,
    apart: Separations,
    sides: Ints,
    pad: Floats,
    lowest: Floats,
    highest: Floats,
    wraps_from: float,
) -> Floats:
    """Values between `lowest` and `highest` that keep every separation.

    Each row of `sides` has the two variables that enclose a cluster, `pad` away from its contents.
    If `wraps_from` is finite they are angles, and after that share of the rounds 2π is next to 0.
    """
    count, ends, stiffness = len(lowest), springs.ends, springs.stiffness
    mass = springs.tether.copy()
    for n in range(len(ends)):
        mass[ends[n, 0]] += stiffness[n]
        mass[ends[n, 1]] += stiffness[n]
    x, previous, force = springs.home.copy(), springs.home.copy(), np.empty(count)
    root, runs = np.empty(count, np.int64), np.empty((count, 5))
    for turn in range(_ROUNDS):
        for v in range(count):
            force[v] = springs.tether[v] * (springs.home[v] - x[v])
        for n in range(len(ends) if turn else 0):
            a, b = ends[n, 0], ends[n, 1]
            sweep = x[b] - x[a]
            if wraps_from < np.inf:
                if abs(sweep) > math.pi and turn > wraps_from * _ROUNDS:
                    sweep -= math.copysign(math.tau, sweep)
                sweep = min(max(sweep, -_STRONGEST_PULL), _STRONGEST_PULL)
            force[a] += stiffness[n] * sweep
            force[b] -= stiffness[n] * sweep
        pace = min(1.0, 5.0 * (_ROUNDS - turn) / _ROUNDS)
        for v in range(count):
            step = _STEP * force[v] / (mass[v] + 1e-9) + _MOMENTUM * (x[v] - previous[v]) * (
                turn > 1
            )
            previous[v], x[v] = x[v], x[v] + pace * step
        _hug(x, sides, pad)
        _merge(x, mass, apart, lowest, highest, root, runs)
        _settle(x, apart, force)
    return x


@kernel
def _hug(x: Floats, sides: Ints, pad: Floats) -> None:
    """Put the two sides of each cluster tight against the variables between them."""
    for n in range(len(sides)):
        left, right = sides[n, 0], sides[n, 1]
        x[left], x[right] = np.inf, -np.inf
        for v in range(left + 1, right):
            x[left], x[right] = min(x[left], x[v] - pad[v]), max(x[right], x[v] + pad[v])


@kernel
def _merge(
    x: Floats,
    mass: Floats,
    apart: Separations,
    lowest: Floats,
    highest: Floats,
    root: Ints,
    runs: Floats,
) -> None:
    """Join variables that collide into runs, each at its centre of mass.

    A row of `runs` has the offset from its root and, for a root, the run's mass, centre and range.
    """
    for v in range(len(x)):
        root[v], runs[v, 0], runs[v, 1], runs[v, 2] = v, 0.0, mass[v] + 1e-9, x[v]
        runs[v, 3], runs[v, 4] = lowest[v], highest[v]
        x[v] = min(max(x[v], lowest[v]), highest[v])
    for turn in range(_MERGING_PASSES):
        is_settled = True
        for step in range(len(apart.gap)):
            n = len(apart.gap) - 1 - step if turn % 2 else step
            a, ahead = _find(root, runs, apart.left[n])
            b, behind = _find(root, runs, apart.right[n])
            offset = ahead + apart.gap[n] - behind
            if a == b or x[b] - x[a] >= offset - 1e-9:
                continue
            if runs[a, 1] < runs[b, 1]:
                a, b, offset = b, a, -offset
            is_settled, root[b], runs[b, 0] = False, a, offset
            runs[a, 1] += runs[b, 1]
            runs[a, 2] += (runs[b, 2] - offset - runs[a, 2]) * runs[b, 1] / runs[a, 1]
            runs[a, 3], runs[a, 4] = (
                max(runs[a, 3], runs[b, 3] - offset),
                min(runs[a, 4], runs[b, 4] - offset),
            )
            x[a] = min(max(runs[a, 2], runs[a, 3]), runs[a, 4])
        if is_settled:
            break
    for v in range(len(x)):
        a, offset = _find(root, runs, v)
        runs[v, 2] = min(max(x[a] + offset, lowest[v]), highest[v])
    for v in range(len(x)):
        x[v] = runs[v, 2]


@lean_kernel
def _find(root: Ints, runs: Floats, v: int) -> tuple[int, float]:
    """The root of a variable's run, and the variable's offset from it."""
    offset = 0.0
    while root[v] != v:
        above = root[v]
        root[v], runs[v, 0] = root[above], runs[v, 0] + runs[above, 0]
        offset, v = offset + runs[v, 0], root[v]
    return v, offset


@kernel
def _settle(x: Floats, apart: Separations, lower: Floats) -> None:
    """Mend what merging left. Pushing up keeps the separations, as do pushing down and the mean."""
    left, right, gap = apart
    for v in range(len(x)):
        lower[v] = x[v]
    for n in range(len(gap)):
        x[right[n]] = max(x[right[n]], x[left[n]] + gap[n])
        back = len(gap) - 1 - n
        lower[left[back]] = min(lower[left[back]], lower[right[back]] - gap[back])
    for v in range(len(x)):
        x[v] = (x[v] + lower[v]) / 2
