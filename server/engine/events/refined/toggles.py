"""Toggles: one address entering or leaving one pair's path, and whether others did the same."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.events.refined.alignment import differ, is_missing, next_anchor
from server.engine.events.refined.lean import ZERO, collect, put
from server.engine.events.refined.tracks import Runs
from server.engine.paths.history import SILENT
from server.kernels import lean_kernel

ROW, ADDRESS, GAINED, PARTNER, PART = range(5)
"""A toggle's columns. Its partner faces it in the other path; a part lies between two anchors."""

_CROWD_SHARE, _SMALLEST_CROWD, _LARGE_CROWD = 0.75, 3, 10
"""Pairs move in concert when most that ever toggle an address do so at once, or many do."""
_CHANGED, _CROWDED, _CALM = 0, 1, 3
_MOSTLY = 0.7
"""By chance, up to half of a balancer's toggles are in concert when few pairs cross it."""


@dataclass(frozen=True)
class Company:
    concerted: Bools
    """By toggle: at some moment it was one of a crowd."""
    mirrored: Bools
    """By toggle: throughout, other pairs were going the other way."""
    in_concert: Bools
    """By address: its toggles are mostly concerted."""


def find_toggles(runs: Runs, count: int) -> Ints:
    return collect(_toggles, 40 * len(runs.time), runs, np.zeros(count, np.bool_)).reshape(-1, 5)


def company_of(toggles: Ints, runs: Runs, count: int) -> Company:
    address = toggles[:, ADDRESS]
    by_row = np.r_[0, np.cumsum(np.bincount(toggles[:, ROW], minlength=len(runs.time) + 1))]
    togglers, latest = np.zeros((2, count), np.int64)
    _count_togglers(toggles, runs.pair, togglers, latest)
    crowd = np.clip(_CROWD_SHARE * togglers, _SMALLEST_CROWD, _LARGE_CROWD)
    concerted, mirrored = flags = np.zeros((2, len(toggles)), np.bool_)
    active, stamps = np.zeros((count, 2), np.int64), np.full((count, 5), -np.inf)
    _sweep(toggles, by_row, runs.by_time, runs.time, crowd, active, stamps, flags)
    total = np.bincount(address, minlength=count)
    return Company(concerted, mirrored, np.bincount(address, concerted, count) > _MOSTLY * total)


@lean_kernel
def _toggles(found: Ints, runs: Runs, nothing: Bools) -> int:
    first, path, starts, hops = runs.first, runs.path, runs.starts, runs.hops
    count = ZERO
    for row in range(len(path)):
        if first[row] or path[row] == path[row - 1]:
            continue
        old = hops[starts[path[row - 1]] : starts[path[row - 1] + 1]]
        new = hops[starts[path[row]] : starts[path[row] + 1]]
        i = j = ZERO
        while i < len(old) and j < len(new):
            if old[i] == new[j]:
                i, j = i + 1, j + 1
                continue
            i_end, j_end = next_anchor(old, new, i, j)
            was, now, closed = old[i:i_end], new[j:j_end], i_end < len(old)
            if differ(was, now, old, new, nothing, closed):
                part = count // 5
                count = _note(found, count, row, ZERO, part, was, now, new, nothing)
                count = _note(found, count, row, ZERO + 1, part, now, was, old, nothing)
            i, j = i_end + 1, j_end + 1
    return count


@lean_kernel
def _note(
    found: Ints,
    count: int,
    row: int,
    gained: int,
    part: int,
    mine: Ints,
    theirs: Ints,
    other: Ints,
    nothing: Bools,
) -> int:
    for place in range(len(mine)):
        # Lanes of unequal length still end at the same router, so they are lined up there.
        facing = theirs[max(place + len(theirs) - len(mine), 0)] if len(theirs) else SILENT
        hidden = facing == SILENT and len(mine) == len(theirs)
        if not hidden and is_missing(mine[place], other, nothing):
            for value in (row, mine[place], gained, facing, part):
                count = put(found, count, value)
    return count


@lean_kernel
def _count_togglers(toggles: Ints, pair: Ints, togglers: Ints, latest: Ints) -> None:
    for number in range(len(toggles)):
        address, mine = toggles[number, ADDRESS], pair[toggles[number, ROW]] + 1
        togglers[address] += latest[address] != mine
        latest[address] = mine


@lean_kernel
def _sweep(
    toggles: Ints,
    by_row: Ints,
    by_time: Ints,
    time: Floats,
    crowd: Floats,
    active: Ints,
    stamps: Floats,
    flags: Bools,
) -> None:
    """Count each address's toggles under way, in either direction, as time passes.

    `stamps` holds when its counts last changed, and until when each direction was last crowded
    and last calm, so a toggle that ends can tell what it has been through.
    """
    for row in by_time:
        # A row ends its own toggles and begins those of the pair's next row.
        for number in range(by_row[row], by_row[row + 2]):
            address, gained = toggles[number, ADDRESS], toggles[number, GAINED]
            if time[row] > stamps[address, _CHANGED]:
                stamps[address, _CHANGED] = time[row]
                for way in range(2):
                    along, against = active[address, way], active[address, 1 - way]
                    if along >= crowd[address] and along >= 8 * against:
                        stamps[address, _CROWDED + way] = time[row]
                    if along > 2 * against:
                        stamps[address, _CALM + way] = time[row]
            if toggles[number, ROW] == row:
                active[address, gained] -= 1
                flags[0, number] = stamps[address, _CROWDED + gained] > time[row - 1]
                flags[1, number] = stamps[address, _CALM + gained] <= time[row - 1] < time[row]
            else:
                active[address, gained] += 1
