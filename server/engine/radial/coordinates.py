"""Give every ring its radius and every spot its angle.

Angles come from the paper's linear program: the least sideways travel of edges that keeps each
row in order and apart. Distances are set in angles, ring by ring, so that a crowded inner ring
grows by itself and does not blow up the whole drawing.
"""

import math
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.geometry.spacing import ORIGIN, place_on_line
from server.engine.radial.expansion import Expansion

MARGIN = 4.0
"""The free space on each side of a node or a passing edge."""
RIM = 5.0
"""From a cluster's contents to its outline."""

_ROW_GAP = 16.0
_TIER_GAP = 22.0
_CLUSTER_GAP = 3.0
_FULLNESS = 0.95
_UNITS = 1 << 24
"""The program is solved in whole numbers, this many to a turn."""


@dataclass(frozen=True)
class Placement:
    ring: Ints
    angle: Floats
    half_angle: Floats
    """By spot: the angle that it needs on each side."""
    radius: Floats
    reach: Floats
    """By ring: edges run straight for this far on each side of it, which clears its nodes."""
    first_ring: Ints
    """By tier, and one past the last."""


def place(expansion: Expansion, size: Floats, *, is_round: bool = True) -> Placement:
    """`size` is each spot's radius, or half the width of the edge that passes there."""
    ring, first_ring = _assign_rings(expansion)
    reach = np.zeros(first_ring[-1])
    np.maximum.at(reach, ring, size + 1 + RIM * (expansion.asn[expansion.block] > 0) * (size > 0))
    gaps = np.full(len(reach), _ROW_GAP)
    gaps[first_ring[:-1]] = _TIER_GAP
    radius = np.append(0, np.cumsum(gaps[1:] + reach[1:] + reach[:-1]))
    raise NotImplementedError
