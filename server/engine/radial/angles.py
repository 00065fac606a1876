"""Give every spot its angle, by the paper's linear program.

It asks for the least sideways travel of edges that keeps each row in order and apart. Distances
are set in angles, ring by ring, so a crowded inner ring does not blow up the whole drawing.
"""

import math
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.geometry.spacing import ORIGIN, place_on_line
from server.engine.radial.expansion import Expansion
from server.engine.radial.rings import CLUSTER_GAP, MARGIN, RIM, Rings

_TURN = 1 << 30
"""The program is solved in whole numbers, this many to a turn."""
_MOST_STRETCH = 2.5


@dataclass(frozen=True)
class Program:
    """The arguments of `place_on_line`."""

    limits: Ints
    separations: Ints
    links: Ints
    variable: Ints
    """By spot."""


@dataclass(frozen=True)
class Angles:
    of_spot: Floats
    start: Floats
    end: Floats
    """By block: its sector."""


def find_angles(expansion: Expansion, size: Floats, rings: Rings, *, is_round: bool) -> Angles:
    program = state_program(expansion, size, rings, is_round=is_round)
    solution = place_on_line(program.limits, program.separations, program.links)
    angle = np.asarray(solution[program.variable] * (math.tau / _TURN), np.float64)
    unit = _unit_angles(rings, is_round)
    if is_round:
        # The target is at every angle. What room the others leave is shared out, up to a point.
        half = (size + MARGIN + RIM) * unit
        low = (angle - half)[1:].min(initial=math.pi)
        high = (angle + half)[1:].max(initial=math.pi)
        if high - low < math.tau:
            stretch = min(math.tau / max(high - low, 1), _MOST_STRETCH)
            angle = math.pi + (angle - (low + high) / 2) * stretch
        unit = 1 / np.maximum(rings.radius[rings.of_spot], 1)
    half = (size + MARGIN / 2 + RIM) * unit
    start, end = np.full(len(expansion.tier), np.inf), np.full(len(expansion.tier), -np.inf)
    np.minimum.at(start, expansion.block, angle - half)
    np.maximum.at(end, expansion.block, angle + half)
    return Angles(angle, start, end)


def state_program(expansion: Expansion, size: Floats, rings: Rings, *, is_round: bool) -> Program:
    block = expansion.block
    unit = _unit_angles(rings, is_round) * (_TURN / math.tau)
    half = (size + MARGIN) * unit
    pad = half + (RIM + CLUSTER_GAP) * (expansion.asn[block] > 0) * unit
    if is_round:
        half[0] = pad[0] = 0

    # A block that is a single file stays straight, so one variable serves it and both its sides.
    is_wide = np.bincount(block, expansion.place) > 0
    inside = np.flatnonzero(is_wide[block])
    variable = block.copy()
    variable[inside] = len(is_wide) + np.arange(len(inside))
    left = np.arange(len(is_wide))
    right = np.where(is_wide, len(is_wide) + len(inside) + np.cumsum(is_wide) - 1, left)
    last = len(is_wide) + len(inside) + int(is_wide.sum())
    overhang = np.zeros(len(is_wide))
    np.maximum.at(overhang, block, pad * ~is_wide[block])

    inside = inside[np.lexsort((expansion.place[inside], expansion.depth[inside], block[inside]))]
    opens = expansion.place[inside] == 0
    firsts, lasts = inside[opens], inside[np.roll(opens, -1)]
    before, after = np.roll(inside, 1)[~opens], inside[~opens]
    follows = np.diff(expansion.tier, prepend=-1) == 0
    closes = ~np.roll(follows, -1)
    separations = [
        (variable[before], variable[after], half[before] + half[after]),
        (left[block[firsts]], variable[firsts], pad[firsts]),
        (variable[lasts], right[block[lasts]], pad[lasts]),
        (
            np.where(follows, np.roll(right, 1), ORIGIN),
            left,
            overhang + follows * np.roll(overhang, 1),
        ),
        (right[closes], np.full(closes.sum(), last), overhang[closes]),
    ]
    limit = _TURN if is_round else 8 * _TURN
    stacked = np.vstack([*map(np.column_stack, separations), [ORIGIN, last, limit]])
    # Without this a cluster would stretch as wide as its edges liked.
    narrow = np.column_stack((left, right, np.full(len(left), 30)))[is_wide]
    links = _links(expansion, is_round)
    links[:, :2] = variable[links[:, :2]]
    links = np.vstack((links[links[:, 0] != links[:, 1]], narrow))
    return Program(np.full(last + 1, limit), np.ceil(stacked).astype(np.int64), links, variable)


def _unit_angles(rings: Rings, is_round: bool) -> Floats:
    """By spot: the angle that stands for one unit of length."""
    radius = rings.radius[rings.of_spot]
    if not is_round:
        return np.full(len(radius), 1 / rings.spread)
    return 1 / np.maximum(np.clip(radius, 1, rings.spread), radius / _MOST_STRETCH)


def _links(expansion: Expansion, is_round: bool) -> Ints:
    """Busy edges are straightened first, and a route bends where it forks or joins, not midway."""
    ends = expansion.step_ends
    inner, outer = expansion.chains[ends - 1], expansion.chains[ends]
    is_plain = (np.bincount(inner)[inner] == 1) & (np.bincount(outer)[outer] == 1)
    traffic = expansion.edge_counts[expansion.chain_edges[ends]]
    busy = np.log2(1 + 8 * traffic / traffic.max(initial=1)).astype(np.int64)
    weight = 3 + busy + 10 * is_plain
    links = np.column_stack((inner, outer, weight))
    # On a circle every way into the target is straight.
    return links[inner != 0] if is_round else links
