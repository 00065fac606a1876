"""Give every spot its angle: edges pull their ends together, while each ring keeps its order.

Distances are set in angles, ring by ring. Where the circle cannot hold them, all rings grow.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.indices import spread
from server.engine.radial.expansion import Expansion
from server.engine.radial.relaxation import Separations, Springs, packed, relax
from server.engine.radial.rings import CLUSTER_GAP, MARGIN, RIM, Rings

FLAT = 300.0
"""In columns: the length that one radian stands for."""

_ASPECT, _WIDEST_COLUMNS = 1.5, 6.0
"""Columns move apart to fill a screen of this shape, but by no more than this factor."""
_TURN = math.tau - 0.002
"""The angle that may be filled, which leaves the outlines clear of twelve o'clock."""
_TIGHTEST = 0.97
"""The share of it that the least distances may take."""
_TETHERS, _SETTLED_TETHERS = (0.01, 1e-6), (1000.0, 20.0)
"""How hard a lone node and any other spot keep their bearings, beside a quiet edge's pull."""
_BUSY_PULL = 25
"""How much harder than that the busiest edge pulls."""
_LANE_PULL = 0.1
"""How hard an edge pulls the places that are kept free for it, beside its nodes."""
_COHESION = 0.4
"""How hard the nodes of a cluster hold together, where no edge joins them."""


@dataclass(frozen=True)
class Angles:
    of_spot: Floats
    start: Floats
    end: Floats
    """By block: its sector."""
    rings: Rings
    """Grown, if the spots did not fit."""


@dataclass(frozen=True)
class _Variables:
    """Numbered clockwise. A block of several spots has one more on each side."""

    of_spot: Ints
    left: Ints
    right: Ints
    """By block: its first variable and its last."""
    clockwise: Ints
    """The spots, by block, ring and place."""


def find_angles(
    expansion: Expansion, half: Floats, rings: Rings, air: float, *, is_round: bool
) -> Angles:
    """`half` is half the room that each spot needs. A node would like to have `air` more."""
    block = expansion.block
    lever = (np.maximum(rings.radius, 1) if is_round else np.full(len(rings.radius), FLAT))[
        expansion.ring
    ]
    is_node = np.arange(len(block)) < len(expansion.node_vertex)
    variables = _number(expansion)
    count = int(variables.right[-1]) + 2
    rim = (RIM + CLUSTER_GAP) * (expansion.asn[block] > 0) / lever
    wish = is_node * air / 2 / lever
    least = _separate(expansion, variables, half / lever, rim, is_round)
    wished = _separate(expansion, variables, wish, 0 * rim, is_round).gap

    growth, apart = 1.0, least._replace(gap=least.gap + wished)
    if is_round:
        growth = max(packed(count, *least).max() / (_TURN * _TIGHTEST), 1)
        apart = _widen(count, least._replace(gap=least.gap / growth), wished / growth)
    pad = np.zeros(count)
    pad[variables.of_spot] = (half / lever + rim) / growth
    lowest, highest = _ranges(count, apart)
    if not is_round:
        lowest, highest = np.full(count, -np.inf), np.full(count, np.inf)
    springs = _springs(expansion, variables, lever, is_round)
    if is_round and not expansion.is_settled:
        springs = springs._replace(home=(3 * springs.home + (lowest + highest) / 2) / 4)
    sides = np.column_stack((variables.left, variables.right))[variables.left < variables.right]
    # An edge may pull the short way round only later, or a crowded ring would start twisted.
    wraps_from = (0.0 if expansion.is_settled else 0.5) if is_round else np.inf
    angle = relax(springs, apart, sides, pad, lowest, highest, wraps_from)[variables.of_spot]
    if not is_round and len(angle) > 1 and not (expansion.edges == 0).any():
        # No edge holds a target that never answers.
        angle[0] = angle[expansion.ring == expansion.ring[1:].min()].mean()
    angle += (math.tau - _TURN) / 2 if is_round else -angle[0]

    outline = (half - MARGIN / 2 + RIM) / lever / growth
    if not is_round:
        growth = min(
            max(_ASPECT * np.ptp(angle) * FLAT / max(rings.radius[-1], 1), 1), _WIDEST_COLUMNS
        )
    start, end = np.full(len(expansion.base), np.inf), np.full(len(expansion.base), -np.inf)
    np.minimum.at(start, block, angle - outline)
    np.maximum.at(end, block, angle + outline)
    return Angles(angle, start, end, replace(rings, radius=rings.radius * growth))


def _number(expansion: Expansion) -> _Variables:
    """The first variable and the last stand for twelve o'clock, and belong to no block."""
    block = expansion.block
    clockwise = np.lexsort((expansion.place, expansion.ring, block))
    sizes = np.bincount(block)
    has_sides = sizes > 1
    right = np.cumsum(sizes + 2 * has_sides)
    left = right - sizes - 2 * has_sides + 1
    of_spot = np.empty(len(block), np.int64)
    of_spot[clockwise] = (left + has_sides)[block[clockwise]] + spread(sizes)[1]
    return _Variables(of_spot, left, right, clockwise)


def _separate(
    expansion: Expansion, variables: _Variables, half: Floats, rim: Floats, is_round: bool
) -> Separations:
    """Each spot keeps `half` to each side, and `rim` more towards another block."""
    block, variable, spots = expansion.block, variables.of_spot, variables.clockwise
    left, right = variables.left, variables.right
    is_alone = (left == right)[block]
    overhang = np.zeros(len(left))
    overhang[block[is_alone]] = (half + rim)[is_alone]
    spots = spots[~is_alone[spots]]
    opens = expansion.place[spots] == 0
    firsts, lasts = spots[opens], spots[np.roll(opens, -1)]
    before, after = np.roll(spots, 1)[~opens], spots[~opens]

    owner, step = spread(expansion.height)
    ring = expansion.base[owner] + step
    # On a circle the target is at every angle.
    by_ring = np.argsort(ring, kind="stable")[int(is_round) :]
    owner, begins = owner[by_ring], np.diff(ring[by_ring], prepend=-1) > 0
    a, b = np.divmod(np.unique((np.roll(owner, 1) << 32 | owner)[~begins]), 1 << 32)
    openers, closers = owner[begins], owner[np.roll(begins, -1)]
    parts = [
        (variable[before], variable[after], half[before] + half[after]),
        (left[block[firsts]], variable[firsts], (half + rim)[firsts]),
        (variable[lasts], right[block[lasts]], (half + rim)[lasts]),
        (right[a], left[b], overhang[a] + overhang[b]),
    ]
    if is_round:
        parts.append((0 * openers, left[openers], overhang[openers]))
        parts.append((right[closers], 0 * closers + right[-1] + 1, overhang[closers]))
    lefts, rights, gaps = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(rights, kind="stable")
    return Separations(lefts[order], rights[order], gaps[order])


def _ranges(count: int, apart: Separations) -> tuple[Floats, Floats]:
    """The least and the greatest angle that each variable can have."""
    left, right, gap = apart.left[::-1].copy(), apart.right[::-1].copy(), apart.gap[::-1].copy()
    return packed(count, *apart), _TURN - packed(count, right, left, gap)


def _widen(count: int, least: Separations, wished: Floats) -> Separations:
    """Grant the wishes, but cut them back along the chains that would overfill the circle."""
    for _ in range(24):
        apart = least._replace(gap=least.gap + wished)
        lowest, highest = _ranges(count, apart)
        slack = highest[apart.right] - lowest[apart.left] - apart.gap
        if slack.min(initial=0) >= 0:
            return apart
        wished = wished * np.where(slack < 0.1 * _TURN, 0.75, 1)
    return least


def _springs(expansion: Expansion, variables: _Variables, lever: Floats, is_round: bool) -> Springs:
    block, nodes = expansion.block, len(expansion.node_vertex)
    traffic = expansion.edge_counts / expansion.edge_counts.max(initial=1)
    pull = expansion.weight * (1 + _BUSY_PULL * np.sqrt(traffic))
    ends = expansion.step_ends
    steps = np.column_stack((expansion.chains[ends - 1], expansion.chains[ends]))
    members = variables.clockwise[variables.clockwise < nodes]
    fellows = np.column_stack((members[:-1], members[1:]))[np.diff(block[members]) == 0]
    pairs = np.vstack((expansion.edges, steps, fellows))
    weight = np.concatenate(
        (pull, _LANE_PULL * pull[expansion.chain_edges[ends]], np.full(len(fellows), _COHESION))
    )
    # A small turn moves one end from the other by the geometric mean of their radii.
    rise = np.maximum(np.abs(np.diff(expansion.ring[pairs])[:, 0]), 1)
    stiffness = weight * lever[pairs].prod(axis=1) / rise
    acts = (pairs != 0).all(axis=1) | (not is_round)

    home, tether = np.zeros((2, variables.right[-1] + 2))
    home[variables.of_spot], home[-1] = expansion.bearing[block], _TURN
    is_held = (np.arange(len(block)) < nodes) & ~expansion.is_open[block]
    tethers = _SETTLED_TETHERS if expansion.is_settled else _TETHERS
    tether[variables.of_spot] = np.where(is_held, *tethers) * lever**2
    return Springs(variables.of_spot[pairs[acts]], stiffness[acts], home, tether)
