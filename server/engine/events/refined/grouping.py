"""Groups changes by the mark that explains most of them at one moment, best explanation first."""

import heapq
from collections.abc import Iterator
from itertools import count

from server.engine.events.refined.credibility import Judge
from server.engine.events.refined.evidence import Bystanders, Clue, Group

# A place that bystanders still cross is a poor explanation. The last weight is under a half, so
# that two incidents are not taken for one because both sent their pairs down the same busy road.
_DESERTED, _DESERTED_FOR_ITS_TARGETS, _STILL_USED = 1.0, 0.75, 0.45


def form_groups(clues: list[Clue], judge: Judge) -> list[Group]:
    """Every clue ends in exactly one group, if only in one of its own.

    A lazy greedy cover: a queue holds, for each mark, the runs of its clues that overlap in time,
    under a bound on their weight that is tightened only when they come to the front.
    """
    bystanders, convergence = judge.bystanders, judge.convergence
    queue: list[tuple[float, str, float, int, list[Clue]]] = []
    serial = count()

    def offer(mark: str, bearers: list[Clue]) -> None:
        for run in _runs(bearers, convergence):
            if len(run) > 1:
                heapq.heappush(queue, (-len(run), mark, run[0].start, next(serial), run))

    for mark, bearers in judge.by_mark.items():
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
        if len(group) > 1 and judge.is_credible(group):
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
    start, end = _busiest(run)
    nearest: dict[tuple[str, str], tuple[float, Clue]] = {}
    for clue in run:
        gap = max(clue.start - end, start - clue.end)
        if gap <= convergence and (clue.pair not in nearest or gap < nearest[clue.pair][0]):
            nearest[clue.pair] = gap, clue
    return Group(mark, start, end, {pair: clue for pair, (_, clue) in nearest.items()})


def _busiest(clues: list[Clue]) -> tuple[float, float]:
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
