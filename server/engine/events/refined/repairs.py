"""Links an event to the earlier one whose paths it puts back."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from server.engine.events.refined.evidence import opposite
from server.records.events import Finding, Kind

LONGEST_FAULT = 30 * 86400.0


@dataclass(eq=False)
class Trace:
    """As much of an event as linking needs."""

    start: float
    kind: Kind
    signature: Sequence[str]
    pairs: frozenset[str]
    ends: "Trace | None" = None
    is_ending: bool = False
    """It is known to end an event, which may not be at hand."""

    @classmethod
    def of(cls, finding: Finding) -> "Trace":
        pairs = frozenset(f"{it.target} {it.probe}" for it in finding.transitions)
        return cls(finding.start, finding.kind, finding.signature, pairs)


def link_repairs(traces: Sequence[Trace], unsettled: Collection[Trace] | None = None) -> None:
    """Set `ends` on the `unsettled` traces, or on all."""
    earlier: dict[str, list[Trace]] = defaultdict(list)
    for trace in sorted(traces, key=lambda it: (it.start, min(it.pairs))):
        if unsettled is None or trace in unsettled:
            trace.ends = _ended_by(trace, earlier)
            trace.is_ending = trace.ends is not None
        for mark in trace.signature:
            earlier[mark].append(trace)


def _ended_by(trace: Trace, earlier: dict[str, list[Trace]]) -> Trace | None:
    latest: list[Trace] = []
    for mark in trace.signature:
        for other in reversed(earlier.get(opposite(mark), ())):
            if trace.start - other.start > LONGEST_FAULT:
                break
            shared = len(trace.pairs & other.pairs)
            if other.start < trace.start and 2 * shared >= min(len(trace.pairs), len(other.pairs)):
                latest.append(other)
                break
    # The one that it reverses in most places, and the later of equals.
    best = max(latest, key=lambda other: (latest.count(other), other.start), default=None)
    # When a link fails again, that does not end its last repair.
    if best is None or (best.is_ending and best.kind is not Kind.DOWN):
        return None
    return None if best.kind is trace.kind is not Kind.UNKNOWN else best
