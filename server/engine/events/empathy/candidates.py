"""Phases 2 and 3: the moments at which an address is in most changed sets, and their sieve."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.events.empathy.transitions import ChangedSets
from server.engine.indices import owners
from server.engine.paths.history import History


@dataclass(eq=False)
class Candidate:
    """The candidate events of one interval and one scope."""

    start: float
    end: float
    scope: frozenset[int]
    rows: list[int]
    """For each pair of the scope, the row that ends its transition at `start`."""
    addresses: list[int] = field(default_factory=list)


def find_candidates(changed: ChangedSets, history: History, min_impact: int) -> list[Candidate]:
    """Figure 5.4. One below `min_impact` can neither be reported nor contain one that is."""
    pair = owners(history.pair_starts)
    order = np.argsort(changed.addresses, kind="stable")
    addresses, firsts = np.unique(changed.addresses[order], return_index=True)
    groups: dict[tuple[float, float, frozenset[int]], Candidate] = {}
    for address, rows in zip(addresses, np.split(changed.rows[order], firsts)[1:], strict=True):
        if len(rows) < min_impact:
            continue
        for start, end, active in _peaks(rows, pair[rows], history.time, min_impact):
            key = (start, end, frozenset(active))
            if key not in groups:
                groups[key] = Candidate(*key, rows=list(active.values()))
            groups[key].addresses.append(int(address))
    return list(groups.values())


def _peaks(
    rows: Ints, pair: Ints, time: Floats, min_impact: int
) -> Iterator[tuple[float, float, dict[int, int]]]:
    """Sweep one address's transitions, giving each local maximum with its pairs and their rows."""
    opens, closes = time[rows - 1], time[rows]
    # Where one transition of a pair follows on another, the set of pairs stays as it was.
    follows = (pair[1:] == pair[:-1]) & (opens[1:] == closes[:-1])
    joins, leaves = np.sort(opens[np.r_[True, ~follows]]), np.sort(closes[np.r_[~follows, True]])
    instants = np.union1d(joins, leaves)
    sizes = np.searchsorted(joins, instants, "right") - np.searchsorted(leaves, instants, "right")
    peak = (np.r_[0, sizes[:-2]] <= sizes[:-1]) & (sizes[:-1] > sizes[1:])
    peaks = np.flatnonzero(peak & (sizes[:-1] >= min_impact))
    if not len(peaks):
        return
    starts = instants[peaks]
    first, last = np.searchsorted(starts, opens), np.searchsorted(starts, closes)
    active: list[dict[int, int]] = [{} for _ in starts]
    spanning = np.column_stack((pair, rows, first, last))[first < last]
    for number, row, low, high in spanning.tolist():
        for members in active[low:high]:
            members[number] = row
    yield from zip(starts.tolist(), instants[peaks + 1].tolist(), active, strict=True)


def keep_maximal(
    candidates: list[Candidate], changed: ChangedSets, history: History
) -> list[Candidate]:
    """Figure 5.5, without comparing every two.

    A candidate that contains another contains its first pair, so it belongs to an address that
    this pair changed at the time; and one address's candidates are disjoint and can be bisected.
    """
    by_address: dict[int, list[Candidate]] = {}
    for candidate in sorted(candidates, key=lambda it: it.start):
        for address in candidate.addresses:
            by_address.setdefault(address, []).append(candidate)

    def rivals(candidate: Candidate) -> Iterator[Candidate]:
        first = last = candidate.rows[0]
        while history.time[last] < candidate.end:
            last += 1
        low, high = np.searchsorted(changed.rows, (first, last + 1))
        for address in set(changed.addresses[low:high].tolist()) & by_address.keys():
            others = by_address[address]
            place = bisect_right(others, candidate.start, key=lambda it: it.end)
            while place < len(others) and others[place].start < candidate.end:
                yield others[place]
                place += 1

    return [it for it in candidates if not any(it.scope < other.scope for other in rivals(it))]
