"""Draw edges and outlines in angles and radii.

An edge is radial while it passes a ring and bends only in the gap before the next. All bends in
a gap follow one S-curve, so two edges cross there only if their order changes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.indices import spread
from server.engine.radial.expansion import Expansion
from server.engine.radial.rings import Rings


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
    gap_ring: Ints
    """The step bends just inside this ring."""
    start: Floats
    sweep: Floats


def _steps(expansion: Expansion, rings: Rings, angle: Floats, is_round: bool) -> _Steps:
    ends = expansion.step_ends
    inner, outer = expansion.chains[ends - 1], expansion.chains[ends]
    start = np.where(is_round & (inner == 0), angle[outer], angle[inner])
    sweep = angle[outer] - start
    is_entry = expansion.block[inner] != expansion.block[outer]
    entry_ring = rings.first[expansion.tier[expansion.block[outer]]]
    gap_ring = np.where(is_entry, entry_ring, rings.of_spot[outer])
    if is_round:
        _take_short_cuts(gap_ring, start, sweep, is_entry & (inner != 0))
    edge = expansion.chain_edges[ends]
    return _Steps(edge, rings.of_spot[inner], rings.of_spot[outer], gap_ring, start, sweep)


def _take_short_cuts(gap: Ints, start: Floats, sweep: Floats, is_free: Bools) -> None:
    """Send a long bend the other way round, past twelve o'clock, if it then crosses no more."""
    long = np.flatnonzero(is_free & (np.abs(sweep) > 0.8 * math.pi))
    for step in long[np.argsort(-np.abs(sweep[long]), kind="stable")]:
        others = gap == gap[step]
        others[step] = False
        ways = sweep[step] - np.array([[0], [math.copysign(math.tau, sweep[step])]])
        below = (start[step] - start[others]) / math.tau
        above = below + (ways - sweep[others]) / math.tau
        # Two bends cross each time that the angle between them passes a whole turn.
        passed = np.ceil(np.maximum(below, above) - 1e-9) - np.floor(
            np.minimum(below, above) + 1e-9
        )
        crossings = np.maximum(passed - 1, 0).sum(axis=1) + np.abs(ways[:, 0]) / 100
        sweep[step] = ways[crossings.argmin(), 0]


def widen_gaps(
    expansion: Expansion, rings: Rings, angle: Floats, widths: Floats, *, is_round: bool
) -> Rings:
    """Give a gap room for the edges that run along it, so that they can be told apart."""
    steps = _steps(expansion, rings, angle, is_round)
    length = np.abs(steps.sweep) * (rings.radius[steps.gap_ring] if is_round else rings.spread)
    travel = np.bincount(steps.gap_ring, length, len(rings.radius))
    room = np.minimum(0.15 * travel, 6 * travel**0.25)
    if not is_round:
        room *= 2.5  # columns grow one way, which a screen has room for
    room[np.isin(np.arange(len(room)), rings.first, invert=True)] *= 0.4
    widest = np.zeros(len(room))
    np.maximum.at(widest, steps.gap_ring, np.minimum(widths[steps.edge], length))
    return replace(rings, radius=rings.radius + np.cumsum(room + widest / 2))


def draw_edges(expansion: Expansion, rings: Rings, angle: Floats, *, is_round: bool) -> Strokes:
    """From tail to head. The second point and the last but one are clear of their nodes."""
    steps = _steps(expansion, rings, angle, is_round)
    radius, reach = rings.radius, rings.reach
    low, high = (radius + reach)[steps.gap_ring - 1], (radius - reach)[steps.gap_ring]
    pieces = _pieces(np.abs(steps.sweep), high if is_round else rings.spread, high - low, is_round)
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
