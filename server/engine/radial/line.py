"""Give every block a bearing, whatever its ring, so that all expansions agree on their order."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.indices import rank_within, starts_of
from server.engine.radial.annealing import Sketch, anneal, bearings_of
from server.engine.radial.branches import span_forest, walk_forest
from server.engine.radial.graph import PathGraph
from server.engine.radial.grid import Grid, Order
from server.engine.radial.layers import RARE_WEIGHT, Layers

_MOST_ROUTES = 250
"""Only the commonest routes are priced for their detours."""
_MOVES_PER_CHOICE, _MOST_WORK = 40, 1_200_000
"""Annealing makes this many moves, or as many as keep moves times links within the second."""
_HEATS = 20.0, 0.5
"""Its first and its last temperature. Prices are in steps between rings, of a quiet link."""
_BUSY_PULL = 6
"""The length of the busiest link costs this much more. That of others goes by the square root."""
_CROSSING_PRICE = 6
"""Of two quiet links."""
_BULK_POWER = 0.3
"""A link of many edges costs more to cross, by this power, for the sake of the expansions."""
_DETOUR_PRICE = 20
"""For each link of the drawing, if all routes had a detour of one unit."""
_LEAF_WIDTH, _RING_PER_BLOCK = 0.7, 0.13
"""In steps between rings: the room that a leaf takes, and the radius that a block needs."""


@dataclass(frozen=True)
class Line:
    """By block, in radians."""

    bearing: Floats
    low: Floats
    high: Floats
    """The bearings between which its branch lies."""
    is_settled: bool = False
    """The blocks have been placed already: they stay on their tiers and near these bearings."""


def read_line(layers: Layers, grid: Grid, order: Order) -> Line:
    """Bearings that follow `order`. If that has no crossing, no expansion has one."""
    return _spell(layers, *_read_tree(layers, grid, order))


def shorten_routes(graph: PathGraph, layers: Layers, grid: Grid, order: Order) -> Line:
    """Bearings that start from `order`, and are annealed for short routes."""
    parent, string = _read_tree(layers, grid, order)
    sketch, choices = _sketch(graph, layers), _choices(layers, parent)
    moves = int(min(_MOVES_PER_CHOICE * len(choices), _MOST_WORK / max(len(sketch.links), 1)))
    anneal(sketch, string, parent, choices, np.geomspace(*_HEATS, moves), 0)
    return _spell(layers, parent, string)


def restore_line(layers: Layers, fresh: Floats, remembered: Floats) -> Line:
    """A new block, whose bearing is NaN, goes beside its neighbours, in the order of `fresh`."""
    links = layers.links[layers.links[:, 0] > 0, :2]
    giver, taker = np.vstack((links[:, ::-1], links)).T
    bearing = remembered.copy()
    while (useful := np.isnan(bearing[taker]) & ~np.isnan(bearing[giver])).any():
        bearing[taker[useful]] = bearing[giver[useful]]
    bearing = np.where(np.isnan(bearing), fresh, bearing) + 1e-10 * fresh
    inner, outer, _ = layers.links.T
    parent = span_forest(inner, outer, np.abs(bearing[inner] - bearing[outer]), len(bearing))
    return _with_branches(layers, bearing, parent.clip(0))


def _spell(layers: Layers, parent: Ints, string: Ints) -> Line:
    bearing = np.empty(len(parent))
    bearings_of(string, _widths(layers), bearing, np.empty_like(parent), np.empty_like(parent))
    return _with_branches(layers, bearing, parent)


def _radii(layers: Layers) -> Floats:
    """By block, in steps between rings. A crowded ring moves outwards."""
    steps = np.arange(layers.tier.max() + 1)
    lacking = np.maximum(np.bincount(layers.tier) * _RING_PER_BLOCK - steps, 0) * (steps > 0)
    return np.asarray((steps + np.maximum.accumulate(lacking))[layers.tier])


def _widths(layers: Layers) -> Floats:
    return _LEAF_WIDTH / np.maximum(_radii(layers), 1)


def _with_branches(layers: Layers, bearing: Floats, parent: Ints) -> Line:
    low, high = bearing.copy(), bearing.copy()
    for tier in range(layers.tier.max(), 0, -1):
        own = np.flatnonzero(layers.tier == tier)
        np.minimum.at(low, parent[own], low[own])
        np.maximum.at(high, parent[own], high[own])
    return Line(bearing, low, high)


def follow_line(layers: Layers, grid: Grid, line: Line, order: Order) -> Order:
    """`order` with its blocks and lanes put where the line has them."""
    bearing = np.empty(len(grid.tier))
    edge = grid.chain_edges
    near, far = layers.block[layers.inner][edge], layers.block[layers.outer][edge]
    bearing[grid.block[grid.chains]] = np.clip(line.bearing[far], line.low[near], line.high[near])
    bearing[: len(line.bearing)] = line.bearing
    turn = np.argsort(np.lexsort((order.blocks, bearing)))
    return Order(order.items, rank_within(grid.tier, turn))


def _read_tree(layers: Layers, grid: Grid, order: Order) -> tuple[Ints, Ints]:
    """Each block hangs from its nearest inner neighbour. Returns the parents and the string."""
    inner, outer, _ = grid.steps()
    inner, outer = grid.block[inner], grid.block[outer]
    inner, outer = inner[inner != outer], outer[inner != outer]
    tier, place, count = grid.tier, order.blocks, len(layers.tier)
    by_tier = np.lexsort((place, tier))
    share = (place + 0.5) / np.bincount(tier)[tier]
    forest = span_forest(inner, outer, np.abs(share[inner] - share[outer]), len(tier))
    # A dead end joins the branch of the block before it, or else the first branch.
    for n in np.flatnonzero(forest[by_tier] < 0)[1:].tolist():
        block, before = by_tier[n], by_tier[n - 1]
        is_first = tier[before] != tier[block]
        forest[block] = by_tier[n - 1 - place[before]] if is_first else forest[before]
    walk, sizes = walk_forest(forest, by_tier)
    turn = np.arange(len(walk))
    string = np.tile(walk, 2)[
        np.lexsort((np.append(0 * turn, -turn - 1), np.append(turn, turn + sizes)))
    ]
    while (forest >= count).any():
        forest = np.where(forest >= count, forest[forest], forest)
    return forest[:count], string[string < count]


def _choices(layers: Layers, parent: Ints) -> Ints:
    """The moves worth trying. A block that is one link of a chain goes where the chain goes."""
    inner, outer = layers.links[:, 0], layers.links[:, 1]
    count = len(parent)
    ways, feeders = np.bincount(outer, minlength=count), np.bincount(inner, minlength=count)
    is_free = (ways[outer] > 1) | (feeders[inner] > 1)
    ends = np.flatnonzero(ways == 0)[1:]
    return np.column_stack((np.append(outer[is_free], ends), np.append(inner[is_free], 0 * ends)))


def _sketch(graph: PathGraph, layers: Layers) -> Sketch:
    inner, outer, _ = layers.links.T
    count = len(layers.tier)
    ends = layers.block[layers.inner] * count + layers.block[layers.outer]
    between = layers.block[layers.inner] != layers.block[layers.outer]
    link = np.searchsorted(inner * count + outer, ends[between])
    traffic = np.bincount(link, graph.edge_counts[between], len(inner))
    busy = np.sqrt(traffic / traffic.max(initial=1))
    weight = np.where(np.bincount(link, ~layers.is_rare[between], len(inner)) > 0, 1, RARE_WEIGHT)

    of = layers.block.tolist()
    taken: Counter[tuple[int, ...]] = Counter()
    for route, times in zip(graph.routes, graph.route_counts, strict=True):
        taken[tuple([block for block, _ in groupby([of[vertex] for vertex in route])])] += times
    routes = [route for route, _ in taken.most_common(_MOST_ROUTES) if route[0] != route[-1]]
    link_of = {
        pair: n
        for n, (a, b) in enumerate(layers.links[:, :2].tolist())
        for pair in ((a, b), (b, a))
    }
    shares = np.sqrt([taken[route] for route in routes])
    return Sketch(
        radius=_radii(layers),
        width=_widths(layers),
        links=np.column_stack((inner, outer)),
        pull=weight * (1 + _BUSY_PULL * busy),
        bulk=math.sqrt(_CROSSING_PRICE)
        * np.bincount(link, minlength=len(inner)) ** _BULK_POWER
        * (1 + busy)
        * weight,
        route_starts=starts_of(np.array([len(route) - 1 for route in routes], np.int64)),
        route_links=np.array(
            [link_of[pair] for route in routes for pair in pairwise(route)], np.int64
        ),
        route_ends=np.array([(route[0], route[-1]) for route in routes], np.int64).reshape(-1, 2),
        route_prices=_DETOUR_PRICE * weight.sum() * shares / max(shares.sum(), 1),
    )
