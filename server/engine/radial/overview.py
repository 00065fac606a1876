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
from server.engine.radial.layers import assign_layers, fit_rings, move_blocks
from server.engine.radial.line import restore_line
from server.engine.radial.lines import edge_widths, group_lines
from server.engine.radial.memory import Memory, Recalled, recall
from server.engine.radial.plan import (
    Plan,
    keep_orders,
    plan_fewest_crossings,
    plan_roughly,
    settle,
)

_STEP = 64.0
"""From one ring to the next."""
_ARRANGED = Room(halo=4, step=_STEP, air=0, crossing=15)
_IN_ORDER = Room(halo=4, step=_STEP, air=70, crossing=35)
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
    distance=0.45, crowding=12.0, length=1.0, sideways=6.0, grazing=14.0, crossing=20.0, sprawl=6.0
)
"""The price of sprawl is divided by the square of the area that the drawing needs."""
_FEW_CROSSINGS = 12
"""Where there need be fewer than this, each crossing stands out, and so costs more."""
_DETOUR_PRICE = 26
"""For each block, if all routes had a detour of one unit."""
_MOST_WAYS = 1000
_ROOM_PER_RADIUS, _MOST_ROOM = 3.0, 0.95
"""A large node has a larger name and thicker edges, so its room grows with its radius."""
_SPARE_RINGS, _FEW_RINGS = (0.8, 0.3), 7
"""For each tier, where there are up to that many rings, and where there are more."""
_CLEARANCE = 0.25
"""In steps: the room that an edge would like beside a node."""
_LAST_HOP_PRICE = 20
"""For each ring between the target and a block at which all routes end."""
_HEATS = 5.0, 0.05
"""The first temperature and the last, in the units of the prices."""
_MOVES_PER_BLOCK, _MOST_WORK = 500, 6_000_000
"""Arranging makes this many moves, or as many as keep moves times links within the second."""
_MOST_TRIALS = 4
"""A small drawing is arranged several times within that work, and the cheapest is kept."""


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
    layers = assign_layers(folding.graph, _RARE_SHARE)
    recalled = recall(folding.graph, layers, previous, folding.heirs) if previous else None
    is_round = projection is Projection.RADIAL and len(layers.tier) > 1
    # Ordering pays only where it is the last word, or can leave next to no crossing.
    if not is_round or (len(layers.links) < len(layers.tier) + _FEW_CROSSINGS and not recalled):
        start = plan_fewest_crossings(folding.graph, layers)
    else:
        start = plan_roughly(folding.graph, layers, anneals=not recalled)
    # All plans of one graph have the same nodes and edges.
    expansion = expand(start, folding.open_asns)
    node_of = np.where(folding.vertex_of == HIDDEN, HIDDEN, expansion.node_of[folding.vertex_of])
    lines = group_lines(graph, node_of, expansion.edges)
    small, large = _RADIUS
    share = lines.probe_counts / max(len(lines.tree_of), 8)
    radius = (small + (large - small) * np.sqrt(share)).round(1)
    radius[TARGET] = _TARGET_RADIUS

    def draw(plan: Plan, room: Room) -> Overview:
        expanded = expand(plan, folding.open_asns)
        return Overview(plan, lay_out(plan, expanded, node_of, lines, radius, room, projection))

    if not is_round:
        return draw(keep_orders(start, recalled) if recalled else start, _IN_ORDER)
    block = layers.block[expansion.node_vertex]
    pieces = _pieces(
        start, folding.open_asns, block, radius, block[expansion.edges], lines.edge_probe_counts
    )
    arranged = draw(_arrange(start, pieces, _ways(lines.paths, block), recalled), _ARRANGED)
    is_tree = start.crossings == 0 and len(layers.links) < len(layers.tier)
    return draw(start, _IN_ORDER) if is_tree and arranged.drawing.quality.crossings else arranged


def _arrange(plan: Plan, pieces: Pieces, ways: Ways, recalled: Recalled | None) -> Plan:
    layers, angle = plan.layers, plan.line.bearing
    # Spare rings between the tiers let a block move without its whole branch.
    level = fit_rings(pieces.links, pieces.may_turn, layers.tier, pieces.height, pieces.size)
    spare = _SPARE_RINGS[bool(level.max() > _FEW_RINGS)]
    has_nodes = np.bincount(level, pieces.height == 1) > 0
    level = level + np.ceil(spare * np.cumsum(has_nodes)).astype(np.int64)[level]
    if recalled:
        angle = restore_line(layers, angle, recalled.bearing).bearing
        level = np.where(recalled.ring > 0, recalled.ring, level)
        pieces = pieces._replace(is_fixed=recalled.is_known | pieces.is_fixed)
    else:
        # The busiest edges start out sideways, where a screen has the most room.
        ends = pieces.links[: len(pieces.weight), 1]
        axis = np.angle(np.sum(pieces.weight * level[ends] ** 2 * np.exp(2j * angle[ends]))) / 2
        angle = (angle + math.pi / 2 - axis) % math.tau
    ring = fit_rings(
        pieces.links, pieces.may_turn, level, pieces.height, pieces.size + pieces.is_fixed
    )
    # The drawing needs an area for its blocks, or else for its longest chain of them.
    area = max(len(ring), ring.max() ** 2 / 7)
    few = _FEW_CROSSINGS / (1 + plan.crossings) if plan.crossings is not None else 0
    prices = _PRICES._replace(
        sprawl=_PRICES.sprawl / area**2,
        crossing=_PRICES.crossing * (1 + few),
        middle=float(np.mean(ring * np.sin(angle))),
    )
    work = max(len(pieces.weight), len(ring))
    moves = min(_MOVES_PER_BLOCK * (~pieces.is_fixed).sum(), _MOST_WORK / work)
    heats = np.geomspace(*_HEATS, int(moves))
    trials = 1 if recalled else min(int(_MOST_WORK / max(moves * work, 1)), _MOST_TRIALS)
    tried = [(ring.copy(), angle.copy()) for _ in range(max(trials, 1))]
    costs = [arrange(pieces, ways, prices, *one, heats, seed) for seed, one in enumerate(tried)]
    ring, angle = tried[np.argmin(costs)]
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
    is_open = np.bincount(block) > 1
    size = np.where(is_open, np.maximum(height / 2, 1.5 * size), size)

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
        room=np.where(is_open, size, np.minimum(_ROOM_PER_RADIUS * size, _MOST_ROOM)),
        height=height,
        inward=_LAST_HOP_PRICE * ending / sum(plan.graph.route_counts),
        is_fixed=np.arange(count) == 0,
        stem=stem,
        links=links[order],
        may_turn=~is_firm[order],
        weight=weight[shown],
        half_width=edge_widths(load, is_overview=True)[shown] / 2 / _STEP + _CLEARANCE,
        tie_starts=tie_starts,
        ties=ties // 2,
    )
