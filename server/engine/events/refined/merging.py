"""Makes one group of each incident: joins its fragments, and takes in the weak changes."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from server.addresses import packed
from server.engine.events.refined.changes import Change
from server.engine.events.refined.context import LEFT, Context, Mark
from server.engine.events.refined.departures import Test
from server.engine.events.refined.grouping import DESERTED, Group, best_margin, fits, typical_of
from server.engine.events.refined.runs import key_of


@dataclass
class _Places:
    """What a group's changes have in common."""

    common: set[Mark]
    """Borne by half of them."""
    telling: set[Mark]
    """Places at which most who use them changed."""
    subnets: set[bytes]
    """The /30 or /126 of each hop that was left. The two ends of a link lie in one."""
    routers: set[int]
    """The near ends of the links that were deserted, which all led to the router that failed."""


def merge_groups(groups: list[Group], changes: Sequence[Change], context: Context) -> list[Group]:
    """`changes` are all that there are, in time order."""
    taken = {change for group in groups for change in group.changes.values()}
    free = [it for it in changes if it not in taken]
    ends = [it.end for it in free]
    kept: list[tuple[Group, _Places, float, float]] = []
    for group in sorted(groups, key=lambda it: (-len(it), it.time, it.marks)):
        slack = max(it.slack for it in group.changes.values())
        start, end = group.interval
        reach = 3 * max(it.lead.period for it in group.changes.values())
        longest = max(it.end - it.start for it in group.changes.values())
        around = free[bisect_left(ends, start - slack) : bisect_right(ends, end + slack + longest)]
        around = [it for it in around if it not in taken and _overlaps(it, start, end)]
        places, typical = _places(group, around, context), typical_of(group.changes.values())
        joining = [it for it in around if places.telling & it.crossed and fits(it, typical)]
        group.absorb(sorted(joining, key=lambda it: it.distance(group.time)))
        taken.update(joining)
        for other, theirs, since, until in kept:
            is_near = start - slack <= until and since <= end + slack
            is_stray = 2 * len(group) <= len(other) or group.changes.keys() <= other.changes.keys()
            is_near |= is_stray and abs(group.time - other.time) <= reach
            if is_near and _is_part(group, places, other, theirs):
                other.absorb(group.changes.values())
                other.margin = max(other.margin, group.margin)
                other.marks += group.marks
                theirs.telling |= places.telling
                theirs.subnets |= places.subnets
                theirs.routers |= places.routers
                break
        else:
            kept.append((group, places, start, end))
    for group, *_ in kept:
        group.margin = best_margin(group, context)
    return sorted((it[0] for it in kept), key=lambda it: (it.time, it.marks))


def _overlaps(change: Change, start: float, end: float) -> bool:
    return change.start - change.slack < end and start < change.end + change.slack


def _places(group: Group, around: list[Change], context: Context) -> _Places:
    counts = group.counts()
    telling = {
        it
        for it in group.marks
        if context.bystanders(it, group.time, group.changes) <= 2 * len(group)
    }
    for mark, count in counts.items():
        if count >= min(len(group) / 4, 3):
            movers = {*group.changes, *(it.pair.id for it in around if mark in it.crossed)}
            if context.bystanders(mark, group.time, movers) <= count * (1 - DESERTED) / DESERTED:
                telling.add(mark)
    common = {mark for mark, count in counts.items() if 2 * count >= len(group)}
    names = {key: name for it in group.changes.values() for key, name in it.names.items()}
    targets = {key_of(it.pair.target) for it in group.changes.values()}
    hops = {it.far for it in common if it.side == LEFT and not it.near and not it.probe} - targets
    left = (names.get(it, "") for it in hops)
    subnets = {raw[:-1] + bytes([raw[-1] & 0xFC]) for raw in map(packed, left) if raw}
    links = (it for it in common & telling if it.near and it.side == LEFT and not it.probe)
    return _Places(common, telling, subnets, {it.near for it in links})


def _is_other_family(small: Group, large: Group) -> bool:
    """Whether the same probes saw the same on their way to the same names, over IPv4 and IPv6.

    The two share no address, so no place can join them.
    """
    ours, theirs = (
        {
            (it.pair.probe, it.pair.target, it.lead.test, it.lead.sign)
            for it in group.changes.values()
        }
        for group in (small, large)
    )
    return 2 * len(ours & theirs) > len(small)


def _is_part(small: Group, ours: _Places, large: Group, theirs: _Places) -> bool:
    twice = [
        (it, large.changes[pair]) for pair, it in small.changes.items() if pair in large.changes
    ]
    if 2 * len(twice) > len(small):
        # A second route change of all the same pairs is a second incident.
        is_minor = 2 * len(small) <= len(large) or not any(
            a.of(Test.ROUTE) and b.of(Test.ROUTE) for a, b in twice
        )
        return is_minor and 2 * sum(a.can_follow(b) for a, b in twice) > len(small)
    if ours.common & theirs.telling or ours.telling & theirs.common:
        return True
    if _is_other_family(small, large):
        return True
    # All pairs share their target, so that alone joins nothing.
    pointed = {
        mark
        for it in small.changes.values()
        for mark in it.marks
        if mark.side == LEFT and mark.far != key_of(it.pair.target)
    }
    return bool(
        ours.subnets & theirs.subnets
        or ours.routers & theirs.routers
        or pointed & ours.common & theirs.common
    )
