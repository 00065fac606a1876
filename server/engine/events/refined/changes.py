"""Follows each pair's route through silence and balancing, and notes where it really changes."""

from collections.abc import Iterator

import numpy as np

from server.engine.arrays import Bools, Ints
from server.engine.events.refined.alignment import differ, has_balanced, next_anchor, tally
from server.engine.events.refined.balancing import Balancing
from server.engine.events.refined.lean import ZERO, collect, put
from server.engine.events.refined.tracks import Runs
from server.engine.paths.history import SILENT
from server.kernels import lean_kernel

FAINT, DOUBTFUL, FIRM = 1, 2, 3
"""How far a change can be trusted.

FAINT: hops at the end fell silent or began to answer, or a pair in its first rounds took what
    may be one more lane of a balancer. It may join an event, but makes none.
DOUBTFUL: a route that had not settled moved, or one traceroute alone missed the target.
FIRM: a settled route moved, or the target was missed twice running.
"""

_LIKE_A_LANE, _ELSEWHERE = 1, 2
_LONG_TAIL = 2
_SETTLED_ROUNDS = 4
_NEIGHBOURS, _MISSES = 4, 3


def find_changes(
    runs: Runs, balancing: Balancing
) -> Iterator[tuple[int, int, list[int], list[int]]]:
    """The row that shows each change, its strength, and the route before and after it."""
    longest = int(np.diff(runs.starts).max(initial=0))
    lanes = np.stack((balancing.balanced, np.zeros_like(balancing.balanced)))
    by_row = (balancing.switched, _outages(runs), _crowded_misses(runs))
    room = np.empty((3, 3 * longest), np.int64)
    found = collect(_walk, 8 * len(runs.time), runs, lanes, *by_row, room).tolist()
    place = 0
    while place < len(found):
        row, strength, before, after = found[place : place + 4]
        middle = place + 4 + before
        yield row, strength, found[place + 4 : middle], found[middle : middle + after]
        place = middle + after


def _outages(runs: Runs) -> Bools:
    """Rows that missed the target, as did the pair's row before or after."""
    twice = ~runs.reached[1:] & ~runs.reached[:-1] & ~runs.first[1:]
    return np.asarray(np.r_[twice, False] | np.r_[False, twice])


def _crowded_misses(runs: Runs) -> Bools:
    """Rows near which, in time, several pairs began to miss the target."""
    order = runs.by_time
    began = ~runs.reached & np.roll(runs.reached, 1) & ~runs.first
    near = np.convolve(began[order], np.ones(2 * _NEIGHBOURS + 1))[_NEIGHBOURS:-_NEIGHBOURS]
    crowded = np.empty(len(order), np.bool_)
    crowded[order] = near >= _MISSES
    return crowded


@lean_kernel
def _walk(
    found: Ints,
    runs: Runs,
    lanes: Bools,
    switched: Bools,
    outage: Bools,
    crowded: Bools,
    room: Ints,
) -> int:
    """`lanes` has a row of balanced addresses and a row of none; `room` has three for routes."""
    _, first, _, _, _, reached, path, _, starts, hops = runs
    known, answering, began, since, count = hops[:0], False, 0, 0, ZERO
    before, after, spare, longest = room[0], room[1], room[2], room.shape[1] // 3
    for row in range(len(path)):
        new = hops[starts[path[row]] : starts[path[row] + 1]]
        if first[row]:
            known, answering, began, since = new, reached[row], row, row
            continue
        if path[row] == path[row - 1] and answering == reached[row]:
            continue
        balanced = lanes[1 if switched[row] else 0]
        rerouted, old_length, new_length, i, j = _merge(known, new, balanced, before, after)
        lost, gained = tally(known[i:], new, balanced)[0], tally(new[j:], known, balanced)[0]
        long_tail = max(lost, gained) >= _LONG_TAIL
        strength = FAINT if long_tail else 0
        if rerouted == _LIKE_A_LANE and row - began < _SETTLED_ROUNDS:
            strength = FAINT
        elif rerouted:
            strength, since = FIRM if row - since >= _SETTLED_ROUNDS else DOUBTFUL, row
        if reached[row] and not answering:
            strength, answering = max(strength, FIRM if outage[row - 1] else DOUBTFUL), True
        elif answering and not reached[row] and (outage[row] or crowded[row] or long_tail):
            strength, answering = max(strength, FIRM if outage[row] else DOUBTFUL), False

        old_length = _overlay(before, old_length, known[i:], known[i:])
        if strength:
            new_length = _overlay(after, new_length, new[j:], new[j:])
            for value in (row, strength, old_length, new_length):
                count = put(found, count, value)
            for place in range(old_length + new_length):
                hop = before[place] if place < old_length else after[place - old_length]
                count = put(found, count, hop)
        else:
            new_length = _overlay(after, new_length, known[i:], new[j:])
        known, after, spare = after[: min(new_length, 2 * longest)], spare, after
    return count


@lean_kernel
def _merge(
    old: Ints, new: Ints, balanced: Bools, before: Ints, after: Ints
) -> tuple[int, int, int, int, int]:
    """Write both routes so that they differ only where the path changed.

    Gives how it did, if at all, the lengths written, and where each path's open end begins.
    """
    rerouted = i = j = old_length = new_length = ZERO
    while i < len(old) and j < len(new):
        if old[i] == new[j] != SILENT:
            before[old_length] = after[new_length] = old[i]
            i, j, old_length, new_length = i + 1, j + 1, old_length + 1, new_length + 1
            continue
        i_end, j_end = next_anchor(old, new, i, j)
        was, now, closed = old[i:i_end], new[j:j_end], i_end < len(old)
        if differ(was, now, old, new, balanced, closed):
            lane = has_balanced(was, balanced) or has_balanced(now, balanced)
            lane &= closed and len(was) == len(now)
            rerouted = max(rerouted, _LIKE_A_LANE if lane else _ELSEWHERE)
            old_length = _overlay(before, old_length, was, was)
            new_length = _overlay(after, new_length, now, now)
        elif closed:
            if len(was) != len(now):
                was = now = was if tally(was, new, balanced)[0] else now
            old_length = _overlay(before, old_length, was, now)
            new_length = _overlay(after, new_length, was, now)
        else:
            break
        i, j = i_end, j_end
    return rerouted, old_length, new_length, i, j


@lean_kernel
def _overlay(route: Ints, length: int, was: Ints, now: Ints) -> int:
    """Append `now`, with what `was` had wherever it is silent. Gives the new length."""
    for place in range(max(len(was), len(now))):
        known = place < len(now) and (now[place] != SILENT or place >= len(was))
        route[length + place] = now[place] if known else was[place]
    return length + max(len(was), len(now))
