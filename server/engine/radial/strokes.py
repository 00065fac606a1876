"""Draw edges and outlines in angles and radii.

An edge that follows its lanes is radial while it passes a ring and bends only in the gap before
the next. All bends in a gap follow one S-curve, so two edges cross there only if their order
changes.
"""

from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.indices import spread
from server.engine.radial.angles import FLAT
from server.engine.radial.expansion import Expansion
from server.engine.radial.rings import Rings

_SLOPE, _WIDEST_GAP = 0.45, 45.0
"""A gap is this share of the longest way along it, but grows by no more than this length."""


@dataclass(frozen=True)
class Strokes:
    """Polylines end to end: number `n` is `starts[n]:starts[n + 1]`."""

    starts: Ints
    angle: Floats
    radius: Floats


@dataclass(frozen=True)
class _Steps:
    edge: Ints
    inner_ring: Ints
    outer_ring: Ints
    """The step bends just inside this ring."""
    start: Floats
    sweep: Floats


def _steps(expansion: Expansion, angle: Floats, is_round: bool) -> _Steps:
    ends = expansion.step_ends
    inner, outer = expansion.chains[ends - 1], expansion.chains[ends]
    start = np.where(is_round & (inner == 0), angle[outer], angle[inner])
    sweep = angle[outer] - start
    edge = expansion.chain_edges[ends]
    return _Steps(edge, expansion.ring[inner], expansion.ring[outer], start, sweep)


def widen_gaps(expansion: Expansion, rings: Rings, angle: Floats) -> Rings:
    """Give a gap room for the edges that run far along it, so that they can be told apart."""
    steps = _steps(expansion, angle, True)
    travel = np.zeros(len(rings.radius))
    np.maximum.at(travel, steps.outer_ring, np.abs(steps.sweep) * rings.radius[steps.outer_ring])
    room = np.clip(_SLOPE * travel - np.diff(rings.radius, prepend=0), 0, _WIDEST_GAP)
    return replace(rings, radius=rings.radius + np.cumsum(room))


def draw_edges(expansion: Expansion, rings: Rings, angle: Floats, *, is_round: bool) -> Strokes:
    """From tail to head. The second point and the last but one are clear of their nodes."""
    steps = _steps(expansion, angle, is_round)
    radius, reach = rings.radius, rings.reach
    low, high = (radius + reach)[steps.outer_ring - 1], (radius - reach)[steps.outer_ring]
    pieces = _pieces(np.abs(steps.sweep), high if is_round else FLAT, high - low, is_round)
    is_first = np.diff(steps.edge, prepend=-1) > 0
    is_last = np.roll(is_first, -1)

    # Each step offers two points at its inner node, its bend, and two at its outer node.
    step, index = spread(pieces + 5)
    t = np.clip((index - 2) / np.maximum(pieces, 1)[step], 0, 1)
    point_angle = steps.start[step] + steps.sweep[step] * t * t * (3 - 2 * t)
    point_radius = low[step] + (high - low)[step] * t * (1.5 - t * (1.5 - t))
    from_end = pieces[step] + 4 - index
    point_radius[index == 0] = radius[steps.inner_ring]
    point_radius[index == 1] = (radius + reach)[steps.inner_ring]
    point_radius[from_end == 1] = (radius - reach)[steps.outer_ring]
    point_radius[from_end == 0] = radius[steps.outer_ring]
    keep = np.where(
        index < 2, is_first[step], np.where(from_end < 2, is_last[step], pieces[step] > 0)
    )
    kept = np.flatnonzero(keep)
    kept = kept[np.abs(np.diff(point_radius[kept], prepend=-1)) + (index[kept] == 0) > 1e-6]

    edge = steps.edge[step[kept]]
    starts = np.searchsorted(edge, np.arange(len(expansion.edges) + 1))
    place = np.arange(len(kept))
    kept = kept[
        np.where(expansion.reversed[edge], place, (starts[:-1] + starts[1:] - 1)[edge] - place)
    ]
    return Strokes(starts, point_angle[kept], point_radius[kept])


def _pieces(sweep: Floats, scale: Floats | float, gap: Floats, is_round: bool) -> Ints:
    """Enough straight pieces that a bend strays less than half way to its nearest neighbour.

    The count is odd so that two mirrored bends cross between points, not at one.
    """
    length = sweep * scale
    needed = np.sqrt(0.6 * length) + 1
    if is_round:
        needed = np.maximum(needed, 0.5 * length * np.sqrt(sweep / gap))
    return np.where(length < 0.005, 0, needed.astype(np.int64) + 1 | 1)


def draw_sectors(start: Floats, end: Floats, inner: Floats, outer: Floats, step: Floats) -> Strokes:
    """Closed outlines, whose arcs are cut every `step` radians at most."""
    pieces = np.ceil((end - start) / step).astype(np.int64)
    sector, index = spread(2 * pieces + 3)
    count = pieces[sector]
    index[index == 2 * count + 2] = 0
    is_outer = index <= count
    share = np.where(is_outer, index, 2 * count + 1 - index) / count
    return Strokes(
        np.append(0, np.cumsum(2 * pieces + 3)),
        start[sector] + (end - start)[sector] * share,
        np.where(is_outer, outer[sector], inner[sector]),
    )
