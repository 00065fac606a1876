"""Drops the ghost events of wrong clocks.

A probe whose clock is wrong sees an incident towards all its targets, at a time of its own.
"""

from collections import defaultdict
from itertools import pairwise

from server.engine.events.refined.evidence import LEFT, Bystanders, Clue, Group, link
from server.engine.events.refined.timing import Timing

_FEW_PROBES = 2
_CLOCK_RESET = 978_307_200.0
"""The start of 2001. A clock that was never set counts from 1970 or from 2000."""


def drop_ghosts(groups: list[Group], bystanders: Bystanders, timing: Timing) -> list[Group]:
    witnesses = {group: {probe for probe, _ in group.clues} for group in groups}
    crowds: dict[tuple[str, int], list[Group]] = defaultdict(list)
    for group, probes in witnesses.items():
        if len(probes) > _FEW_PROBES:
            for mark in group.common_marks():
                crowds[mark, timing.block_of(group.time)].append(group)

    def is_echo(group: Group) -> bool:
        """Many others did the same at another time, and these probes were not among them."""
        block = timing.block_of(group.time)
        return any(
            abs(crowd.time - group.time) <= timing.block
            and witnesses[crowd].isdisjoint(witnesses[group])
            for mark in group.common_marks()
            for near in (block - 1, block, block + 1)
            for crowd in crowds.get((mark, near), ())
        )

    def is_ghost(group: Group) -> bool:
        probes = len(witnesses[group])
        if probes > _FEW_PROBES or probes == len(group):
            return False
        denied = sum(_is_denied(clue, group.time, bystanders) for clue in group.clues.values())
        unset = probes == 1 and group.time < _CLOCK_RESET
        return unset or 2 * denied > len(group) or is_echo(group)

    return [group for group in groups if not is_ghost(group)]


def _is_denied(clue: Clue, time: float, bystanders: Bystanders) -> bool:
    """Others went on to the same target over the very link at which this pair turned off."""
    return any(
        bystanders.at(LEFT + link(*ends), time, [clue.pair[1]])
        for ends in pairwise(clue.change.old[:2])
    )
