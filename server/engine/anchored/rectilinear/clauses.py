"""What a rectilinear drawing must satisfy, as choices between sets of inequalities."""

from dataclasses import dataclass

import numpy as np
import shapely

from server.engine.anchored.instance import AnchoredGraph
from server.engine.anchored.rectilinear.orders import Arc
from server.engine.anchored.rectilinear.pipes import Pipes
from server.engine.arrays import Ints

Option = list[Arc]
_BATCH = 256
"""Boxes looked up at once, which bounds the memory for their pairs."""


@dataclass(frozen=True)
class Clause:
    options: list[Option]
    """One must hold. Those that suit the true places come first."""
    vertices: list[int]


def direction_clauses(instance: AnchoredGraph, pipes: Pipes) -> list[Clause]:
    """An edge between overlapping regions is vertical or horizontal."""
    clauses = []
    for ends in instance.edges[pipes.open_edges]:
        spans = np.ptp(instance.anchors[ends], axis=0)
        shared = pipes.variables[ends].T[np.argsort(spans, kind="stable")].tolist()
        options = [[Arc(a, b, False), Arc(b, a, False)] for a, b in shared]
        clauses.append(Clause(options, ends.tolist()))
    return clauses


def overlapping_pairs(instance: AnchoredGraph, pipes: Pipes, most: int) -> Ints:
    """The items whose pipes overlap (the VV, VP and PP overlaps); about `most` of them at most."""
    items = instance.items()
    variables = pipes.variables[items]
    boxes = shapely.box(*pipes.low[variables].min(axis=1).T, *pipes.high[variables].max(axis=1).T)
    tree, found = shapely.STRtree(boxes), [np.empty((0, 2), np.int64)]
    for start in range(0, len(items), _BATCH):
        first, second = tree.query(boxes[start : start + _BATCH])
        first += start
        apart = (items[first][:, :, None] != items[second][:, None, :]).all(axis=(1, 2))
        found.append(np.column_stack((first, second))[apart & (first < second)])
        if sum(map(len, found)) > most:
            break
    return np.vstack(found)[:most]


def separation_clauses(instance: AnchoredGraph, pipes: Pipes, pairs: Ints) -> list[Clause]:
    """Of two items, one lies wholly to the left of the other, or wholly above it."""
    ends = instance.items()[pairs]

    def sides(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By pair, option and end: the item that is to come first, and the other."""
        both = values[ends].transpose(0, 1, 3, 2)
        return both.reshape(-1, 4, 2), both[:, ::-1].reshape(-1, 4, 2)

    lower, upper = sides(pipes.variables)
    possible = pipes.low[lower].max(axis=2) < pipes.high[upper].min(axis=2)
    before, after = sides(instance.anchors)
    ranking = np.argsort(before.max(axis=2) - after.min(axis=2), axis=1, kind="stable")
    low, high = pipes.low.tolist(), pipes.high.tolist()
    columns = (lower, upper, possible, ranking, ends.reshape(-1, 4))
    return [
        Clause(
            [
                [Arc(a, b, True) for a in {*firsts[k]} for b in {*seconds[k]} if high[a] >= low[b]]
                for k in order
                if usable[k]
            ],
            vertices,
        )
        for firsts, seconds, usable, order, vertices in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]
