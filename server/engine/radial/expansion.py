"""What is left of a plan when some clusters are collapsed.

Nothing is reordered: a collapsed cluster shrinks to one spot, and of the edges that then join the
same two nodes the heaviest keeps its way. So collapsing never adds a crossing.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Bools, Ints
from server.engine.indices import rank_within, spread
from server.engine.radial.plan import Plan


@dataclass(frozen=True)
class Expansion:
    """A spot is a node, or a place where an edge passes a row. Nodes come first."""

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
    chain_starts: Ints
    chains: Ints
    """Each edge's spots, outwards."""

    block: Ints
    depth: Ints
    place: Ints
    """By spot. Blocks are numbered by tier and then clockwise."""
    tier: Ints
    height: Ints
    asn: Ints
    is_open: Bools
    """By block: it is an expanded cluster."""

    @property
    def chain_edges(self) -> Ints:
        return spread(np.diff(self.chain_starts))[0]

    @property
    def step_ends(self) -> Ints:
        """The entries of `chains` at which a step ends."""
        return np.flatnonzero(spread(np.diff(self.chain_starts))[1])


def expand(plan: Plan, asns: Collection[int]) -> Expansion:
    graph, layers, grid = plan.graph, plan.layers, plan.grid
    asn = np.append(layers.asn, np.zeros(len(grid.tier) - len(layers.asn), np.int64))
    is_open = np.isin(asn, list(asns)) & (asn > 0)
    is_shut = (asn > 0) & ~is_open
    first_item = np.unique(grid.block, return_index=True)[1]
    stand_in = np.where(is_shut[grid.block], first_item[grid.block], np.arange(len(grid.block)))

    node_vertex, node_of = np.unique(stand_in[: len(layers.block)], return_inverse=True)
    kept, counts = _heaviest_edges(node_of[graph.edges], graph.edge_counts)
    edge, step = spread(np.diff(grid.chain_starts)[kept])
    entry = grid.chain_starts[kept][edge] + step
    chains = stand_in[grid.chains[entry]]
    is_new = (step == 0) | (chains != np.roll(chains, 1))

    items = np.union1d(node_vertex, chains)
    blocks = np.unique(grid.block[items])
    blocks = blocks[np.lexsort((plan.order.blocks[blocks], grid.tier[blocks]))]
    renumbered = np.zeros(len(grid.tier), np.int64)
    renumbered[blocks] = np.arange(len(blocks))
    return Expansion(
        node_of=node_of,
        node_vertex=node_vertex,
        is_collapsed=is_shut[layers.block[node_vertex]],
        edges=node_of[graph.edges[kept]],
        edge_counts=counts,
        reversed=layers.reversed[kept],
        chain_starts=np.append(0, np.cumsum(np.bincount(edge[is_new], minlength=len(kept)))),
        chains=np.searchsorted(items, chains[is_new]),
        block=renumbered[grid.block[items]],
        depth=np.where(is_shut[grid.block[items]], 0, grid.depth[items]),
        place=rank_within(grid.row[items], plan.order.items[items]),
        tier=grid.tier[blocks],
        height=np.where(is_shut, 1, grid.height)[blocks],
        asn=asn[blocks],
        is_open=is_open[blocks],
    )


def _heaviest_edges(ends: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """One edge for each pair of distinct nodes, and the traffic of all that it stands for."""
    visible = np.flatnonzero(ends[:, 0] != ends[:, 1])
    visible = visible[np.argsort(-counts[visible], kind="stable")]
    _, firsts, pair = np.unique(ends[visible] @ [1 << 32, 1], True, True)
    return visible[firsts], np.bincount(pair, counts[visible]).astype(np.int64)
