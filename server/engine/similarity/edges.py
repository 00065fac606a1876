"""The edges of the similarity graph, without ever holding all pairs of events."""

import heapq
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.similarity.scores import PARTS, Scorer
from server.kernels import kernel

_ROUNDING = 1e-12
"""A score that equals the threshold on paper may fall this far short of it."""


@dataclass(frozen=True)
class Edges:
    ends: Ints
    """One row an edge, the lower event number first."""
    scores: Floats
    """One row an edge: S, then the partial scores."""
    degrees: Ints
    forest: Ints
    """Each event's degree in the full graph, and the edges of a forest that spans that graph."""


def find_edges(scorer: Scorer, threshold: float, limit: int) -> Edges:
    """Every edge, or past `limit` an equal share of each event's strongest."""
    count, least = len(scorer.times), threshold - _ROUNDING
    degrees, parents, links = np.zeros(count, np.int64), np.arange(count), np.full((count, 2), -1)
    every, strongest = [np.zeros((0, 3 + PARTS))], [np.zeros((0, 3 + PARTS))]
    quota, found = max(limit // max(count, 1), 1), 0
    for first, scores, parts in scorer.blocks():
        pairs = _join(scores, first, least, degrees, parents, links)
        found += len(pairs)
        if found <= limit:
            every.append(_rows(pairs, first, scores, parts))
        if count * (count - 1) > 2 * limit:
            strongest.append(_rows(_strongest(scores, first, least, quota), first, scores, parts))
    table = np.concatenate(every if found <= limit else strongest)
    table = table[np.unique(table[:, 0] * count + table[:, 1], return_index=True)[1]]
    if len(table) > limit:
        table = table[np.sort(np.argsort(-table[:, 2], kind="stable")[:limit])]
    return Edges(table[:, :2].astype(np.int64), table[:, 2:], degrees, links[links[:, 0] >= 0])


def _rows(pairs: Ints, first: int, scores: Floats, parts: Floats) -> Floats:
    """The two ends and the scores of each pair of a block's row and another event."""
    row, other = pairs.T
    ends = np.minimum(row + first, other), np.maximum(row + first, other)
    return np.column_stack((*ends, scores[row, other], *parts[:, row, other]))


@kernel
def _join(
    scores: Floats, first: int, least: float, degrees: Ints, parents: Ints, links: Ints
) -> Ints:
    """List the block's edges to earlier events, count them, and join their components.

    A root that is put under another keeps, in `links`, the edge that did it.
    """
    pairs, size = np.empty((scores.size, 2), np.int64), 0
    for row in range(len(scores)):
        event = first + row
        for other in range(event):
            if scores[row, other] < least:
                continue
            pairs[size, 0], pairs[size, 1], size = row, other, size + 1
            degrees[event] += 1
            degrees[other] += 1
            if parents[other] != parents[event]:
                a, b = _root(parents, event), _root(parents, other)
                if a != b:
                    parents[max(a, b)] = min(a, b)
                    links[max(a, b), 0], links[max(a, b), 1] = other, event
    return pairs[:size]


@kernel
def _root(parents: Ints, event: int) -> int:
    while parents[parents[event]] != parents[event]:
        parents[event] = parents[parents[event]]
    return int(parents[event])


@kernel
def _strongest(scores: Floats, first: int, least: float, quota: int) -> Ints:
    """Pair each row with its `quota` best partners.

    Partners are tried in a circle from the event's own number, so equal scores go to the next
    events in the list, and identical events form a ring rather than a star.
    """
    pairs, size, count = np.empty((len(scores) * quota, 2), np.int64), 0, scores.shape[1]
    for row in range(len(scores)):
        # The heap has the weakest on top, and of equals the one tried last. Turn 0 is no partner.
        best, bar = [(-1.0, 0)] * quota, least
        for turn in range(first + row + 1, first + row + count):
            score = scores[row, turn - count if turn >= count else turn]
            if score >= bar:
                heapq.heapreplace(best, (score, -turn))
                bar = max(best[0][0] + _ROUNDING, least)
        for _, back in best:
            if back:
                pairs[size, 0], pairs[size, 1], size = row, -back % count, size + 1
    return pairs[:size]
