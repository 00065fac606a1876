"""Turns a group of changes into an event: its interval, its kind and its suspects."""

from collections import Counter, defaultdict
from itertools import pairwise
from statistics import fmean

from msgspec.structs import replace

from server.engine.events.effects import comparable_rtts, measure_effects
from server.engine.events.refined.evidence import LEFT, TAKEN, Bystanders, Group, bare, link
from server.records.events import Cause, Finding, Kind, Transition

_MOST_CAUSES, _LONGEST_SIGNATURE = 10, 24
_CLEARLY_BETTER = 1.15
# A hop is known by the interface on which packets arrive, which is a link's far end.
_FAR_END, _NEAR_END = 0.99, 0.9


def diagnose(group: Group, bystanders: Bystanders) -> Finding:
    transitions = [
        replace(clue.change.transition, after=group.sequels.get(pair, clue).change.transition.after)
        for pair, clue in sorted(group.clues.items())
    ]
    scores = _score_marks(group, bystanders)
    kind = _kind(group, scores, transitions)
    side = {Kind.DOWN: LEFT, Kind.UP: TAKEN}.get(kind, LEFT + TAKEN)
    routes = [
        (sign, clue.change.old if sign == LEFT else clue.change.new)
        for _, clue in sorted(group.clues.items())
        for sign in side
    ]
    suspects = _rank_suspects(routes, scores)[:_MOST_CAUSES]
    causes = [
        Cause(hop, round(score, 3), bystanders.at(LEFT + hop, group.time))
        for hop, score in suspects
    ]
    marks = {group.mark, *group.common_marks()}
    signature = sorted(marks, key=lambda mark: (-scores.get(mark, 0.0), mark))
    return Finding(
        *interval_of(group),
        kind,
        transitions,
        causes,
        measure_effects(transitions, kind),
        _link_into(suspects[0][0], routes) if suspects else None,
        signature[:_LONGEST_SIGNATURE],
    )


def interval_of(group: Group) -> tuple[float, float]:
    """What all its transitions share; after slow convergence, from first to last sign of it."""
    first_end = min(clue.end for clue in group.clues.values())
    starts = [clue.start for clue in group.clues.values()]
    start = max((time for time in starts if time < first_end), default=first_end)
    return start, max(first_end, *starts)


def _score_marks(group: Group, bystanders: Bystanders) -> dict[str, float]:
    """The share of the event's pairs that bear a mark, times the share of its users that moved."""
    floor = max(group.counts.values()) / 4
    return {
        mark: count / len(group) * count / (count + bystanders.at(mark, group.time))
        for mark, count in group.counts.items()
        if count >= floor
    }


def _kind(group: Group, scores: dict[str, float], transitions: list[Transition]) -> Kind:
    """A failure is one place that all left for several; a repair is the reverse."""
    regained = sum(it.after.reached - it.before.reached for it in transitions)
    if 2 * abs(regained) >= len(transitions):
        return Kind.UP if regained > 0 else Kind.DOWN
    left, taken = (
        max((score for mark, score in scores.items() if mark[0] == sign), default=0.0)
        for sign in (LEFT, TAKEN)
    )
    # A lost reply hides a hop that was taken up, but not one that was left and is remembered.
    if max(left, taken) > (_CLEARLY_BETTER + 1 / len(group)) * min(left, taken):
        return Kind.DOWN if left > taken else Kind.UP

    habit = fmean(clue.change.habit for clue in group.clues.values())
    if abs(habit) > 0.5:
        return Kind.UP if habit > 0 else Kind.DOWN
    return _kind_by_cost(transitions)


def _kind_by_cost(transitions: list[Transition]) -> Kind:
    """Routing mostly keeps the shorter way while it can. Policy may not: UP needs both signs."""
    longer = fmean(len(it.after.path.split()) - len(it.before.path.split()) for it in transitions)
    rtts = comparable_rtts(transitions)
    slower = fmean(new - old for old, new in rtts) if rtts else 0.0
    signs = [value > 0 for value, noise in ((longer, 0.5), (slower, 3.0)) if abs(value) > noise]
    if signs and all(signs):
        return Kind.DOWN
    return Kind.UP if signs == [False, False] else Kind.UNKNOWN


def _rank_suspects(
    routes: list[tuple[str, list[str]]], scores: dict[str, float]
) -> list[tuple[str, float]]:
    """A hop scores by its own mark or by a link's. Of equals, the first on the way is first."""
    best: dict[str, float] = defaultdict(float)
    places: dict[str, list[int]] = defaultdict(list)
    for sign, route in routes:
        for place, hop in enumerate(route):
            best[bare(hop)] = max(best[bare(hop)], scores.get(sign + hop, 0.0))
            places[bare(hop)].append(place)
        for near, far in pairwise(route):
            score = scores.get(sign + link(near, far), 0.0)
            best[bare(near)] = max(best[bare(near)], _NEAR_END * score)
            best[bare(far)] = max(best[bare(far)], _FAR_END * score)
    floor = max(best.values(), default=0.0) / 4
    suspects = [(hop, score) for hop, score in best.items() if score > floor]
    return sorted(suspects, key=lambda it: (-round(it[1], 1), fmean(places[it[0]]), it[0]))


def _link_into(suspect: str, routes: list[tuple[str, list[str]]]) -> tuple[str, str] | None:
    links = Counter((bare(near), bare(far)) for _, route in routes for near, far in pairwise(route))
    return next((ends for ends, _ in links.most_common() if ends[1] == suspect), None)
