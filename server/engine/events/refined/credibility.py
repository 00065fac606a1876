"""Tells a group that an incident made from one that chance did."""

from bisect import bisect_right
from collections import Counter, defaultdict

from server.engine.events.refined.changes import DOUBTFUL, FIRM
from server.engine.events.refined.evidence import LEFT, Bystanders, Clue, Group, link, opposite

_COUNTERFLOW = 0.3
"""The share of a group that may be going the other way, as when a repair follows at once."""
_AT_ONCE = 0.7


def _tolerance(size: int) -> float:
    """How many other pairs must contradict a doubtful group. Chance makes no large ones."""
    return max(0.1 * size, 0.4 * (size - 8))


class Judge:
    def __init__(self, clues: list[Clue], bystanders: Bystanders, convergence: float) -> None:
        self.bystanders, self.convergence = bystanders, convergence
        self.by_mark: dict[str, list[Clue]] = defaultdict(list)
        """In the order of their starts."""
        for clue in sorted(clues, key=lambda it: (it.start, it.pair, it.end)):
            for mark in clue.marks:
                self.by_mark[mark].append(clue)
        self._ends: dict[str, list[float]] = {}

    def is_credible(self, group: Group) -> bool:
        """Firm changes speak for themselves. Doubtful ones must be contradicted by next to none."""
        changes = [clue.change for clue in group.clues.values()]
        strengths = [change.strength for change in changes]
        firm, doubtful, size = strengths.count(FIRM), strengths.count(DOUBTFUL), len(group)
        opposed = self._around(opposite(group.mark), group.time)
        if len(opposed) >= _COUNTERFLOW * size:
            return False
        if 3 * firm >= size and firm > 3 * doubtful:
            return True
        if size == 1:
            moved = changes[0].transition
            rerouted = moved.before.reached == moved.after.reached
            return doubtful == 1 and rerouted and changes[0].habit > 0
        return (
            2 * (firm + doubtful) >= size
            and self.bystanders.deserted(group.mark, size, group.time, group.targets)
            and sum(clue.pair not in group.clues for clue in opposed) < _tolerance(size)
            and not self._is_like_balancing(group)
        )

    def _under_way(self, mark: str, time: float) -> int:
        bearers = self.by_mark.get(mark, [])
        if mark not in self._ends:
            self._ends[mark] = sorted(clue.end for clue in bearers)
        begun = bisect_right(bearers, time, key=lambda clue: clue.start)
        return begun - bisect_right(self._ends[mark], time)

    def _is_like_balancing(self, group: Group) -> bool:
        """For a balancer that was met too briefly to be learnt.

        Its pairs swap one way between two hops for another, each at a time of its own, while
        others use either way.
        """
        clues, time = group.clues.values(), group.time
        swaps = [
            (old, new)
            for old, new in ((clue.change.old, clue.change.new) for clue in clues)
            if min(len(old), len(new)) > 1 and old[-1] == new[-1] and abs(len(old) - len(new)) < 2
        ]
        if 2 * len(swaps) <= len(group):
            return False
        # Rounds shorter than convergence cannot show an incident at one moment.
        slow = all(clue.end - clue.start > self.convergence for clue in clues)
        if slow and sum(it.start <= time < it.end for it in clues) < _AT_ONCE * len(group):
            return True
        ways = Counter(link(*route[:2]) for routes in swaps for route in routes)
        forks = [way for way, count in ways.items() if count > 1 and 4 * count >= len(swaps)]
        others = sum(self.bystanders.at(LEFT + fork, time, group.targets) for fork in forks)
        # Pairs that swapped other lanes at these forks are no bystanders, but show as much.
        others += len(
            {
                clue.pair
                for mark in (sign + fork for fork in forks for sign in "-+")
                for clue in self._around(mark, time)
                if clue.pair not in group.clues
            }
        )
        return others >= _tolerance(len(group))

    def _around(self, mark: str, time: float) -> list[Clue]:
        """The clues under way. Few last much longer than the rest, so the search stops early."""
        bearers, wanted = self.by_mark.get(mark, []), self._under_way(mark, time)
        place, found = bisect_right(bearers, time, key=lambda clue: clue.start), list[Clue]()
        while len(found) < wanted:
            place -= 1
            if bearers[place].end > time:
                found.append(bearers[place])
        return found
