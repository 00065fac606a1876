"""Links an event to the earlier one whose paths it puts back."""

from collections import defaultdict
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
    latest: list[Outline] = []
    for mark in event.signature:
        for other in reversed(earlier.get(opposite(mark), ())):
            if event.start - other.start > LONGEST_FAULT:
                break
            shared = len(event.pairs & other.pairs)
            if other.start < event.start and 2 * shared >= min(len(event.pairs), len(other.pairs)):
                latest.append(other)
                break
    # The one that it reverses in most places, and the later of equals.
    best = max(latest, key=lambda other: (latest.count(other), other.start), default=None)
    # When a link fails again, that does not end its last repair.
    if best is None or (best.is_ending and best.kind is not Kind.DOWN):
        return None
    return None if best.kind is event.kind is not Kind.UNKNOWN else best
