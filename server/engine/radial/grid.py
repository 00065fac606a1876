"""Cut every edge into steps between neighbouring rows, so that orders alone decide crossings.

An item is a vertex, or the place where an edge passes a row. An edge that passes a whole tier
does so in a lane, a block of one item. An edge that leaves a cluster runs inside it to its rim.
"""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Ints
from server.engine.indices import spread
from server.engine.radial.layers import Layers


@dataclass(frozen=True)
class Grid:
    """Vertices keep their numbers as items, and the blocks of `Layers` keep theirs."""

    block: Ints
    depth: Ints
    """By item."""
    tier: Ints
    height: Ints
    """By block."""
    chain_starts: Ints
    chains: Ints
    """Edge `e` runs outwards through the items `chains[chain_starts[e]:chain_starts[e + 1]]`."""

    @property
    def row(self) -> Ints:
        """By item: a number for its block and depth."""
        return np.asarray((np.cumsum(self.height) - self.height)[self.block] + self.depth)

    @property
    def chain_edges(self) -> Ints:
        """The edge of each entry of `chains`."""
        return spread(np.diff(self.chain_starts))[0]

    def steps(self) -> tuple[Ints, Ints, Ints]:
        """The inner item, the outer item and the edge of every step."""
        edge = self.chain_edges
        first = np.flatnonzero(edge[:-1] == edge[1:])
        return self.chains[first], self.chains[first + 1], edge[first]


@dataclass(frozen=True)
class Order:
    """Clockwise places, counted from 0."""

    items: Ints
    """By item: its place in its row."""
    blocks: Ints
    """By block: its place in its tier."""


def cut_edges(layers: Layers) -> Grid:
    u, v = layers.inner, layers.outer
    below, above = layers.block[u], layers.block[v]
    inside = below == above
    leaving = np.where(inside, layers.depth[v], layers.height[below]) - layers.depth[u] - 1
    passing = np.where(inside, 0, layers.tier[above] - layers.tier[below] - 1)
    entering = np.where(inside, 0, layers.depth[v])
    edge, step = spread(leaving + passing + entering)

    lane_step, entry_step = step - leaving[edge], step - leaving[edge] - passing[edge]
    is_lane = (lane_step >= 0) & (entry_step < 0)
    block = np.where(lane_step < 0, below[edge], above[edge])
    block[is_lane] = len(layers.tier) + np.arange(is_lane.sum())
    depth = np.where(lane_step < 0, layers.depth[u][edge] + 1 + step, np.maximum(entry_step, 0))
    lane_tier = (layers.tier[below][edge] + 1 + lane_step)[is_lane]

    starts = np.concatenate(([0], np.cumsum(leaving + passing + entering + 2)))
    chains = np.empty(starts[-1], np.int64)
    chains[starts[:-1]], chains[starts[1:] - 1] = u, v
    chains[starts[edge] + 1 + step] = len(layers.block) + np.arange(len(edge))
    return Grid(
        block=np.append(layers.block, block),
        depth=np.append(layers.depth, depth),
        tier=np.append(layers.tier, lane_tier),
        height=np.append(layers.height, np.ones_like(lane_tier)),
        chain_starts=starts,
        chains=chains,
    )
