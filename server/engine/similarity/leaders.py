"""The lines from an event's marker to the probes that saw it."""

import numpy as np

from server.engine.arrays import Floats, Points
from server.engine.geometry.curves import bezier

CROWD = 3
"""The fewest probes that share a trunk."""
_FORK_DISTANCE, _FARTHEST_FORK = 2.5, 0.8
"""The trunk forks this many of the crowd's radii from it, so that the branches part gently, but no
further than that share of the way to the marker."""
_BRANCH_POINTS = 9
"""Enough for so short a curve to look smooth."""


def leaders(marker: Floats, probes: Points, reach: float | None) -> list[Points]:
    """One polyline a probe. Those to probes within `reach` of one another share a trunk."""
    lines = list(np.stack((np.broadcast_to(marker, probes.shape), probes), axis=1))
    free = np.arange(len(probes))
    while reach is not None and len(free) >= CROWD:
        near = np.hypot(*(probes[free] - probes[free[0]]).T) <= reach
        crowd, free = free[near], free[~near]
        if len(crowd) >= CROWD:
            for probe, line in zip(crowd, _bundle(marker, probes[crowd]), strict=True):
                lines[probe] = line
    return lines


def _bundle(marker: Floats, probes: Points) -> Points:
    """A straight trunk towards the crowd's centre, and from its end a curve to each probe."""
    centre = probes.mean(axis=0)
    spread, length = np.hypot(*(probes - centre).T).max(), np.hypot(*(marker - centre))
    fork = centre + (marker - centre) * min(
        _FORK_DISTANCE * spread / (length or 1.0), _FARTHEST_FORK
    )
    controls = np.stack(np.broadcast_arrays(fork, (fork + centre) / 2, probes), axis=1)
    start = np.broadcast_to(marker, (len(probes), 1, 2))
    return np.concatenate((start, bezier(controls, _BRANCH_POINTS)), axis=1)
