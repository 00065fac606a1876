"""Learns which addresses come and go only because of load balancing.

A flapping link toggles addresses as often as a balancer does, but its pairs move in concert,
while a balancer's go their own ways.
"""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.events.refined.toggles import (
    ADDRESS,
    GAINED,
    PART,
    PARTNER,
    ROW,
    company_of,
    find_toggles,
)
from server.engine.events.refined.tracks import Runs
from server.engine.indices import gather, owners
from server.engine.paths.history import SILENT
from server.kernels import lean_kernel

_VOTES = 3.0
"""How much evidence makes an address balanced."""
_RIVAL_VOTE = 1.5
_QUICK_ROUNDS = 8
"""Three toggles within this many rounds are an alternation."""
_REMEMBERED_TOGGLES = 16
_BY_FLOW = 0.4
"""No link flaps in step with the flow ids in this share of its toggles."""
_MOST_LANES = 8
"""Without a limit, meshes of balancers would fold a whole backbone into one address."""


@dataclass(frozen=True)
class Balancing:
    balanced: Bools
    stand_in: Ints
    """For each address, the least of those with which it alternates; else itself."""
    switched: Bools
    """By row: with a crowd, the pair left or took up all the lanes of a balancer."""

    @classmethod
    def as_declared(cls, runs: Runs, declared: Bools) -> "Balancing":
        return cls(declared, np.arange(len(declared)), np.zeros_like(runs.first))


def learn_balancing(runs: Runs, declared: Bools) -> Balancing:
    count = len(declared)
    toggles = find_toggles(runs, count)
    address, partner, part = toggles[:, ADDRESS], toggles[:, PARTNER], toggles[:, PART]
    company = company_of(toggles, runs, count)
    repeated, same_swap, by_flow = repetition = np.zeros((3, len(toggles)))
    _repetition(toggles, runs, np.full(count, -1), np.empty(len(toggles), np.int64), repetition)
    rivals, times = _rivals(runs)

    # What changes beside a flapping link alternates too, and is no evidence.
    flapping = company.in_concert & (np.bincount(address, by_flow - _BY_FLOW, count) <= 0)
    unforced = np.bincount(part, flapping[address])[part] == 0
    votes = np.bincount(address, np.maximum(repeated, company.mirrored) * unforced, count)
    votes = votes + np.bincount(rivals.ravel(), np.repeat(times, 2), count) * _RIVAL_VOTE
    balanced = declared | (votes >= _VOTES) & ~flapping

    alone = np.bincount(part, company.concerted)[part] == 0
    swapped = ((same_swap > 0) | company.mirrored) & (alone | (by_flow > 0)) & (partner != SILENT)
    swaps = np.concatenate((np.column_stack((address[swapped], partner[swapped])), rivals))
    stand_in = np.arange(count)
    _join_lanes(swaps, balanced, stand_in, np.ones(count, np.int64))

    unlike = (partner == SILENT) | (stand_in[address] != stand_in[partner])
    across = toggles[balanced[address] & unlike]
    across[:, ADDRESS] = stand_in[across[:, ADDRESS]]
    crowded = company_of(across, runs, count).in_concert
    switched = np.zeros(len(runs.time), np.bool_)
    switched[across[crowded[across[:, ADDRESS]], ROW]] = True
    return Balancing(balanced, stand_in, switched)


@lean_kernel
def _repetition(toggles: Ints, runs: Runs, latest: Ints, previous: Ints, found: Floats) -> None:
    """A vote for each toggle that its pair made just before, or earlier with the same flow ids.

    The other rows of `found` say whether it had the same partner then, and the same flow ids.
    """
    flow, pair = runs.flow, runs.pair
    for number in range(len(toggles)):
        row, address = toggles[number, ROW], toggles[number, ADDRESS]
        earlier = previous[number] = latest[address]
        latest[address] = number
        for _ in range(_REMEMBERED_TOGGLES):
            if earlier < 0 or pair[toggles[earlier, ROW]] != pair[row] or found[2, number]:
                break
            then = toggles[earlier, ROW]
            same_flows = flow[then] == flow[row] != flow[row - 1] == flow[then - 1]
            alike = toggles[earlier, GAINED] == toggles[number, GAINED]
            if alike and (same_flows or row - then < _QUICK_ROUNDS):
                # One flow stays in one lane, so its toggles hint less at a balancer.
                found[0, number] = 0.5 if flow[row] == flow[row - 1] != SILENT else 1.0
                found[1, number] += toggles[earlier, PARTNER] == toggles[number, PARTNER]
                found[2, number] = same_flows and row - then >= _QUICK_ROUNDS
            earlier = previous[earlier]


def _rivals(runs: Runs) -> tuple[Ints, Ints]:
    """Pairs of addresses that answered for one hop of one traceroute, and how often each did."""
    lengths, rows = np.diff(runs.starts), np.flatnonzero(runs.rivals != SILENT)
    rows = rows[lengths[runs.path[rows]] == lengths[runs.rivals[rows]]]
    codes, times = np.unique(runs.path[rows] * len(lengths) + runs.rivals[rows], return_counts=True)
    (starts, one), (_, other) = (
        gather(runs.starts, runs.hops, paths) for paths in np.divmod(codes, len(lengths))
    )
    both = (one != SILENT) & (other != SILENT) & (one != other)
    return np.column_stack((one[both], other[both])), times[owners(starts)[both]]


@lean_kernel
def _join_lanes(swaps: Ints, balanced: Bools, parent: Ints, size: Ints) -> None:
    """Union-find over the swaps of balanced addresses. Each set's parent is its least."""
    for number in range(len(swaps)):
        one, other = swaps[number, 0], swaps[number, 1]
        if balanced[one] and balanced[other]:
            while parent[one] != one:
                one = parent[one]
            while parent[other] != other:
                other = parent[other]
            if one != other and size[one] + size[other] <= _MOST_LANES:
                parent[max(one, other)] = min(one, other)
                size[min(one, other)] = size[one] + size[other]
    for address in range(len(parent)):
        parent[address] = parent[parent[address]]
