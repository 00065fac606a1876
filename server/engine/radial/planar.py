"""A first order, planarity first: sweep outwards with a PQ-tree and keep the edges that fit.

The tree's leaves are strands, the edges that pass the sweep line. Strands that enter one cluster,
and later those that meet in one vertex, must be adjacent. They are tried heaviest first, and one
that cannot be adjacent is left to cross. A second sweep, inwards, picks one order from each tree.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np

from server.engine.arrays import Ints
from server.engine.indices import rank_within
from server.engine.radial import pqtree
from server.engine.radial.grid import Grid, Order
from server.engine.radial.layers import Layers


@dataclass(frozen=True)
class _Stage:
    """The tree as the sweep line passes one row of a tier; at depth -1, as it enters the tier."""

    tier: int
    depth: int
    tree: pqtree.Node
    heirs: dict[int, list[int]]


def planar_first_order(layers: Layers, grid: Grid, weights: Ints) -> Order:
    strands = _Strands(layers, weights)
    stages = _sweep_outwards(layers, strands, weights)
    item_strand = np.empty(len(grid.block), np.int64)
    item_strand[grid.chains] = np.array(strands.of_edge, np.int64)[grid.chain_edges]
    item_strand[: len(layers.block)] = [arriving[0] for arriving in strands.arriving]
    level = grid.tier[grid.block] * grid.height.max() + grid.depth
    by_level = np.argsort(level)
    sorted_levels = level[by_level]
    place = np.zeros(len(level), np.int64)
    later: dict[int, int] = {}
    settled: dict[int, list[int]] = {}
    for stage in reversed(stages):
        if stage.heirs or not later or stage.depth < 0:
            inherited = {strand: later[heirs[0]] for strand, heirs in stage.heirs.items() if heirs}
            for strand in stage.heirs:
                later.pop(strand, None)
            later = dict(zip(pqtree.arrange(stage.tree, later | inherited, settled), count()))
        if stage.depth >= 0:
            here = stage.tier * grid.height.max() + stage.depth
            items = by_level[slice(*np.searchsorted(sorted_levels, [here, here + 1]))]
            place[items] = [later[strand] for strand in item_strand[items].tolist()]
    block_place = np.zeros(len(grid.tier), np.int64)
    block_place[grid.block[grid.depth == 0]] = place[grid.depth == 0]
    return Order(rank_within(grid.row, place), rank_within(grid.tier, block_place))


class _Strands:
    """A strand runs on through vertices that neither fork nor join, which spares most work."""

    def __init__(self, layers: Layers, weights: Ints) -> None:
        size = len(layers.block)
        below: list[list[int]] = [[] for _ in range(size)]
        above: list[list[int]] = [[] for _ in range(size)]
        inner, outer = layers.inner.tolist(), layers.outer.tolist()
        for edge in np.argsort(-weights, kind="stable").tolist():
            below[outer[edge]].append(edge)
            above[inner[edge]].append(edge)
        self.vertices = np.lexsort((layers.depth, layers.tier[layers.block])).tolist()
        self.of_edge = [0] * len(inner)
        self.arriving: list[list[int]] = [[] for _ in range(size)]
        """Heaviest first. A vertex that no edge reaches from inside has a strand of its own."""
        self.leaving: list[list[int]] = [[] for _ in range(size)]
        self.is_start = [not edges for edges in below]
        self.traffic = np.bincount(layers.outer, weights, size).tolist()
        fresh = count()
        for vertex in self.vertices:
            self.arriving[vertex] = [self.of_edge[edge] for edge in below[vertex]] or [next(fresh)]
            for turn, edge in enumerate(above[vertex]):
                self.of_edge[edge] = next(fresh) if turn else self.arriving[vertex][0]
                self.leaving[vertex].append(self.of_edge[edge])


def _sweep_outwards(layers: Layers, strands: _Strands, weights: Ints) -> list[_Stage]:
    block, tier, depth = layers.block.tolist(), layers.tier.tolist(), layers.depth.tolist()
    entering: dict[int, list[int]] = defaultdict(list)
    between = np.flatnonzero(layers.block[layers.inner] != layers.block[layers.outer])
    for edge in between[np.argsort(-weights[between], kind="stable")].tolist():
        entering[block[layers.outer[edge]]].append(strands.of_edge[edge])
    starting: dict[int, list[int]] = defaultdict(list)
    rows: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for vertex in sorted(strands.vertices, key=lambda vertex: -strands.traffic[vertex]):
        rows[tier[block[vertex]]][depth[vertex]].append(vertex)
        if strands.is_start[vertex]:
            starting[block[vertex]] += strands.arriving[vertex]

    stages = []
    tree: pqtree.Node | None = None
    for number in sorted(rows):
        heirs: dict[int, list[int]] = {}
        if tree is not None:
            for entered in (entered for entered in entering if tier[entered] == number):
                tree, strays = _gather(tree, entering[entered])
                if strays or entered in starting:
                    anchor = entering[entered][0]
                    heirs |= {stray: [] for stray in strays}
                    heirs[anchor] = [anchor, *strays, *starting.get(entered, ())]
            stages.append(_Stage(number, -1, tree, heirs))
            tree = pqtree.substitute(tree, heirs)
        islands = [
            pqtree.join([pqtree.leaf(strand) for strand in starts])
            for island, starts in starting.items()
            if tier[island] == number and island not in entering
        ]
        tree = pqtree.join(islands if tree is None else [tree, *islands])
        for row, vertices in sorted(rows[number].items()):
            assert tree is not None
            heirs = {}
            for vertex in vertices:
                arriving, leaving = strands.arriving[vertex], strands.leaving[vertex]
                if arriving != leaving or len(arriving) > 1:
                    tree, _ = _gather(tree, arriving)
                    heirs |= {strand: [] for strand in arriving} | {arriving[0]: leaving}
            stages.append(_Stage(number, row, tree, heirs))
            tree = pqtree.substitute(tree, heirs)
    return stages


def _gather(tree: pqtree.Node, strands: list[int]) -> tuple[pqtree.Node, list[int]]:
    """Make as many of the strands adjacent as will go, in their order, and name the others."""
    if len(strands) == 1:
        return tree, []
    if reduced := pqtree.reduce(tree, sum(1 << strand for strand in strands)):
        return reduced, []
    best, kept, strays = tree, 1 << strands[0], []
    for strand in strands[1:]:
        if reduced := pqtree.reduce(tree, kept | 1 << strand):
            best, kept = reduced, kept | 1 << strand
        else:
            strays.append(strand)
    return best, strays
