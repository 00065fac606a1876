"""Recognises events that were inferred before, so that they keep their ids."""

from collections import defaultdict
from collections.abc import Sequence

from server.records.events import Outline


def successors(
    known: Sequence[Outline], found: Sequence[Outline], convergence: float
) -> list[int | None]:
    """For each known event, the found one that holds most of its pairs, if any does.

    They must overlap in time and share a mark, which keeps a failure from its own repair.
    """
    by_mark: dict[str, list[int]] = defaultdict(list)
    for number, event in enumerate(found):
        for mark in event.signature:
            by_mark[mark].append(number)

    def successor(old: Outline) -> int | None:
        ranked = []
        for number in {number for mark in old.signature for number in by_mark.get(mark, ())}:
            new = found[number]
            gap = max(new.start - old.end, old.start - new.end)
            if gap <= convergence:
                shared = len(old.pairs & new.pairs)
                if 2 * shared >= min(len(old.pairs), len(new.pairs)):
                    ranked.append((gap > 0, -shared, gap, number))
        return min(ranked)[-1] if ranked else None

    return [successor(old) for old in known]
