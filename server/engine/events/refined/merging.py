"""Makes one group of each incident: joins its fragments, and takes in the weak changes."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from server.addresses import packed
from server.engine.events.refined.changes import Change
from server.engine.events.refined.context import LEFT, Context, Mark
from server.engine.events.refined.grouping import DESERTED, Group


@dataclass
class _Places:
    """What a group's changes have in common."""

    common: set[Mark]
    """Borne by half of them."""
    telling: set[Mark]
    """Places at which most who use them changed."""
    subnets: set[bytes]
    """The /30 or /126 of each hop that was left. The two ends of a link lie in one."""


def merge_groups(groups: list[Group], changes: Sequence[Change], context: Context) -> list[Group]:
    """`changes` are all that there are, in time order."""
    taken = {change for group in groups for change in group.changes.values()}
    free = [it for it in changes if it not in taken]
    ends = [it.end for it in free]
    kept: list[tuple[Group, _Places, float, float]] = []
    for group in sorted(groups, key=lambda it: (-len(it), it.time, it.marks)):
        slack = max(it.slack for it in group.changes.values())
        start, end = group.interval
        longest = max(it.end - it.start for it in group.changes.values())
        around = free[bisect_left(ends, start - slack) : bisect_right(ends, end + slack + longest)]
        around = [it for it in around if it not in taken and _overlaps(it, start, end)]
        places = _places(group, around, context)
        joining = [
            it for it in around if it.pair.id not in group.changes and places.telling & it.crossed
        ]
        group.absorb(sorted(joining, key=lambda it: it.distance(group.time)))
        taken.update(group.changes.values())
        for other, theirs, since, until in kept:
            is_near = start - slack <= until and since <= end + slack
            if is_near and _is_part(group, places, other, theirs):
                other.absorb(group.changes.values())
                other.margin = max(other.margin, group.margin)
                other.marks += group.marks
                theirs.telling |= places.telling
                theirs.subnets |= places.subnets
                break
        else:
            kept.append((group, places, start, end))
    return sorted((it[0] for it in kept), key=lambda it: (it.time, it.marks))


def _overlaps(change: Change, start: float, end: float) -> bool:
    return change.start - change.slack < end and start < change.end + change.slack


def _places(group: Group, around: list[Change], context: Context) -> _Places:
    counts, telling = group.counts(), set(group.marks)
    for mark, count in counts.items():
        if count >= min(len(group) / 4, 3):
            movers = {*group.changes, *(it.pair.id for it in around if mark in it.crossed)}
            if context.bystanders(mark, group.time, movers) <= count * (1 - DESERTED) / DESERTED:
                telling.add(mark)
    common = {mark for mark, count in counts.items() if 2 * count >= len(group)}
    names = {key: name for it in group.changes.values() for key, name in it.names.items()}
    left = (names.get(it.far, "") for it in common if it.side == LEFT and not it.probe)
    subnets = {raw[:-1] + bytes([raw[-1] & 0xFC]) for raw in map(packed, left) if raw}
    return _Places(common, telling, subnets)


def _is_part(small: Group, ours: _Places, large: Group, theirs: _Places) -> bool:
    if 2 * len(small.changes.keys() & large.changes.keys()) > len(small):
        return False  # the same pairs changed twice
    if ours.common & theirs.telling or ours.telling & theirs.common:
        return True
    pointed = {mark for it in small.changes.values() for mark in it.marks if mark.side == LEFT}
    return bool(ours.subnets & theirs.subnets or pointed & ours.common & theirs.common)
