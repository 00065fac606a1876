"""Put every spot on a ring, and push a ring outwards only when its spots do not fit."""

import math
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.radial.expansion import Expansion

MARGIN = 4.0
"""The free space on each side of a node or a passing edge."""
RIM = 4.0
"""From a cluster's contents to its outline."""
CLUSTER_GAP = 2.0
"""The free space on each side of a cluster."""

_ROW_GAP = 7.0
_TIER_GAP = 8.0
_FULL = 0.97 * math.tau
_LEAST_SPREAD = 120.0


@dataclass(frozen=True)
class Rings:
    of_spot: Ints
    first: Ints
    """By tier, and one past the last."""
    radius: Floats
    reach: Floats
    """By ring: edges run straight for this far on each side of it, which clears its nodes."""
    spread: float
    """Beyond this radius things keep their angle and not their width, and so fill the circle."""


def draw_rings(expansion: Expansion, size: Floats, *, is_round: bool) -> Rings:
    """`size` is each spot's radius, or half the width of the edge that passes there."""
    ring, first = _assign(expansion)
    is_node = np.arange(len(size)) < len(expansion.node_vertex)
    reach = np.zeros(first[-1])
    is_rim = expansion.is_open[expansion.block] & (np.isin(ring, first) | np.isin(ring + 1, first))
    np.maximum.at(reach, ring, is_node * (size + 1 + RIM * is_rim))
    gaps = np.full(len(reach), _ROW_GAP)
    gaps[first[:-1]] = _TIER_GAP
    radius = np.append(0, np.cumsum(gaps[1:] + reach[1:] + reach[:-1]))

    rows, row = np.unique(expansion.block * first[-1] + ring, return_inverse=True)
    row_block, row_ring = np.divmod(rows, first[-1])
    row_width = np.bincount(row, 2 * (size + MARGIN)).astype(np.float64)
    row_width += 2 * (RIM + CLUSTER_GAP) * (expansion.asn[row_block] > 0)
    block_starts = np.searchsorted(row_block, np.arange(len(expansion.tier)))
    widest = np.maximum.reduceat(row_width, block_starts)
    spread = max(np.bincount(expansion.tier, widest).max() / _FULL, _LEAST_SPREAD)
    if is_round:
        for tier in range(1, len(first) - 1):
            starts = block_starts[expansion.tier == tier]
            own = np.flatnonzero(expansion.tier[row_block] == tier)
            if len(own):
                growth = _growth(row_width[own], radius[row_ring[own]], starts - own[0], spread)
                radius[first[tier] :] += growth
    return Rings(ring, first, radius, reach, spread)


def _assign(expansion: Expansion) -> tuple[Ints, Ints]:
    """A block lower than its tier lies at the side with more edges, so that few run as one."""
    blocks = len(expansion.tier)
    thickness = np.zeros(expansion.tier.max() + 1, np.int64)
    np.maximum.at(thickness, expansion.tier, expansion.height)
    first = np.append(0, np.cumsum(np.maximum(thickness, 1)))
    ends = expansion.step_ends
    below, above = (expansion.block[expansion.chains[ends - back]] for back in (1, 0))
    leaving, entering = (np.bincount(end, below != above, blocks) for end in (below, above))
    lift = (leaving > entering) * (thickness[expansion.tier] - expansion.height)
    return (first[expansion.tier] + lift)[expansion.block] + expansion.depth, first


def _growth(width: Floats, radius: Floats, block_starts: Ints, spread: float) -> float:
    """How far a tier must move out. Each block takes the angle of its most crowded row."""

    def fits(growth: float) -> bool:
        angles = width / np.minimum(radius + growth, spread)
        return bool(np.maximum.reduceat(angles, block_starts).sum() <= _FULL)

    low, high = 0.0, spread
    if fits(low):
        return low
    while high - low > 1:
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high
