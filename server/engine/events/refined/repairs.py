"""Links an event to the earlier one whose paths it puts back."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from server.engine.events.refined.evidence import opposite
from server.records.events import Kind, Outline

LONGEST_FAULT = 30 * 86400.0


def link_repairs(events: Sequence[Outline], unsettled: Collection[Outline] | None = None) -> None:
    """Set `ends` on the `unsettled` events, or on all."""
    earlier: dict[str, list[Outline]] = defaultdict(list)
    for event in sorted(events, key=lambda it: (it.start, min(it.pairs))):
        if unsettled is None or event in unsettled:
            event.ends = _ended_by(event, earlier)
            event.is_ending = event.ends is not None
        for mark in event.signature:
            earlier[mark].append(event)


def _ended_by(event: Outline, earlier: dict[str, list[Outline]]) -> Outline | None:
    reversed_: Counter[Outline] = Counter()
    for mark in event.signature:
        other = _latest(earlier.get(opposite(mark), []), event)
        # Not if the same pairs have been back there since.
        again = _latest(earlier.get(mark, []), event)
        if other and not (again and again.start > other.start):
            reversed_[other] += 1
    best = max(reversed_, key=lambda other: (reversed_[other], other.start), default=None)
    if best is None or 3 * reversed_[best] < min(len(best.signature), len(event.signature)):
        return None
    # When a link fails again, that does not end its last repair.
    if best.is_ending and best.kind is not Kind.DOWN:
        return None
    return None if best.kind is event.kind is not Kind.UNKNOWN else best


def _latest(others: list[Outline], event: Outline) -> Outline | None:
    """The last of those before `event` that moved mostly the same pairs."""
    for other in reversed(others):
        if event.start - other.start > LONGEST_FAULT:
            break
        shared = len(event.pairs & other.pairs)
        if other.start < event.start and 2 * shared >= min(len(event.pairs), len(other.pairs)):
            return other
    return None
