"""Place the few nodes of an overview one by one, by simulated annealing on the picture itself.

The price is that of Davidson and Harel (1996): nodes too close, long edges, edges that graze nodes,
and crossings. Here each term counts by how thick its edges are, nodes keep to rings, and an edge
pays for every step that does not lead towards the centre, as a route does for its detour.
"""

import math
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.radial.annealing import price_detour
from server.kernels import kernel, lean_kernel, vector_kernel

_LABEL_ROOM = 0.8
"""Names are wide, so a distance across counts only this much in keeping nodes apart."""
_WALL = 0.15
"""In steps: the room that an outline needs beside its block."""
_SCREEN_SHAPE = 1.5
_CARRIES_LEAVES = 0.5
"""The share of moves in which a node takes along the leaves that hang from it."""


class Prices(NamedTuple):
    """Lengths are in steps between rings."""

    distance: float
    """Nodes pay for being closer than this and their rooms."""
    crowding: float
    length: float
    sideways: float
    grazing: float
    crossing: float
    sprawl: float
    middle: float = 0.0
    """How far to the right of the target the drawing is to have its middle."""


class Pieces(NamedTuple):
    """Blocks, of which the first is the target, and the links between them."""

    size: Floats
    """By block: its radius."""
    room: Floats
    """By block: what it would like, with its name and its edges."""
    height: Ints
    inward: Floats
    """By block: the price of each ring between it and the target."""
    is_fixed: Bools
    """By block: it stays where it is."""
    stem: Ints
    """By block: the one from which it hangs as a leaf, or -1."""
    links: Ints
    """Rows of (inner block, outer block). Those that show come first."""
    may_turn: Bools
    """By link: it may lead outwards."""
    weight: Floats
    """For each link that shows, from 0 to 1."""
    half_width: Floats
    tie_starts: Ints
    ties: Ints
    """Block `b` has the links `ties[tie_starts[b]:tie_starts[b + 1]]`."""


class Ways(NamedTuple):
    """Way `w` passes the blocks `blocks[starts[w]:starts[w + 1]]`."""

    starts: Ints
    blocks: Ints
    price: Floats
    passing_starts: Ints
    passing: Ints
    """Block `b` is on the ways `passing[passing_starts[b]:passing_starts[b + 1]]`."""


@kernel
def arrange(
    pieces: Pieces, ways: Ways, prices: Prices, ring: Ints, angle: Floats, heats: Floats, seed: int
) -> float:
    """Improve `ring` and `angle` in place, with one move at each of `heats`. Gives the price."""
    np.random.seed(seed)
    count, free = len(ring), np.flatnonzero(~pieces.is_fixed)
    places, ends = np.zeros((2, count)), np.zeros((4, len(pieces.weight)))
    movers, old_rings, old_angles = np.empty(count, np.int64), ring.copy(), angle.copy()
    for block in range(count):
        _put(pieces, block, ring, angle, places, ends)
    for turn in range(len(heats)):
        block, moving = free[np.random.randint(len(free))], 1
        movers[0] = block
        if np.random.random() < _CARRIES_LEAVES:
            for leaf in range(count):
                if pieces.stem[leaf] == block and not pieces.is_fixed[leaf]:
                    movers[moving] = leaf
                    moving += 1
        # Most moves are short, and a few may cross the whole drawing.
        reach = 0.15 * 50.0 ** (np.random.random() * (1 - 0.7 * turn / len(heats)))
        rise = round(np.random.normal() * min(0.4 + reach / 2, 2.0))
        sweep = np.random.normal() * reach / ring[block]
        for one in movers[:moving]:
            old_rings[one], old_angles[one] = ring[one], angle[one]
            ring[one] += rise
        is_allowed = True
        for one in movers[:moving]:
            is_allowed = is_allowed and _fits(pieces, one, ring)
        for one in movers[:moving]:
            ring[one] -= rise
        if not is_allowed:
            continue
        allowance = -heats[turn] * math.log(np.random.random() + 1e-12)
        for one in movers[:moving]:
            allowance += _price(pieces, prices, one, ring, places, ends) + _price_detours(
                ways, one, places
            )
        for one in movers[:moving]:
            ring[one], angle[one] = ring[one] + rise, (angle[one] + sweep) % math.tau
            _put(pieces, one, ring, angle, places, ends)
        for one in movers[:moving]:
            allowance -= _price(pieces, prices, one, ring, places, ends)
            allowance -= _price_detours(ways, one, places) if allowance >= 0 else 0.0
        if allowance < 0:
            for one in movers[:moving]:
                ring[one], angle[one] = old_rings[one], old_angles[one]
                _put(pieces, one, ring, angle, places, ends)
    total = 0.0
    for block in range(1, count):
        total += _price(pieces, prices, block, ring, places, ends)
        total += _price_detours(ways, block, places) / 2
    return total


@lean_kernel
def _fits(pieces: Pieces, block: int, ring: Ints) -> bool:
    """Whether each of its links still joins different rings, in a direction that it may have."""
    for tie in range(pieces.tie_starts[block], pieces.tie_starts[block + 1]):
        link = pieces.ties[tie]
        inner, outer = pieces.links[link, 0], pieces.links[link, 1]
        if ring[outer] < ring[inner] + pieces.height[inner] and not (
            pieces.may_turn[link] and ring[inner] >= ring[outer] + pieces.height[outer]
        ):
            return False
    return bool(ring[block] > 0)


@lean_kernel
def _put(
    pieces: Pieces, block: int, ring: Ints, angle: Floats, places: Floats, ends: Floats
) -> None:
    radius = ring[block] + (pieces.height[block] - 1) / 2
    places[0, block], places[1, block] = (
        radius * math.sin(angle[block]),
        -radius * math.cos(angle[block]),
    )
    for tie in range(pieces.tie_starts[block], pieces.tie_starts[block + 1]):
        link = pieces.ties[tie]
        if link < len(pieces.weight):
            side = 2 * (pieces.links[link, 1] == block)
            ends[side, link], ends[side + 1, link] = places[0, block], places[1, block]


@vector_kernel
def _price(
    pieces: Pieces, prices: Prices, block: int, ring: Ints, places: Floats, ends: Floats
) -> float:
    """All the terms in which the block has a part."""
    xs, ys, size, weight, half = places[0], places[1], pieces.size, pieces.weight, pieces.half_width
    axs, ays, bxs, bys = ends[0], ends[1], ends[2], ends[3]
    x, y, room = xs[block], ys[block], pieces.room
    crowding = grazing = crossing = 0.0
    for other in range(len(xs)):
        distance = math.sqrt((_LABEL_ROOM * (xs[other] - x)) ** 2 + (ys[other] - y) ** 2)
        crowding += max(prices.distance + room[block] + room[other] - distance, 0.0) ** 2
    for link in range(len(weight)):
        grazing += weight[link] * _graze(
            axs[link], ays[link], bxs[link], bys[link], x, y, size[block] + half[link]
        )
    cost = (
        pieces.inward[block] * ring[block]
        + prices.sprawl * (((x - prices.middle) / _SCREEN_SHAPE) ** 2 + y * y) ** 2
    )
    # No cluster may lie across twelve o'clock.
    crowding += (y < 0) * max(size[block] + _WALL - abs(x), 0.0)
    for tie in range(pieces.tie_starts[block], pieces.tie_starts[block + 1]):
        link = pieces.ties[tie]
        if link >= len(weight):
            break
        ax, ay, bx, by = axs[link], ays[link], bxs[link], bys[link]
        length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
        sideways = length - (math.sqrt(bx * bx + by * by) - math.sqrt(ax * ax + ay * ay))
        cost += weight[link] * (
            prices.length * length * math.sqrt(length) + prices.sideways * sideways
        )
        near = met = 0.0
        for other in range(len(xs)):
            near += _graze(ax, ay, bx, by, xs[other], ys[other], size[other] + half[link])
        for other in range(len(weight)):
            cx, cy, dx, dy = axs[other], ays[other], bxs[other], bys[other]
            c = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
            d = (bx - ax) * (dy - ay) - (by - ay) * (dx - ax)
            a = (dx - cx) * (ay - cy) - (dy - cy) * (ax - cx)
            b = (dx - cx) * (by - cy) - (dy - cy) * (bx - cx)
            met += weight[other] if (c * d < -1e-9) & (a * b < -1e-9) else 0.0
        grazing, crossing = grazing + weight[link] * near, crossing + weight[link] * met
    cost += prices.crowding * crowding + prices.grazing * grazing + prices.crossing * crossing
    return float(cost)


@lean_kernel
def _price_detours(ways: Ways, block: int, places: Floats) -> float:
    cost = 0.0
    for entry in range(ways.passing_starts[block], ways.passing_starts[block + 1]):
        way, drawn = ways.passing[entry], 0.0
        first, last = ways.starts[way], ways.starts[way + 1] - 1
        for step in range(first, last):
            drawn += _distance(places, ways.blocks[step], ways.blocks[step + 1])
        straight = _distance(places, ways.blocks[first], ways.blocks[last])
        cost += ways.price[way] * price_detour(drawn, straight)
    return cost


@lean_kernel
def _distance(places: Floats, a: int, b: int) -> float:
    return math.sqrt((places[0, a] - places[0, b]) ** 2 + (places[1, a] - places[1, b]) ** 2)


@vector_kernel
def _graze(ax: float, ay: float, bx: float, by: float, x: float, y: float, clear: float) -> float:
    """From 1 for a point on the segment to 0 for one that is `clear` of it, or at its ends."""
    dx, dy = bx - ax, by - ay
    square = dx * dx + dy * dy + 1e-12
    along = ((x - ax) * dx + (y - ay) * dy) / square
    depth = 1 - ((x - ax) * dy - (y - ay) * dx) ** 2 / (square * clear * clear)
    return depth if (along > 1e-6) & (along < 1 - 1e-6) & (depth > 0) else 0.0
