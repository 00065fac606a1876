"""The terms in which changes are compared: marks, and the bystanders that speak against them.

A mark is a place that a pair left (`-`) or took up (`+`). A place is an address or a link.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain, pairwise

import numpy as np

from server.engine.events.refined.survey import Change, Survey
from server.engine.events.refined.timing import SLOTS, Timing
from server.records import SILENT_HOP

LEFT, TAKEN = "-", "+"


def opposite(mark: str) -> str:
    return (TAKEN if mark[0] == LEFT else LEFT) + mark[1:]


@lru_cache(maxsize=1 << 14)
def bare(hop: str) -> str:
    """A hop's address, without the probe to which a private one belongs."""
    return hop.partition("@")[0]


@lru_cache(maxsize=1 << 14)
def link(near: str, far: str) -> str:
    """A link with one public end is the same link for every probe."""
    if ("@" in near) != ("@" in far):
        near, far = bare(near), bare(far)
    return f"{near} {far}" if near < far else f"{far} {near}"


def marks_of(change: Change) -> frozenset[str]:
    old = {*change.old, *(link(*ends) for ends in pairwise(change.old))}
    new = {*change.new, *(link(*ends) for ends in pairwise(change.new))}
    marks = [LEFT + place for place in old - new] + [TAKEN + place for place in new - old]
    return frozenset([mark for mark in marks if SILENT_HOP not in mark])


@dataclass(eq=False, slots=True)
class Clue:
    """A change, with what grouping asks of it most."""

    change: Change
    pair: tuple[str, str]
    start: float
    end: float
    marks: frozenset[str]

    @classmethod
    def of(cls, change: Change) -> "Clue":
        moved = change.transition
        return cls(change, moved.pair, moved.before.time, moved.after.time, marks_of(change))


@dataclass(eq=False)
class Group:
    """The changes that one incident is thought to have caused, one for each pair."""

    mark: str
    """The one that brought them together."""
    start: float
    end: float
    """The interval in which most of them were under way."""
    clues: dict[tuple[str, str], Clue]
    sequels: dict[tuple[str, str], Clue] = field(default_factory=dict)
    """Where a pair was caught on a passing route, the change that took it on."""

    def __len__(self) -> int:
        return len(self.clues)

    @property
    def time(self) -> float:
        return (self.start + self.end) / 2

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(chain.from_iterable(clue.marks for clue in self.clues.values()))

    @cached_property
    def targets(self) -> set[str]:
        return {target for _, target in self.clues}

    @cached_property
    def span(self) -> list[float]:
        """From the first sign of it to the last; after slow convergence, more than the interval."""
        clues = self.clues.values()
        return [
            min(self.start, *(it.end for it in clues)),
            max(self.end, *(it.start for it in clues)),
        ]

    def common_marks(self) -> list[str]:
        return [mark for mark, count in self.counts.items() if 2 * count >= len(self)]

    def absorb(self, clues: Iterable[Clue]) -> None:
        for clue in clues:
            if clue.pair not in self.clues:
                self.counts.update(clue.marks)
                self.targets.add(clue.pair[1])
                self.span[:] = min(self.span[0], clue.end), max(self.span[1], clue.start)
                self.clues[clue.pair] = clue


class Bystanders:
    """How many pairs went on crossing a place while others changed."""

    def __init__(self, surveys: Iterable[Survey], timing: Timing) -> None:
        self._slot = timing.block / SLOTS
        self._surveys: dict[int, dict[str, Survey]] = {}
        for survey in surveys:
            self._surveys.setdefault(survey.block, {})[survey.target] = survey
        self._rows: dict[tuple[int, str], dict[str, int]] = {}

    def at(self, mark: str, time: float, targets: Collection[str] | None = None) -> int:
        """Towards the given targets, or towards any."""
        block, slot = divmod(int(time // self._slot), SLOTS)
        surveys, total = self._surveys.get(block, {}), 0
        for target in surveys if targets is None else surveys.keys() & targets:
            survey = surveys[target]
            if (block, target) not in self._rows:
                self._rows[block, target] = {place: n for n, place in enumerate(survey.places)}
            if (row := self._rows[block, target].get(mark[1:])) is not None:
                total += int(np.frombuffer(survey.bystanders, "<u4")[row * SLOTS + slot])
        return total

    def deserted(
        self, mark: str, movers: int, time: float, targets: Collection[str] | None = None
    ) -> bool:
        """Whether all but a few of the pairs that use the place moved."""
        return self.at(mark, time, targets) <= 0.2 * movers
