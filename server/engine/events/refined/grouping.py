"""Groups changes by the mark that explains most of them at one moment, best explanation first."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from server.engine.events.refined.changes import DOUBTFUL, FIRM
from server.engine.events.refined.evidence import LEFT, Bystanders, Clue, Group, link, opposite

# A place that bystanders still cross is a poor explanation. The last weight is under a half, so
# that two incidents are not taken for one because both sent their pairs down the same busy road.
_DESERTED, _DESERTED_FOR_ITS_TARGETS, _STILL_USED = 1.0, 0.75, 0.45
_COUNTERFLOW = 0.3


def form_groups(clues: list[Clue], bystanders: Bystanders, convergence: float) -> list[Group]:
    """Every clue that is not mere noise ends in exactly one group.

    A lazy greedy cover: a queue holds, for each mark, the runs of its clues that overlap in time,
    under a bound on their weight that is tightened only when they come to the front.
    """
    by_mark: dict[str, list[Clue]] = defaultdict(list)
    for clue in sorted(clues, key=lambda it: (it.start, it.pair, it.end)):
        for mark in clue.marks:
            by_mark[mark].append(clue)
    queue: list[tuple[float, str, float, int, list[Clue]]] = []
    serial = count()

    def offer(mark: str, bearers: list[Clue]) -> None:
        for run in _runs(bearers, convergence):
            if len(run) > 1:
                heapq.heappush(queue, (-len(run), mark, run[0].start, next(serial), run))

    for mark, bearers in by_mark.items():
        offer(mark, bearers)
    groups: list[Group] = []
    taken: set[Clue] = set()
    while queue:
        bound, mark, _, _, run = heapq.heappop(queue)
        free = [clue for clue in run if clue not in taken]
        if len(free) < len(run):
            offer(mark, free)
            continue
        group = _gather(mark, run, convergence)
        weight = len(group) * _quality(group, bystanders)
        if weight < -bound:
            heapq.heappush(queue, (-weight, mark, run[0].start, next(serial), run))
            continue
        if len(group) > 1 and _credible(group, bystanders, by_mark.get(opposite(mark), [])):
            groups.append(group)
            taken.update(group.clues.values())
        offer(mark, [clue for clue in run if group.clues.get(clue.pair) is not clue])
    return groups + [
        Group(min(clue.marks), clue.start, clue.end, {clue.pair: clue})
        for clue in clues
        if clue not in taken
    ]


def _runs(clues: list[Clue], convergence: float) -> Iterator[list[Clue]]:
    """Cut clues, sorted by start, wherever none is under way."""
    first, reach = 0, float("inf")
    for place, clue in enumerate(clues):
        if clue.start > reach + convergence:
            yield clues[first:place]
            first = place
        reach = clue.end if place == first or clue.end > reach else reach
    yield clues[first:]


def _gather(mark: str, run: list[Clue], convergence: float) -> Group:
    """The clues under way at the run's busiest moment, and those that only just missed it."""
    start, end = busiest(run)
    nearest: dict[tuple[str, str], tuple[float, Clue]] = {}
    for clue in run:
        gap = max(clue.start - end, start - clue.end)
        if gap <= convergence and (clue.pair not in nearest or gap < nearest[clue.pair][0]):
            nearest[clue.pair] = gap, clue
    return Group(mark, start, end, {pair: clue for pair, (_, clue) in nearest.items()})


def busiest(clues: list[Clue]) -> tuple[float, float]:
    """The first interval in which most clues are under way."""
    ends = sorted([clue.end for clue in clues])
    most, ended, best = 0, 0, (ends[0], ends[0])
    for begun, start in enumerate(sorted([clue.start for clue in clues]), 1):
        while ended < len(ends) and ends[ended] <= start:
            ended += 1
        if begun - ended > most:
            most, best = begun - ended, (start, ends[ended])
    return best


def _quality(group: Group, bystanders: Bystanders) -> float:
    if not bystanders.deserted(group.mark, len(group), group.time, group.targets):
        return _STILL_USED
    everywhere = bystanders.deserted(group.mark, len(group), group.time)
    return _DESERTED if everywhere else _DESERTED_FOR_ITS_TARGETS


def _credible(group: Group, bystanders: Bystanders, opposed: list[Clue]) -> bool:
    """Not if pairs go the other way at the same moment, nor if only silence speaks for it."""
    time = group.time
    if sum(clue.start <= time < clue.end for clue in opposed) >= _COUNTERFLOW * len(group):
        return False
    return is_sound(group, bystanders)


def is_sound(group: Group, bystanders: Bystanders) -> bool:
    strengths = [clue.change.strength for clue in group.clues.values()]
    firm, doubtful = strengths.count(FIRM), strengths.count(DOUBTFUL)
    if 3 * firm >= len(group) and firm > 3 * doubtful:
        return True
    if 2 * sum(_is_lane_swap(it, group, bystanders) for it in group.clues.values()) > len(group):
        return False
    if len(group) == 1:
        change = next(iter(group.clues.values())).change
        rerouted = change.transition.before.reached == change.transition.after.reached
        return doubtful == 1 and rerouted and change.habit > 0
    deserted = bystanders.deserted(group.mark, len(group), group.time, group.targets)
    return deserted and 2 * (firm + doubtful) >= len(group)


def _is_lane_swap(clue: Clue, group: Group, bystanders: Bystanders) -> bool:
    """Both ways between two hops were in use at once: a balancer met too briefly to be learnt."""
    old, new = clue.change.old, clue.change.new
    if min(len(old), len(new)) < 3 or (old[0], old[-1]) != (new[0], new[-1]):
        return False
    forks = (LEFT + link(*route[:2]) for route in (old, new))
    others = sum(bystanders.at(mark, group.time, [clue.pair[1]]) for mark in forks)
    return abs(len(old) - len(new)) <= 1 and 5 * others >= len(group)
