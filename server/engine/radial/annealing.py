"""Shorten the routes, by rearranging the branches of a radial tree in simulated annealing.

Sifting counts crossings alone, and will buy one with an edge round the whole circle. Here a rough
drawing is priced as a reader sees it: by the length of its edges, their crossings, and how far
each route strays from the straight line.

The tree is a string in which each block appears twice, like a pair of brackets round its branch.
A move cuts a branch out, perhaps mirrors it, and hangs it from one of its inner neighbours.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.engine.arrays import Floats, Ints
from server.kernels import kernel, vector_kernel

_TOLERATED_DETOUR = 1.2
"""A route may be this many times as long as the straight line before it costs extra."""
_WORST_DETOUR = 4.0
"""Beyond this the cost rises no further, or a route that ends beside its start would rule."""


class Sketch(NamedTuple):
    """The collapsed drawing, with straight links. Lengths are in steps between rings."""

    radius: Floats
    width: Floats
    """By block: the angle that it takes as a leaf."""
    links: Ints
    """Rows of (inner block, outer block)."""
    pull: Floats
    """By link: the price of its length."""
    bulk: Floats
    """By link: a crossing costs the product of two of these."""
    route_starts: Ints
    route_links: Ints
    route_ends: Ints
    """Rows of (first block, last block)."""
    route_prices: Floats


@kernel
def bearings_of(string: Ints, width: Floats, bearing: Floats, opens: Ints, closes: Ints) -> None:
    """Leaves share the circle by their widths, and a block lies in the middle of its branch."""
    opens[:] = -1
    angle = 0.0
    for at in range(len(string)):
        block = string[at]
        if opens[block] < 0:
            opens[block], bearing[block] = at, angle
        else:
            angle = max(
                angle, bearing[block] + width[block] * (1 if opens[block] == at - 1 else 0.3)
            )
            closes[block], bearing[block] = at, (bearing[block] + angle) / 2
    scale = min(math.tau / angle, 1.0)
    for block in range(len(bearing)):
        bearing[block] = math.pi + (bearing[block] - angle / 2) * scale


@kernel
def anneal(
    sketch: Sketch, string: Ints, parent: Ints, choices: Ints, heats: Floats, seed: int
) -> None:
    """Improve `string` and `parent` in place, with one move at each of `heats`.

    `choices` has rows of (block, a parent that it may take).
    """
    np.random.seed(seed)
    count, links = len(parent), sketch.links
    bearing, trial = np.empty(count), np.empty_like(string)
    opens, closes = np.empty((2, count), np.int64), np.empty((2, count), np.int64)
    ends, places = np.empty((2, 4, len(links)), np.float32), np.empty((count, 2))
    lengths, ties = np.empty(len(links)), np.empty(len(links), np.int64)
    bulk = sketch.bulk.astype(np.float32)
    now = 0
    bearings_of(string, sketch.width, bearing, opens[now], closes[now])
    cost = _price_lengths(sketch, bearing, places, ends[now], lengths)
    for heat in heats:
        block, host = choices[np.random.randint(len(choices))]
        first, last = opens[now, block], closes[now, block]
        moved, aim = 0, np.random.randint(opens[now, host], closes[now, host] + 1)
        seen = 1 if np.random.random() < 0.3 else 0
        for link in range(len(links)):
            inner, outer = opens[now, links[link, 0]], opens[now, links[link, 1]]
            has_inner, has_outer = first <= inner <= last, first <= outer <= last
            if has_inner or has_outer:
                ties[moved] = link
                moved += 1
                # The branch heads for the far end of one of its ties, picked evenly.
                if has_inner != has_outer and links[link, 0] != host:
                    seen += 1
                    if np.random.random() * seen < 1:
                        aim = outer if has_inner else inner
        slot = _slot(string, parent, opens[now], closes[now], host, aim)
        is_mirrored = np.random.random() < 0.4
        if first <= slot <= last + 1 and host == parent[block]:
            if last - first < 5:
                continue
            is_mirrored = True
        _splice(string, trial, first, last + 1, slot, is_mirrored)

        then = 1 - now
        bearings_of(trial, sketch.width, bearing, opens[then], closes[then])
        new_cost = _price_lengths(sketch, bearing, places, ends[then], lengths)
        allowance = cost - new_cost - heat * math.log(np.random.random() + 1e-12)
        # The other links only shift a little, so their crossings are taken to stay.
        for link in ties[:moved]:
            allowance += _price_crossings(ends[now], bulk, link)
        for link in ties[:moved]:
            if allowance < 0:
                break
            allowance -= _price_crossings(ends[then], bulk, link)
        if allowance >= 0:
            now, cost, parent[block] = then, new_cost, host
            for at in range(len(string)):
                string[at] = trial[at]


@kernel
def _slot(string: Ints, parent: Ints, opens: Ints, closes: Ints, host: int, aim: int) -> int:
    """The place between two children of `host` that is next to `aim`."""
    if aim <= opens[host]:
        return int(opens[host] + 1)
    if aim >= closes[host]:
        return int(closes[host])
    child = string[aim]
    while parent[child] != host:
        child = parent[child]
    is_before = np.random.random() * (closes[child] - opens[child] + 3) > aim - opens[child] + 1.5
    return int(opens[child] if is_before else closes[child] + 1)


@kernel
def _splice(
    string: Ints, spliced: Ints, start: int, end: int, slot: int, is_mirrored: bool
) -> None:
    free = 0
    for at in range(len(string)):
        if at == slot:
            for n in range(end - start):
                spliced[free + n] = string[end - 1 - n if is_mirrored else start + n]
            free += end - start
        if not start <= at < end:
            spliced[free] = string[at]
            free += 1


@vector_kernel
def _price_lengths(
    sketch: Sketch, bearing: Floats, places: Floats, ends: Floats, lengths: Floats
) -> float:
    """Also writes the coordinates of each link's ends."""
    for block in range(len(bearing)):
        # Taylor series of the half angle: five times as quick as sin and cos, and close enough.
        half = (bearing[block] - math.pi) / 2
        square = half * half
        sine = half * (1 - square / 6 * (1 - square / 20 * (1 - square / 42)))
        cosine = 1 - square / 2 * (1 - square / 12 * (1 - square / 30))
        places[block, 0] = sketch.radius[block] * 2 * sine * cosine
        places[block, 1] = sketch.radius[block] * (cosine * cosine - sine * sine)
    cost = 0.0
    for link in range(len(lengths)):
        a, b = sketch.links[link, 0], sketch.links[link, 1]
        ends[0, link], ends[1, link] = places[a, 0], places[a, 1]
        ends[2, link], ends[3, link] = places[b, 0], places[b, 1]
    for link in range(len(lengths)):
        lengths[link] = math.sqrt(
            (ends[0, link] - ends[2, link]) ** 2 + (ends[1, link] - ends[3, link]) ** 2
        )
        cost += sketch.pull[link] * lengths[link]
    for route in range(len(sketch.route_prices)):
        drawn = 0.0
        for step in range(sketch.route_starts[route], sketch.route_starts[route + 1]):
            drawn += lengths[sketch.route_links[step]]
        a, b = sketch.route_ends[route, 0], sketch.route_ends[route, 1]
        straight = math.sqrt(
            (places[a, 0] - places[b, 0]) ** 2 + (places[a, 1] - places[b, 1]) ** 2
        )
        cost += sketch.route_prices[route] * price_detour(drawn, straight)
    return cost


@vector_kernel
def price_detour(drawn: float, straight: float) -> float:
    excess = max(min(drawn / (straight + 1e-9), _WORST_DETOUR) - _TOLERATED_DETOUR, 0.0)
    return excess * (1 + excess)


@vector_kernel
def _price_crossings(ends: Floats, bulk: NDArray[np.float32], link: int) -> float:
    ax, ay, bx, by = ends[0, link], ends[1, link], ends[2, link], ends[3, link]
    cxs, cys, dxs, dys = ends[0], ends[1], ends[2], ends[3]
    total, touching = np.float32(0), np.float32(-1e-4)
    for other in range(len(bulk)):
        cx, cy, dx, dy = cxs[other], cys[other], dxs[other], dys[other]
        c = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        d = (bx - ax) * (dy - ay) - (by - ay) * (dx - ax)
        a = (dx - cx) * (ay - cy) - (dy - cy) * (ax - cx)
        b = (dx - cx) * (by - cy) - (dy - cy) * (bx - cx)
        total += bulk[other] if (c * d < touching) & (a * b < touching) else np.float32(0)
    return float(total * bulk[link])
