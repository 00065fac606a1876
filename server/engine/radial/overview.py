"""Draw a folded graph: with room for names, and with nodes that grow with their probes."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.indices import grouped, owners, starts_of
from server.engine.radial.arranging import Pieces, Prices, Ways, arrange
from server.engine.radial.drawing import Drawing, Projection, Room, lay_out
from server.engine.radial.expansion import expand
from server.engine.radial.folding import HIDDEN, Brief, fold
from server.engine.radial.graph import TARGET, PathGraph
from server.engine.radial.layers import fit_rings, move_blocks
from server.engine.radial.lines import edge_widths, group_lines
from server.engine.radial.memory import Memory, Recalled, recall
from server.engine.radial.plan import (
    Plan,
    keep_orders,
    plan_fewest_crossings,
    plan_short_routes,
    settle,
)

_STEP = 64.0
"""From one ring to the next."""
_ARRANGED = Room(halo=4, step=_STEP, air=0, crossing=15)
_IN_ORDER = Room(halo=4, step=_STEP, air=30, crossing=35)
_RADIUS = 7.0, 22.0
"""Of a node that one probe of very many passes, and of one that all pass."""
_TARGET_RADIUS = 20.0
_RARE_SHARE = 0.015
"""Of all traceroutes. A side way with less is drawn across the rings that the others have set."""
_VISIBLE_SHARE = 0.01
"""Of the busiest edge's probes. An edge with less has no say in where its ends lie."""
_QUIETEST, _RARE = 0.3, 0.7
"""An edge weighs the root of that share: at least the first, or if rare times the second."""
_PRICES = Prices(
    distance=0.45, crowding=12.0, length=1.0, sideways=4.0, grazing=14.0, crossing=20.0, sprawl=6.0
)
"""The price of sprawl is divided by the square of the area that the drawing needs."""
_FEW_CROSSINGS = 12
"""Where there need be fewer than this, each crossing stands out, and so costs more."""
_DETOUR_PRICE = 25
"""For each block, if all routes had a detour of one unit."""
_MOST_WAYS = 1000
_CLEARANCE = 0.25
"""In steps: the room that an edge would like beside a node."""
_LAST_HOP_PRICE = 14
"""For each ring between the target and a block at which all routes end."""
_HEATS = 5.0, 0.05
"""The first temperature and the last, in the units of the prices."""
_MOVES_PER_BLOCK, _MOST_WORK = 500, 5_000_000
"""Arranging makes this many moves, or as many as keep moves times links within the second."""


@dataclass(frozen=True)
class Overview:
    plan: Plan
    drawing: Drawing


def draw_overview(
    graph: PathGraph,
    brief: Brief,
    previous: Memory | None = None,
    projection: Projection = Projection.RADIAL,
) -> Overview:
    """With `previous`, nodes stay about where they were, and a group opens where it lay."""
    folding = fold(graph, brief)
    first = plan_fewest_crossings(folding.graph, _RARE_SHARE)
    # All plans of one graph have the same nodes and edges.
    expansion = expand(first, folding.open_asns)
    node_of = np.where(folding.vertex_of == HIDDEN, HIDDEN, expansion.node_of[folding.vertex_of])
    lines = group_lines(graph, node_of, expansion.edges)
    small, large = _RADIUS
    radius = (
        small + (large - small) * np.sqrt(lines.probe_counts / max(len(lines.tree_of), 8))
    ).round(1)
    radius[TARGET] = _TARGET_RADIUS

    def draw(plan: Plan, room: Room) -> Overview:
        return Overview(
            plan,
            lay_out(
                plan, expand(plan, folding.open_asns), node_of, lines, radius, room, projection
            ),
        )

    recalled = recall(first.graph, first.layers, previous, folding.heirs) if previous else None
    start = (
        keep_orders(first, recalled)
        if recalled
        else plan_short_routes(first)
        if first.crossings
        else first
    )
    if projection is not Projection.RADIAL or len(first.layers.tier) == 1:
        return draw(start, _IN_ORDER)
    block = start.layers.block[expansion.node_vertex]
    pieces = _pieces(
        start, folding.open_asns, block, radius, block[expansion.edges], lines.edge_probe_counts
    )
    ways = _ways(lines.paths, block)
    arranged = draw(_arrange(start, pieces, ways, recalled), _ARRANGED)
    is_tree = first.crossings == 0 and len(first.layers.links) < len(first.layers.tier)
    if is_tree and arranged.drawing.quality.crossings and not recalled:
        return draw(first, _IN_ORDER)
    return arranged


def _arrange(plan: Plan, pieces: Pieces, ways: Ways, recalled: Recalled | None) -> Plan:
    layers, angle = plan.layers, plan.line.bearing % math.tau
    # Spare rings between the tiers let a block move without its whole branch.
    level = 1 + 4 * layers.tier // 3
    if recalled:
        level = np.where(recalled.ring > 0, recalled.ring, level)
        pieces = pieces._replace(is_fixed=recalled.is_known)
    elif len(pieces.weight):
        # The busiest edges start out sideways, where a screen has the most room.
        ends = pieces.links[: len(pieces.weight), 1]
        axis = np.angle(np.sum(pieces.weight * level[ends] ** 2 * np.exp(2j * angle[ends]))) / 2
        angle = (angle + math.pi / 2 - axis) % math.tau
    ring = fit_rings(pieces.links, pieces.may_turn, level, pieces.height, pieces.size)
    moves = min(_MOVES_PER_BLOCK * len(ring), _MOST_WORK / max(len(pieces.weight), len(ring)))
    # The area that the drawing needs, for its blocks or for its longest chain of them.
    depth = fit_rings(pieces.links, pieces.may_turn, 0 * level, pieces.height, pieces.size).max()
    prices = _PRICES._replace(sprawl=_PRICES.sprawl / max(len(ring), depth**2 / 2) ** 2)
    prices = prices._replace(
        crossing=prices.crossing * (1 + _FEW_CROSSINGS / (1 + (plan.crossings or 0)))
    )
    arrange(pieces, ways, prices, ring, angle, np.geomspace(*_HEATS, int(moves)), 0)
    return settle(plan.graph, move_blocks(plan.graph, layers, ring), angle, recalled)


def _ways(paths: list[tuple[int, ...]], block: Ints) -> Ways:
    of, count = block.tolist(), int(block.max()) + 1
    taken: Counter[tuple[int, ...]] = Counter()
    for path, times in Counter(paths).items():
        taken[tuple([one for one, _ in groupby([of[node] for node in path])])] += times
    ways = [way for way, _ in taken.most_common() if len(way) > 2 and way[0] != way[-1]][
        :_MOST_WAYS
    ]
    starts = starts_of(np.array([len(way) for way in ways], np.int64))
    blocks = np.fromiter(chain.from_iterable(ways), np.int64)
    passing_starts, entries = grouped(blocks, count)
    price = _DETOUR_PRICE * count / len(paths) * np.array([taken[way] for way in ways], np.float64)
    return Ways(starts, blocks, price, passing_starts, owners(starts)[entries])


def _pieces(
    plan: Plan, open_asns: list[int], block: Ints, radius: Floats, edges: Ints, probes: Ints
) -> Pieces:
    """`block` and `radius` are by node. `edges` joins blocks, and has that many `probes`."""
    layers, count = plan.layers, len(plan.layers.tier)
    height = np.where(np.isin(layers.asn, open_asns), layers.height, 1)
    size = np.sqrt(np.bincount(block, (radius / _STEP) ** 2))
    size = np.where(np.bincount(block) > 1, np.maximum(height / 2, 1.5 * size), size)

    links = layers.links[:, :2]
    keys = np.sort(links, axis=1) @ [count, 1]
    by_key = np.argsort(keys)

    def link_of(pairs: Ints) -> Ints:
        return by_key[np.searchsorted(keys[by_key], np.sort(pairs, axis=1) @ [count, 1])]

    between = edges[:, 0] != edges[:, 1]
    load = np.bincount(link_of(edges[between]), probes[between], len(links))
    ends = layers.block[plan.graph.edges]
    is_firm: Bools = (
        np.bincount(
            link_of(ends[(ends[:, 0] != ends[:, 1]) & ~layers.is_rare]), minlength=len(links)
        )
        > 0
    )
    share = np.minimum(load / probes.max(initial=1), 1)
    weight = np.where(
        is_firm,
        np.maximum(np.sqrt(share), _QUIETEST),
        _RARE * np.sqrt(share) * (share >= _VISIBLE_SHARE),
    )
    order = np.argsort(weight == 0, kind="stable")
    shown = order[weight[order] > 0]
    tie_starts, ties = grouped(links[order].ravel(), count)

    firm = links[is_firm]
    stem = np.full(count, -1)
    is_leaf = np.bincount(firm.ravel(), minlength=count)[firm[:, 1]] == 1
    stem[firm[is_leaf, 1]] = firm[is_leaf, 0]
    routes = plan.graph.routes
    last = [route[-1] for route in routes]
    ending = np.bincount(
        layers.block[last],
        np.array(plan.graph.route_counts) * [len(route) > 1 for route in routes],
        count,
    )
    return Pieces(
        size=size,
        height=height,
        inward=_LAST_HOP_PRICE * ending / sum(plan.graph.route_counts),
        is_fixed=np.zeros(count, np.bool_),
        stem=stem,
        links=links[order],
        may_turn=~is_firm[order],
        weight=weight[shown],
        half_width=edge_widths(load, is_overview=True)[shown] / 2 / _STEP + _CLEARANCE,
        tie_starts=tie_starts,
        ties=ties // 2,
    )
