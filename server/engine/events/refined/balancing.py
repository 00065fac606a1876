"""Learns which addresses come and go only because of load balancing.

A flapping link toggles addresses as often as a balancer does, but its pairs move in concert,
while a balancer's go their own ways.
"""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, kernel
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
from server.engine.paths.history import SILENT

_VOTES = 3.0
"""How much evidence makes an address balanced."""
_RIVAL_VOTE = 1.5
_QUICK_ROUNDS = 8
"""Three toggles within this many rounds are an alternation."""
_REMEMBERED_TOGGLES = 16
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
    count, by_time = len(declared), np.argsort(runs.time, kind="stable")
    toggles = find_toggles(runs, count)
    address, partner, part = toggles[:, ADDRESS], toggles[:, PARTNER], toggles[:, PART]
    company = company_of(toggles, runs, by_time, count)
    repeated, same_swap = _repetition(toggles, runs, count)
    rivals = _rivals(runs).reshape(-1, 2)

    # What changes beside a flapping link alternates too, and is no evidence.
    unforced = np.bincount(part, company.in_concert[address])[part] == 0
    votes = np.bincount(address, np.maximum(repeated, company.mirrored) * unforced, count)
    votes = votes + np.bincount(rivals.ravel(), minlength=count) * _RIVAL_VOTE
    balanced = declared | (votes >= _VOTES) & ~company.in_concert

    alone = np.bincount(part, company.concerted)[part] == 0
    swapped = (same_swap | company.mirrored) & alone & (partner != SILENT)
    swaps = np.concatenate((np.column_stack((address[swapped], partner[swapped])), rivals))
    stand_in = _least_partners(swaps, balanced)

    across = toggles[balanced[address] & (stand_in[address] != stand_in[partner])]
    across[:, ADDRESS] = stand_in[across[:, ADDRESS]]
    crowded = company_of(across, runs, by_time, count).in_concert
    switched = np.zeros(len(runs.time), np.bool_)
    switched[across[crowded[across[:, ADDRESS]], ROW]] = True
    return Balancing(balanced, stand_in, switched)


@kernel
def _repetition(toggles: Ints, runs: Runs, count: int) -> tuple[Floats, Bools]:
    """A vote for each toggle that its pair made just before, or earlier with the same flow ids.

    Also whether the pair has made it before with the same partner.
    """
    flow, pair = runs.flow, np.cumsum(runs.first)
    latest, previous = np.full(count, -1), np.full(len(toggles), -1)
    votes, same_swap = np.zeros(len(toggles)), np.zeros(len(toggles), np.bool_)
    for number in range(len(toggles)):
        row, address = toggles[number, ROW], toggles[number, ADDRESS]
        earlier = previous[number] = latest[address]
        latest[address] = number
        for _ in range(_REMEMBERED_TOGGLES):
            if earlier < 0 or pair[toggles[earlier, ROW]] != pair[row]:
                break
            then = toggles[earlier, ROW]
            same_flows = flow[then] == flow[row] != flow[row - 1] == flow[then - 1]
            alike = toggles[earlier, GAINED] == toggles[number, GAINED]
            if alike and (same_flows or row - then < _QUICK_ROUNDS):
                # One flow stays in one lane, so its toggles hint less at a balancer.
                votes[number] = 0.5 if flow[row] == flow[row - 1] != SILENT else 1.0
                same_swap[number] = toggles[earlier, PARTNER] == toggles[number, PARTNER]
                break
            earlier = previous[earlier]
    return votes, same_swap


@kernel
def _rivals(runs: Runs) -> Ints:
    """Pairs of addresses that answered for one hop of one traceroute."""
    _, _, _, _, path, rivals, starts, hops = runs
    found = [0][:0]
    for row in range(len(path)):
        if rivals[row] != SILENT:
            mine, theirs = starts[path[row]], starts[rivals[row]]
            length = min(starts[path[row] + 1] - mine, starts[rivals[row] + 1] - theirs)
            for place in range(length):
                one, other = hops[mine + place], hops[theirs + place]
                if one != SILENT and other != SILENT and one != other:
                    found.append(one)
                    found.append(other)
    return np.array(found)


@kernel
def _least_partners(swaps: Ints, balanced: Bools) -> Ints:
    """Union-find over the swaps of balanced addresses."""
    parent, size = np.arange(len(balanced)), np.ones(len(balanced), np.int64)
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
    return parent
