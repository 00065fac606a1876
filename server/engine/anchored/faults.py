"""The exact check that stands behind FOUND.

Floating point decides a side only where its error bound allows; fractions decide the rest.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from server.engine.anchored.instance import AnchoredGraph
from server.engine.arrays import Floats, Ints, Points
from server.kernels import kernel

_Point = tuple[float, float]

_LISTED = 20_000
"""Faults that are named. All are counted, but a thicket has millions."""
_CROSSING, _CONTACT, _UNSURE, _APART = 0, 1, 2, 3
# Shewchuk's bound on the error of a 2 × 2 determinant of differences, rounded up.
_ERROR = 4e-16
"""Bounds the relative rounding error of the determinant that gives a point's side of a line."""


@dataclass(frozen=True)
class Faults:
    """What keeps a drawing from being planar. Pairs are rows of `Instance.items`."""

    crossings: int
    contacts: int
    """Vertices on an edge that is not theirs, and pairs of vertices at one point."""
    crossing_pairs: Ints
    """Only the first ones, when there are very many."""
    contact_pairs: Ints

    @property
    def planar(self) -> bool:
        return not (self.crossings or self.contacts)


def find_faults(instance: AnchoredGraph, points: Points) -> Faults:
    """Every crossing and contact of a drawing, by a sweep over the boxes of edges and vertices."""
    items = instance.items()
    ends = points[items]
    order = np.argsort(ends[:, :, 0].min(axis=1), kind="stable")
    boxes = np.hstack((ends.min(axis=1), ends.max(axis=1)))[order]
    room = _LISTED
    while True:
        counts, pairs = np.zeros(3, np.int64), np.empty((3, room, 2), np.int64)
        _sweep(ends[order], items[order], boxes, counts, pairs)
        if counts[_UNSURE] <= room:
            break
        room = counts[_UNSURE]
    crossing, contact, unsure = (np.sort(order[pairs[k, : counts[k]]], axis=1) for k in range(3))
    verdicts = np.array([_judge_exactly(*ends[pair].reshape(4, 2).tolist()) for pair in unsure])
    return Faults(
        crossings=int(counts[_CROSSING] + (verdicts == _CROSSING).sum()),
        contacts=int(counts[_CONTACT] + (verdicts == _CONTACT).sum()),
        crossing_pairs=np.vstack((crossing, unsure[verdicts == _CROSSING])),
        contact_pairs=np.vstack((contact, unsure[verdicts == _CONTACT])),
    )


def crossing_points(instance: AnchoredGraph, points: Points, faults: Faults) -> Points:
    (a, b), (c, d) = points[instance.edges[faults.crossing_pairs[:_LISTED]]].transpose(1, 2, 0, 3)
    normal = (d - c)[:, ::-1] * (1, -1)
    before, after = (np.abs(((end - c) * normal).sum(axis=1, keepdims=True)) for end in (a, b))
    return np.asarray(a + (b - a) * before / (before + after + 1e-300))


def _judge_exactly(a: list[float], b: list[float], c: list[float], d: list[float]) -> int:
    def side(*corners: list[float]) -> Fraction:
        (px, py), (qx, qy), (rx, ry) = (map(Fraction, corner) for corner in corners)
        return (qx - px) * (ry - py) - (qy - py) * (rx - px)

    if a == b or c == d:
        return _CONTACT if side(a, b, c) == side(c, d, a) == 0 else _APART
    crosses = side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
    return _CROSSING if crosses else _APART


@kernel
def _sweep(ends: Floats, items: Ints, boxes: Floats, counts: Ints, pairs: Ints) -> None:
    for i in range(len(items)):
        a, b = items[i, 0], items[i, 1]
        p, q = (ends[i, 0, 0], ends[i, 0, 1]), (ends[i, 1, 0], ends[i, 1, 1])
        for j in range(i + 1, len(items)):
            if boxes[j, 0] > boxes[i, 2]:
                break
            if boxes[j, 1] > boxes[i, 3] or boxes[i, 1] > boxes[j, 3]:
                continue
            c, d = items[j, 0], items[j, 1]
            # Edges that share an end can only overlap, and then a vertex lies on an edge.
            if (a == c) | (a == d) | (b == c) | (b == d):
                continue
            r, s = (ends[j, 0, 0], ends[j, 0, 1]), (ends[j, 1, 0], ends[j, 1, 1])
            if a == b or c == d:
                side = _side(r, s, p) if a == b else _side(p, q, r)
                verdict = _CONTACT if side == 0 else _UNSURE if np.isnan(side) else _APART
            else:
                first = _side(p, q, r) * _side(p, q, s)
                second = _side(r, s, p) * _side(r, s, q)
                if (first >= 0) | (second >= 0):
                    continue
                verdict = _UNSURE if np.isnan(first * second) else _CROSSING
            if verdict != _APART:
                if counts[verdict] < pairs.shape[1]:
                    pairs[verdict, counts[verdict], 0] = i
                    pairs[verdict, counts[verdict], 1] = j
                counts[verdict] += 1


@kernel
def _side(a: _Point, b: _Point, c: _Point) -> float:
    """The side of the line ab on which c lies: -1, 0 or 1, or NaN if rounding could change it."""
    abx, aby, acx, acy = b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]
    left, right = abx * acy, aby * acx
    if abs(left - right) > _ERROR * (abs(left) + abs(right)) + 1e-300:
        return math.copysign(1.0, left - right)
    if (abx == 0 or acy == 0) and (aby == 0 or acx == 0):
        return 0.0
    return 0.0 if b[0] == c[0] and b[1] == c[1] else np.nan
