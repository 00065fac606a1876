"""What is left of a plan when some clusters are collapsed, and the ring of each part.

Nothing is reordered: a collapsed cluster shrinks to one spot, and of the edges that then join the
same two nodes the heaviest keeps its way. Rings are given anew, so an open cluster moves only what
lies behind it.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.indices import owners, rank_within, spread, starts_of
from server.engine.radial.layers import RARE_WEIGHT, stack_blocks
from server.engine.radial.plan import Plan


@dataclass(frozen=True)
class Expansion:
    """A spot is a node, or a place that is kept free for an edge. Nodes come first.

    A block is a cluster, a lone vertex, or the lane of an edge that passes some rings.
    """

    node_of: Ints
    """By vertex."""
    node_vertex: Ints
    """By node: the vertex that it is, or one of its cluster."""
    is_collapsed: Bools
    """By node."""
    edges: Ints
    """Rows of (tail node, head node)."""
    edge_counts: Ints
    reversed: Bools
    weight: Floats
    """By edge: 1, or less for a rare one."""
    chain_starts: Ints
    chains: Ints
    """Each edge's spots, outwards."""

    block: Ints
    ring: Ints
    place: Ints
    """By spot: its clockwise place among those of its block on its ring."""

    base: Ints
    """By block: its innermost ring. Blocks are numbered clockwise, after the target's."""
    height: Ints
    asn: Ints
    is_open: Bools
    """By block: it is an expanded cluster."""
    bearing: Floats
    """By block: the angle that the plan has for it."""
    is_settled: bool
    """Nodes are to stay near those bearings, and edges have no lanes between the blocks."""

    @property
    def chain_edges(self) -> Ints:
        return owners(self.chain_starts)

    @property
    def step_ends(self) -> Ints:
        """The entries of `chains` at which a step ends."""
        return np.flatnonzero(spread(np.diff(self.chain_starts))[1])


def expand(plan: Plan, asns: Collection[int]) -> Expansion:
    graph, layers, grid, line = plan.graph, plan.layers, plan.grid, plan.line
    blocks, items = len(layers.asn), len(grid.block)
    is_open = np.isin(layers.asn, list(asns)) & (layers.asn > 0)
    is_shut = (layers.asn > 0) & ~is_open
    height = np.where(is_open, layers.height, 1)
    base = layers.tier
    if is_open.any() and not line.is_settled:
        base = stack_blocks(layers.links, height, layers.pull)

    first_vertex = np.unique(layers.block, return_index=True)[1]
    stand_in = np.where(
        is_shut[layers.block], first_vertex[layers.block], np.arange(len(layers.block))
    )
    node_vertex, node_of = np.unique(stand_in, return_inverse=True)
    kept, counts = _heaviest_edges(node_of[graph.edges], graph.edge_counts)
    inner, outer = layers.inner[kept], layers.outer[kept]
    below, above = layers.block[inner], layers.block[outer]

    # Of the plan's items, an edge keeps those inside open clusters.
    edge, step = spread(np.diff(grid.chain_starts)[kept])
    item = grid.chains[grid.chain_starts[kept][edge] + step]
    is_vertex = item < len(stand_in)
    item[is_vertex] = stand_in[item[is_vertex]]
    stays = is_vertex | np.append(is_open, False)[np.minimum(grid.block[item], blocks)]
    edge, item = edge[stays], item[stays]
    at_rim = np.flatnonzero((np.diff(edge) == 0) & (np.diff(grid.block[item]) != 0))

    # Between two blocks it gets one lane, as near the outer one as the inner one's branch reaches.
    room = (base[above] - base[below] - height[below])[edge[at_rim]]
    has_lane = (room > 0) & (not line.is_settled)
    at_rim, room = at_rim[has_lane], room[has_lane]
    near, far = below[edge[at_rim]], above[edge[at_rim]]
    key = np.clip(line.bearing[far], line.low[near], line.high[near])
    ports = plan.order.items[item[at_rim + 1]] * items + plan.order.items[item[at_rim]]
    lanes = np.arange(len(at_rim))
    edge, item = (
        np.insert(edge, at_rim + 1, edge[at_rim]),
        np.insert(item, at_rim + 1, items + lanes),
    )

    bearing = np.append(line.bearing, key)
    clockwise = np.lexsort(
        (
            np.append(np.zeros(blocks), ports),
            np.append(line.bearing, line.bearing[far]),
            bearing,
            np.arange(len(bearing)) > 0,
        )
    )
    base = np.append(base, base[near] + height[near])
    spots = np.union1d(node_vertex, item)
    block = np.append(grid.block, blocks + lanes)[spots]
    is_open = np.append(is_open, np.zeros(len(lanes), np.bool_))
    ring = base[block] + np.append(grid.depth, 0 * lanes)[spots] * is_open[block]
    return Expansion(
        node_of=node_of,
        node_vertex=node_vertex,
        is_collapsed=is_shut[layers.block[node_vertex]],
        edges=node_of[graph.edges[kept]],
        edge_counts=counts,
        reversed=layers.reversed[kept],
        weight=np.where(layers.is_rare[kept], RARE_WEIGHT, 1.0),
        chain_starts=starts_of(np.bincount(edge, minlength=len(kept))),
        chains=np.searchsorted(spots, item),
        block=np.argsort(clockwise)[block],
        ring=ring,
        place=rank_within(
            block * (ring.max() + 1) + ring, np.append(plan.order.items, lanes)[spots]
        ),
        base=base[clockwise],
        height=np.append(height, room)[clockwise],
        asn=np.append(layers.asn, 0 * lanes)[clockwise],
        is_open=is_open[clockwise],
        bearing=bearing[clockwise],
        is_settled=line.is_settled,
    )


def _heaviest_edges(ends: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """One edge for each pair of distinct nodes, and the traffic of all that it stands for."""
    visible = np.flatnonzero(ends[:, 0] != ends[:, 1])
    visible = visible[np.argsort(-counts[visible], kind="stable")]
    _, firsts, pair = np.unique(ends[visible] @ [1 << 32, 1], True, True)
    return visible[firsts], np.bincount(pair, counts[visible]).astype(np.int64)
