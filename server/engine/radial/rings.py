"""Give every ring its radius: a fixed step outwards, and more only if its spots do not fit."""

import math
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats
from server.engine.radial.expansion import Expansion

MARGIN = 4.0
"""The free space on each side of a node, through which edges can pass."""
RIM = 4.0
"""From a cluster's contents to its outline."""
CLUSTER_GAP = 2.0
"""The free space on each side of a cluster."""

_RING_GAP = 7.0
"""The least room between two rings, in which edges bend."""
_FILL = 0.9
"""The share of a ring that its spots may take. The rest lets them move towards their neighbours."""
_CROWDED_STEP = 0.1
"""Two crowded rings stand this share of their radius apart, as their edges run far sideways."""


@dataclass(frozen=True)
class Rings:
    radius: Floats
    reach: Floats
    """By ring: its nodes and outlines stay within this distance on each side of it."""


def draw_rings(
    expansion: Expansion, size: Floats, half: Floats, least_step: float, *, is_round: bool
) -> Rings:
    """`size` is each spot's radius, and `half` is half of the room that it needs along its ring."""
    ring, block = expansion.ring, expansion.block
    count = int((expansion.base + expansion.height).max())
    is_node = np.arange(len(size)) < len(expansion.node_vertex)
    reach = np.zeros(count)
    np.maximum.at(reach, ring, is_node * (size + 1 + RIM * expansion.is_open[block]))
    steps = np.maximum(_RING_GAP + reach[1:] + reach[:-1], least_step)
    radius = np.append(0, np.cumsum(steps))
    if not is_round:
        return Rings(radius, reach)

    width = np.bincount(ring, 2 * half, count).astype(np.float64)
    rows = np.unique((block * count + ring)[expansion.asn[block] > 0])
    width += 2 * (RIM + CLUSTER_GAP) * np.bincount(rows % count, minlength=count)
    needed = width / (_FILL * math.tau)
    for n in range(1, count):
        radius[n] = max(
            radius[n - 1] + max(steps[n - 1], _CROWDED_STEP * min(needed[n - 1], needed[n])),
            needed[n],
        )
    return Rings(radius, reach)
