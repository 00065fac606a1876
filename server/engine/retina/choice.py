"""Chooses where untangling starts, so that the logical layer is never worse than the map."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Bools, Ints, Points
from server.engine.geometry.crossings import segment_crossings
from server.engine.retina.border import LayerBorder
from server.engine.retina.measures import MOST_COUNTED
from server.engine.retina.untangle import untangle

_THICKET = 4
"""Crossings for each edge. Beyond it, one more or less cannot be seen, and the springs decide."""
_HAIR = 1e-7
"""Of the layer's size: how far nodes that share a place are parted at first."""
_AMBITIOUS_ATTEMPTS = 3
"""A fresh drawing gets this many tries at halving the crossings, before it settles for no more."""
_INSISTING = (2.0, 3.0, 4.0, 4.0, 8.0, 8.0)
"""What a crossing costs in each further attempt, when the usual cost has left too many."""
_MOST_INSISTED, _MOST_RETRIED = 300, 2_000
"""The edges up to which all those attempts are made, and up to which any is. They cost time."""


@dataclass(frozen=True)
class Settled:
    homes: Points
    """Where the springs came to rest."""
    places: Points
    """The map's drawing, laid on the layer. NaN for a node with no place."""
    edges: Ints
    border: LayerBorder
    geographic_force: float


def with_fewer_crossings(
    settled: Settled, resumed: Points | None, rng: np.random.Generator
) -> Points:
    """The least crossed of a few drawings, which has no more crossings than the map.

    One of those tried starts from the map itself, and makes no move that adds a crossing. It can
    only fail where nodes share a place or a line, which hides the crossings that parting shows.
    """
    counted = np.isfinite(settled.places[settled.edges, 0]).all(axis=1)
    if not len(settled.edges) or counted.sum() > MOST_COUNTED:
        return settled.homes
    on_map = _parted(settled, rng)
    allowed = segment_crossings(settled.places, settled.edges[counted]).count
    if resumed is not None:
        # Insisting would redraw the graph at each step of a drag.
        allowed = max(allowed, segment_crossings(on_map, settled.edges[counted]).count)
    edges = settled.edges
    is_thicket = len(edges) > MOST_COUNTED or segment_crossings(
        settled.homes, edges
    ).count > _THICKET * len(edges)
    drawings = _drawings(settled, counted, on_map, resumed, rng, is_thicket=is_thicket)
    may_retry = resumed is None and not is_thicket and len(edges) <= _MOST_RETRIED
    best, fewest = settled.homes, np.inf
    for attempt, points in enumerate(drawings, 1):
        crossings = segment_crossings(points, settled.edges[counted]).count
        if crossings < fewest:
            best, fewest = points, crossings
        is_ambitious = may_retry and attempt < _AMBITIOUS_ATTEMPTS
        if fewest <= (allowed / 2 if is_ambitious else allowed):
            break
    return best


def _parted(settled: Settled, rng: np.random.Generator) -> Points:
    points = np.where(np.isfinite(settled.places), settled.places, settled.homes)
    _, place, sharers = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    hair = _HAIR * np.ptp(settled.border.corners) * rng.normal(size=points.shape)
    return np.asarray(points + hair * (sharers[place.ravel(), None] > 1))


def _drawings(
    settled: Settled,
    counted: Bools,
    on_map: Points,
    resumed: Points | None,
    rng: np.random.Generator,
    *,
    is_thicket: bool,
) -> Iterator[Points]:
    """From the one that is likely to read best to the one that is safest."""
    homes, edges = settled.homes, settled.edges

    def moved(start: Points, towards: Points, crossing_cost: float | None) -> Points:
        return untangle(
            start,
            towards,
            edges,
            counted,
            settled.border,
            settled.geographic_force,
            int(rng.integers(2**31)),
            crossing_cost,
        )

    if is_thicket:
        yield homes
        yield moved(on_map, homes, None)
        return
    if resumed is not None:
        yield (followed := moved(resumed, homes, None))
        yield moved(followed, followed, _INSISTING[0])
    yield moved(homes, homes, 1.0)
    retries = _AMBITIOUS_ATTEMPTS - 1 if len(edges) <= _MOST_RETRIED else 0
    for cost in _INSISTING[: None if len(edges) <= _MOST_INSISTED else retries]:
        yield moved(homes, homes, cost)
    yield moved(on_map, homes, None)
