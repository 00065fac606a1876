"""Counts the pairs that went on crossing each address and link: the paths that did not change."""

import math

import numpy as np
from numpy.typing import NDArray

from server.engine.arrays import Bools, Ints
from server.engine.events.refined.timing import SLOTS, Timing
from server.engine.events.refined.tracks import Runs, Track
from server.engine.paths.history import SILENT
from server.kernels import lean_kernel


def count_bystanders(
    track: Track, runs: Runs, changed: Bools, block: int, timing: Timing
) -> tuple[list[str], bytes]:
    """The `places` and `bystanders` of a survey."""
    names, slot = track.addresses, timing.block / SLOTS
    counts = np.zeros((len(names) + len(track.links), SLOTS), "<u4")
    timed = runs._replace(time=(runs.time - block * timing.block) / slot)
    counted = np.zeros((runs.pair[-1] + 1, SLOTS), np.bool_)
    kept, margin = np.zeros(len(counts), np.int64), timing.convergence / slot
    _count(timed, changed, track.link_into, len(names), margin, counted, kept, counts)
    crossed = np.flatnonzero(counts.any(axis=1))
    places = [names[number] for number in crossed[crossed < len(names)].tolist()]
    links = track.links[crossed[len(places) :] - len(names)].tolist()
    places += [f"{names[one]} {names[other]}" for one, other in links]
    return places, counts[crossed].tobytes()


@lean_kernel
def _count(
    runs: Runs,
    changed: Bools,
    link_into: Ints,
    addresses: int,
    margin: float,
    counted: Bools,
    kept: Ints,
    counts: NDArray[np.uint32],
) -> None:
    """Time is in slots. A pair counts once a slot; near a change, only for what it kept."""
    pair, first, time, _, _, _, path, _, starts, hops = runs
    for moving in (True, False):
        reach = margin if moving else 0.0
        for row in range(len(time)):
            if first[row] or changed[row] != moving:
                continue
            low, high = math.floor(time[row - 1] - reach), math.floor(time[row] + reach)
            for slot in range(max(low, 0), min(high + 1, SLOTS)):
                if counted[pair[row], slot]:
                    continue
                counted[pair[row], slot] = True
                for end in range(row - moving, row + 1):
                    for hop in range(starts[path[end]], starts[path[end] + 1]):
                        link = addresses + link_into[hop] if link_into[hop] != SILENT else SILENT
                        for place in (hops[hop], link):
                            # A link is not kept if a silent hop has come between its ends.
                            stamp = 2 * row + (place == link and hops[hop - 1] == SILENT)
                            if place != SILENT and end < row:
                                kept[place] = stamp
                            elif place != SILENT and (kept[place] == stamp or not moving):
                                counts[place, slot] += 1
