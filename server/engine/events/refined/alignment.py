"""Compares two paths, taking a silent hop as unknown."""

from server.engine.arrays import Bools, Ints
from server.engine.paths.history import SILENT
from server.kernels import lean_kernel

_SHORT = 4
"""Longer runs of silence are where RIPE Atlas skips to TTL 255, so their length means nothing."""


@lean_kernel
def next_anchor(old: Ints, new: Ints, i: int, j: int) -> tuple[int, int]:
    """The first hop that `old[i:]` and `new[j:]` share; their lengths if there is none."""
    for far in range(j, len(new)):
        if new[far] != SILENT:
            for near in range(i, len(old)):
                if old[near] == new[far]:
                    return near, far
    return len(old), len(new)


@lean_kernel
def is_missing(hop: int, other: Ints, balanced: Bools) -> bool:
    """Whether the other path lacks a hop that it ought to have."""
    if hop == SILENT or balanced[hop]:
        return False
    for place in range(len(other)):  # noqa: SIM110 (Numba has no generator expressions)
        if other[place] == hop:
            return False
    return True


@lean_kernel
def has_balanced(part: Ints, balanced: Bools) -> bool:
    found = False
    for place in range(len(part)):
        found |= part[place] != SILENT and balanced[part[place]]
    return found


@lean_kernel
def tally(part: Ints, other: Ints, balanced: Bools) -> tuple[int, int]:
    """How many hops of a part the other path lacks, and how many are silent."""
    missing = silent = 0
    for place in range(len(part)):
        missing += is_missing(part[place], other, balanced)
        silent += part[place] == SILENT
    return missing, silent


@lean_kernel
def differ(was: Ints, now: Ints, old: Ints, new: Ints, balanced: Bools, closed: bool) -> bool:
    """Whether neither silence nor balancing explains two parts between the same anchors.

    Parts that are not `closed` end their paths, so more silence may follow either of them.
    """
    lost, was_silent = tally(was, new, balanced)
    gained, now_silent = tally(now, old, balanced)
    if (closed or (lost > 0 and gained > 0)) and (lost > now_silent or gained > was_silent):
        return True
    # Silence hides who answered, but not how far apart the anchors are.
    stretched = closed and len(was) != len(now) and max(len(was), len(now)) <= _SHORT
    if stretched and not has_balanced(was, balanced) and not has_balanced(now, balanced):
        return True
    if lost == 0 or gained == 0:
        return False
    aligned = not closed or len(was) == len(now)
    for place in range(min(len(was), len(now)) if aligned else 1):
        if is_missing(was[place], new, balanced) and is_missing(now[place], old, balanced):
            return True
    return closed and is_missing(was[-1], new, balanced) and is_missing(now[-1], old, balanced)
