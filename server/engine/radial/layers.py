"""Break the cycles and give every vertex its distance from the centre, at two levels.

A block is an AS, or a vertex outside any AS. Blocks lie on tiers, which are the rings of the
collapsed drawing; a block's vertices lie on its own rows. An expansion stacks the blocks anew, each
as high as its rows if it is open.
"""

from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.geometry.spacing import ORIGIN, place_on_line
from server.engine.indices import rank_within
from server.engine.paths.cycles import backward_edges
from server.engine.radial.graph import TARGET, PathGraph
from server.kernels import kernel

RARE_WEIGHT = 0.25
"""What the length and the crossings of a rare edge count, beside those of another."""

_BUSIEST_LINK = 60
"""The weight of the link with the most traffic. That of others goes by the square root."""
_PULL = 8
"""The weight that draws a block towards the target."""
_LAST_HOP_PULL = 400
"""The same for a block in which all traceroutes end. That of others goes by the square root."""


@dataclass(frozen=True)
class Layers:
    block: Ints
    """By vertex. The target is alone in block 0."""
    depth: Ints
    """By vertex: its row in its block, counted outwards."""
    tier: Ints
    """By block."""
    height: Ints
    """By block: its number of rows."""
    asn: Ints
    """By block; 0 for a lone vertex."""
    reversed: Bools
    """By edge: its packets move away from the centre."""
    inner: Ints
    outer: Ints
    """By edge: its two ends."""
    links: Ints
    """Rows of (inner block, outer block, how much it matters that they are close)."""
    pull: Ints
    """By block: how much it matters that it is close to the target."""
    is_rare: Bools
    """By edge. See `assign_layers`."""


def assign_layers(graph: PathGraph, rare_share: float = 0) -> Layers:
    """A side way with less than `rare_share` of all traceroutes has no say in the rings.

    It may then lead outwards, although it is part of no cycle.
    """
    block, asn = _form_blocks(graph)
    turned = _break_cycles(graph, block)
    is_rare = _find_rare(graph, block, rare_share)
    pull = _pull_inwards(graph, block)
    if is_rare.any():
        turned = _turn_rare(graph, block, turned, is_rare, pull)
    tail, head = graph.edges.T
    inner, outer = np.where(turned, tail, head), np.where(turned, head, tail)
    links = _link_blocks(block[inner], block[outer], graph.edge_counts, is_rare)
    tier = stack_blocks(links, np.ones_like(pull), pull)
    depth, height = _assign_rows(block, inner, outer)
    return Layers(block, depth, tier, height, asn, turned, inner, outer, links, pull, is_rare)


def _form_blocks(graph: PathGraph) -> tuple[Ints, Ints]:
    # The target stays out of its AS, so that a collapsed drawing still shows who reaches it.
    asns = np.array([vertex.asn for vertex in graph.vertices])
    asns[TARGET] = 0
    keys, block = np.unique(np.where(asns, asns + len(asns), np.arange(len(asns))), False, True)
    return block, np.maximum(keys - len(asns), 0)


def _break_cycles(graph: PathGraph, block: Ints) -> Bools:
    """Between blocks first and then inside each, which leaves every expansion acyclic."""
    of = block.tolist()
    between = backward_edges([[of[v] for v in route] for route in graph.routes], graph.route_counts)
    stretches: dict[tuple[int, ...], int] = {}
    for route, count in zip(graph.routes, graph.route_counts, strict=True):
        start = 0
        for end in range(1, len(route) + 1):
            if end == len(route) or of[route[end]] != of[route[start]]:
                if end - start > 1:
                    stretches[route[start:end]] = stretches.get(route[start:end], 0) + count
                start = end
    inside = backward_edges(list(stretches), list(stretches.values()))
    return np.array(
        [(u, v) in inside or (of[u], of[v]) in between for u, v in graph.edges.tolist()], np.bool_
    )


def _find_rare(graph: PathGraph, block: Ints, share: float) -> Bools:
    """The busiest way out of a block is not rare, unless far more routes end in that block."""
    tail, head = block[graph.edges].T
    pairs, pair = np.unique(tail << 32 | head, return_inverse=True)
    traffic = np.bincount(pair, graph.edge_counts * (tail != head))
    is_side_way = rank_within(pairs >> 32, -traffic) > 0
    is_rare = is_side_way & (traffic < share * sum(graph.route_counts))
    ending = np.bincount(
        block[[route[-1] for route in graph.routes]], graph.route_counts, len(block)
    )
    is_rare |= (ending[pairs >> 32] > 2 * traffic) & (pairs % (1 << 32) != TARGET)
    return np.asarray(is_rare[pair] & (tail != head) & (share > 0))


def _turn_rare(graph: PathGraph, block: Ints, turned: Bools, is_rare: Bools, pull: Ints) -> Bools:
    """Give rings by the other edges alone, parting the ends of rare ones, and turn those to fit."""
    tail, head = block[graph.edges].T
    inner, outer = np.where(turned, tail, head), np.where(turned, head, tail)
    links = _link_blocks(
        inner[~is_rare], outer[~is_rare], graph.edge_counts[~is_rare], is_rare[~is_rare]
    )
    level = stack_blocks(links, np.ones_like(pull), pull)
    traffic = np.bincount(np.append(tail, head), np.tile(graph.edge_counts, 2), len(level))
    between = inner != outer
    ring = fit_rings(
        np.column_stack((inner, outer))[between],
        is_rare[between],
        level,
        np.ones_like(level),
        traffic,
    )
    return np.where(is_rare, ring[tail] < ring[head], turned)


def fit_rings(
    links: Ints, may_turn: Bools, level: Ints, height: Ints, priority: Floats | Ints
) -> Ints:
    """Each block's first ring from its `level` on at which it shares none with a neighbour.

    `links` has rows of (inner block, outer block). One that `may_turn` can end up the other way.
    """
    firm, loose = links[~may_turn], np.vstack((links[may_turn], links[may_turn, ::-1]))
    ring = np.append(0, np.full(len(level) - 1, -1))
    for _ in range(len(level) - 1):
        is_ready = ring < 0
        is_ready[firm[ring[firm[:, 0]] < 0, 1]] = False
        one = np.where(is_ready, priority, -1).argmax()
        free = max(level[one], (ring + height)[firm[firm[:, 1] == one, 0]].max(initial=1))
        others = loose[(loose[:, 0] == one) & (ring[loose[:, 1]] >= 0), 1]
        while ((free < (ring + height)[others]) & (ring[others] < free + height[one])).any():
            free += 1
        ring[one] = free
    return ring


def move_blocks(graph: PathGraph, layers: Layers, tier: Ints) -> Layers:
    """The same layers with the blocks on these tiers, and the edges between them turned to fit."""
    tail, head = graph.edges.T
    rise = tier[layers.block[head]] - tier[layers.block[tail]]
    turned = np.where(rise == 0, layers.reversed, rise > 0)
    inner, outer = np.where(turned, tail, head), np.where(turned, head, tail)
    links = _link_blocks(
        layers.block[inner], layers.block[outer], graph.edge_counts, layers.is_rare
    )
    return replace(layers, tier=tier, reversed=turned, inner=inner, outer=outer, links=links)


def _link_blocks(inner: Ints, outer: Ints, counts: Ints, is_rare: Bools) -> Ints:
    between = inner != outer
    pairs, pair = np.unique((inner << 32 | outer)[between], return_inverse=True)
    traffic = np.bincount(pair, (counts * ~is_rare)[between])
    weights = 1 + np.round(_BUSIEST_LINK * np.sqrt(traffic / traffic.max(initial=1))).astype(
        np.int64
    )
    return np.column_stack((*np.divmod(pairs, 1 << 32), weights))


def _pull_inwards(graph: PathGraph, block: Ints) -> Ints:
    """A route of ordinary length that ends unanswered has probably come close to the target."""
    count = int(block.max()) + 1
    usual = median(map(len, graph.routes)) / 2
    long = {
        route: n
        for route, n in zip(graph.routes, graph.route_counts, strict=True)
        if len(route) > max(usual, 1)
    }
    ending = np.bincount(block[[route[-1] for route in long]], list(long.values()), count)
    passed = np.isin(np.arange(count), block[[vertex for route in long for vertex in route]])
    return np.asarray(
        _PULL * passed + _LAST_HOP_PULL * np.sqrt(ending / sum(graph.route_counts)), np.int64
    )


def stack_blocks(links: Ints, height: Ints, pull: Ints) -> Ints:
    """Each block's innermost ring: the shortest links that the fewest rings allow."""
    count = len(height)
    others = np.arange(1, count)
    inner, outer = np.append(links[:, 0], 0 * others), np.append(links[:, 1], others)
    rings = (_longest_paths(count, inner, outer, height) + height).max()
    limits = rings - height
    limits[0] = 0
    weights = np.append(links[:, 2], pull[1:])
    separations = np.column_stack((inner, outer, height[inner]))
    return place_on_line(limits, separations, np.column_stack((inner, outer, weights))[weights > 0])


def _assign_rows(block: Ints, inner: Ints, outer: Ints) -> tuple[Ints, Ints]:
    """The same inside each block, where edges enter by the first row and leave by the last."""
    inside = block[inner] == block[outer]
    height = np.zeros(block.max() + 1, np.int64)
    np.maximum.at(
        height,
        block,
        _longest_paths(len(block), inner[inside], outer[inside], np.ones_like(block)) + 1,
    )
    limits = np.append(height[block] - 1, height.max())
    beyond = len(block)
    separations = np.column_stack((inner, outer, np.ones_like(inner)))[inside]
    entries = [(ORIGIN, vertex, 1) for vertex in outer[~inside].tolist()]
    exits = [(vertex, beyond, 1) for vertex in inner[~inside].tolist()]
    links = np.vstack((separations, np.array(entries + exits, np.int64).reshape(-1, 3)))
    pinned = np.vstack((separations, [ORIGIN, beyond, height.max()]))
    return place_on_line(limits, pinned, links)[:beyond], height


@kernel
def _longest_paths(count: int, inner: Ints, outer: Ints, height: Ints) -> Ints:
    length = np.zeros(count, np.int64)
    growing = True
    while growing:
        growing = False
        # Edges are numbered along their routes, from the outside in, so few rounds are needed.
        for edge in range(len(inner) - 1, -1, -1):
            if length[outer[edge]] < length[inner[edge]] + height[inner[edge]]:
                length[outer[edge]] = length[inner[edge]] + height[inner[edge]]
                growing = True
    return length
