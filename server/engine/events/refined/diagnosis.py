"""Says where a group's incident lies, and whether something went away or came up."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from server.engine.events.refined.changes import Change
from server.engine.events.refined.context import LEFT, TAKEN, Context, Mark
from server.engine.events.refined.departures import Test
from server.engine.events.refined.grouping import Group
from server.engine.events.refined.runs import key_of
from server.records.events import Cause, Effects, Kind, Signal

_MOST_CAUSES = 10
_CLEARLY_BETTER = 1.15
_FAR_END, _NEAR_END = 0.99, 0.9
"""A link's score for its two ends. A hop is known by the interface on which packets arrive."""
_DOWNSTREAM = 0.96
"""Of hops that score alike, each counts this much of the one before: routes part at the fault."""
_MERELY_CROSSED = 0.6
"""The worth of a place on a harmed pair's route, beside that of the place where the harm began."""


@dataclass(frozen=True)
class Diagnosis:
    kind: Kind
    causes: list[Cause]
    link: tuple[str, str] | None


def diagnose(group: Group, effects: Effects, context: Context) -> Diagnosis:
    """A place scores `movers / impact × movers / (movers + bystanders)`.

    The impact counts the pairs of the place's address family, since no other could cross it.
    """
    changes = [
        group.changes[it] for it in sorted(group.changes, key=lambda it: context.pairs[it].identity)
    ]
    counts, pointing = group.counts(), Counter(mark for it in changes for mark in it.marks)
    impacts = _impacts(changes)
    scores = {}
    for mark, count in counts.items():
        if 4 * count >= max(counts.values()):
            movers = pointing[mark] + _MERELY_CROSSED * (count - pointing[mark])
            others = context.bystanders(mark, group.time, group.changes)
            scores[mark] = movers / impacts[mark] * count / (count + others)
    kind = _kind(group, scores, effects)
    is_better = sum(d.sign for it in changes for d in it.departures) < 0
    sides = {Kind.DOWN: [LEFT], Kind.UP: [TAKEN]}.get(kind, [LEFT, TAKEN])
    if Signal.PATH not in effects.signals:
        sides = [TAKEN if is_better else LEFT]
    scores = {mark: it for mark, it in scores.items() if mark.side in sides} or scores

    names = {key: name for it in changes for key, name in it.names.items()}
    places: dict[int, list[int]] = defaultdict(list)
    links: Counter[tuple[int, int]] = Counter()
    link_names: dict[tuple[int, int], tuple[str, str]] = {}
    for change in changes:
        for side in sides:
            lead = change.of(Test.ROUTE) or change.lead
            is_after = side == TAKEN or lead.test is Test.DELAY
            keys = list(map(key_of, change.route(lead.after if is_after else lead.before)))
            links.update(pairwise(keys))
            for near, far in pairwise(keys):
                link_names[near, far] = change.names[near], change.names[far]
            for place, key in enumerate(keys):
                places[key].append(place)
    suspects = _rank(scores, {key: fmean(it) for key, it in places.items()}, names)
    into = next(
        (ends for ends, _ in links.most_common() if suspects and ends[1] == suspects[0][0]), None
    )
    if into:
        names[into[1]] = link_names[into][1]
    causes = [
        Cause(names[key], score, context.bystanders(_hop(key, scores), group.time, group.changes))
        for key, score in suspects
    ]
    return Diagnosis(kind, causes, into and link_names[into])


def _impacts(changes: list[Change]) -> Counter[Mark]:
    """For each place, how many of the changes are of an address family that was seen there."""
    impacts: Counter[Mark] = Counter()
    for family in {it.pair.family for it in changes}:
        members = [it for it in changes if it.pair.family == family]
        impacts.update({mark: len(members) for it in members for mark in it.crossed})
    return impacts


def _hop(key: int, scores: dict[Mark, float]) -> Mark:
    owners = {it.probe for it in scores if it.near == 0 and it.far == key}
    return Mark(LEFT, 0, key, min(owners, default=""))


def _rank(
    scores: dict[Mark, float], places: dict[int, float], names: dict[int, str]
) -> list[tuple[int, float]]:
    """A hop scores by its own mark or by a link's."""
    best: dict[int, float] = defaultdict(float)
    for mark, score in scores.items():
        best[mark.far] = max(best[mark.far], score * (_FAR_END if mark.near else 1))
        if mark.near:
            best[mark.near] = max(best[mark.near], score * _NEAR_END)
    known = sorted(
        (key for key in best if key in names), key=lambda it: (places.get(it, 99), names[it])
    )
    ranked = []
    for number, key in enumerate(known):
        ahead = sum(best[other] >= _DOWNSTREAM * best[key] for other in known[:number])
        ranked.append((key, round(best[key] * _DOWNSTREAM**ahead, 3)))
    ranked.sort(key=lambda it: -it[1])
    return [it for it in ranked[:_MOST_CAUSES] if 4 * it[1] > ranked[0][1]]


def _kind(group: Group, scores: dict[Mark, float], effects: Effects) -> Kind:
    """A failure is one place that all left for several; a repair is the reverse."""
    reach = [it.sign for change in group.changes.values() if (it := change.of(Test.REACH))]
    if 2 * abs(sum(reach)) >= len(group):
        return Kind.DOWN if sum(reach) > 0 else Kind.UP
    routes = [it for change in group.changes.values() if (it := change.of(Test.ROUTE))]
    if Signal.PATH not in effects.signals or not routes:
        return Kind.UNKNOWN
    moved = {key for it in routes for key in (*it.left, *it.taken)}
    left, taken = (
        max(
            (
                it
                for mark, it in scores.items()
                if mark.side == side and {mark.near, mark.far} & moved
            ),
            default=0.0,
        )
        for side in (LEFT, TAKEN)
    )
    if max(left, taken) > (_CLEARLY_BETTER + 1 / len(group)) * min(left, taken) and min(
        left, taken
    ):
        return Kind.DOWN if left > taken else Kind.UP
    # Routing mostly keeps the shorter way while it can. Policy may not, so UP needs both signs.
    longer = fmean(len(it.after.path.split()) - len(it.before.path.split()) for it in routes)
    slower = effects.rtt_change or 0.0
    signs = [value > 0 for value, noise in ((longer, 0.5), (slower, 3.0)) if abs(value) > noise]
    if signs and all(signs):
        return Kind.DOWN
    return Kind.UP if signs == [False, False] else Kind.UNKNOWN
